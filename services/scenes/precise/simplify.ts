// Passes 2 to 4. Each rewrites one cell's changes without altering what the cell shows.
import { receive, settle } from "../../../protocol/node_lights.ts";
import { trigger } from "../../../protocol/requests.ts";
import { brightnessOf } from "../packets.ts";
import type { Cell } from "./cells.ts";
import type { Change } from "./reading.ts";

/** Leaves out what would never be seen, and joins commands for the same instant into one. */
export function dropOverwritten(changes: readonly Change[]): Change[] {
  const kept: Change[] = [];
  for (const [index, change] of changes.entries()) {
    if (isCutShort(change, changes[index + 1])) continue;
    const previous = kept.at(-1);
    const both = previous && joined(previous, change);
    if (both) kept[kept.length - 1] = both;
    else kept.push(change);
  }
  return kept;
}

/** A node forgets a cascade that it is still waiting for when its next command comes. */
export function isCutShort({ cueMs, delayMs }: Change, next: Change | undefined): boolean {
  return next !== undefined && delayMs !== null && delayMs > 0 && cueMs + delayMs >= next.cueMs;
}

function joined(first: Change, second: Change): Change | undefined {
  // Taking the first group of a cascade out of the command before it would split that broadcast.
  const startsCascade = second.delayMs !== null && second.delayMs !== first.delayMs;
  if (first.cueMs !== second.cueMs || startsCascade) return undefined;
  const both = {
    ...second,
    actions: [...first.actions, ...second.actions],
    isForAll: first.isForAll || second.isForAll,
    restart: first.restart || second.restart,
  };
  const [under, over] = [first.light, second.light];
  if (under.kind === "control" && over.kind === "control") {
    return { ...both, light: { ...over, fields: { ...under.fields, ...over.fields } } };
  }
  if (under.kind === "preset" && over.kind === "preset") {
    return { ...both, light: { ...over, brightness: over.brightness ?? under.brightness } };
  }
  // A WLED preset need not set every field, so it neither hides an effect nor is hidden by one.
  return undefined;
}

/**
 * Where a node cannot count down by itself, the host sends the command when it is due: for a WLED
 * preset, which cannot be armed, and while a trigger would fire somebody else's arms.
 */
export function timeByHost(changes: readonly Change[], foreignArmsUntilMs: number): Change[] {
  return changes.map((change) => {
    const mayCountDown = change.light.kind !== "preset" && change.cueMs >= foreignArmsUntilMs;
    if (mayCountDown || change.delayMs === null) return change;
    return { ...change, cueMs: change.cueMs + change.delayMs, delayMs: null };
  });
}

/** A PRESET packet must carry a brightness, so one that names none gets what the node has. */
export function fillPresetBrightness(
  changes: readonly Change[],
  cell: Cell,
  startTime: number,
): Change[] {
  const now = startTime + (changes[0]?.cueMs ?? 0);
  let { brightness } = settle(cell.start, now);
  return changes.map((change) => {
    const { light } = change;
    brightness = light.kind === "held"
      ? settle(receive(cell.start, trigger(brightness), { groupId: cell.groupId, now }), Infinity)
        .brightness
      : brightnessOf(light) ?? brightness;
    return light.kind === "preset" ? { ...change, light: { ...light, brightness } } : change;
  });
}
