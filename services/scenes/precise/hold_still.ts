import { Flag } from "../../../protocol/constants.ts";
import {
  followsSyncBrightness,
  isInOffsetMode,
  type NodeLights,
  settle,
} from "../../../protocol/node_lights.ts";
import type { Light } from "../resolve.ts";
import type { Moment } from "./moments.ts";
import type { Change } from "./reading.ts";
import type { CellPacket, CellStates } from "./cell_states.ts";

const EMPTY_COMMAND: Light = { kind: "control", fields: {} };

/**
 * A WLED preset leaves a node's arm and countdown alive, and a node that has had nothing but presets
 * takes the brightness of every SYNC. An empty command beforehand ends all three.
 */
export function holdStill(
  moment: Moment,
  states: CellStates,
  { now, beforeTrigger }: { now: number; beforeTrigger: boolean },
): CellPacket[] {
  const restless = states.cast.cells.filter((cell) => {
    const kind = moment.changes.get(cell)?.light.kind;
    if (kind === "control" || kind === "held" || (!kind && !beforeTrigger)) return false;
    const lights = settle(states.lights(cell), now);
    if (!kind) return lights.armed ? states.cast.named.has(cell) : followsSyncBrightness(lights);
    return lights.armed !== null || lights.countdown !== null || !(lights.lastFlags & Flag.HAS_BRI);
  });
  if (restless.length === 0) return [];
  const actions = [
    ...new Set([...moment.changes.values().flatMap(({ actions }) => actions), ...moment.syncs]),
  ];
  const plain = { delayMs: null, isForAll: false, hardCut: false, restart: false };
  const change: Change = { ...plain, cueMs: moment.atMs, light: EMPTY_COMMAND, actions };
  const needy = new Map(restless.map((cell) => [cell, change]));
  // Reaching the scene's other nodes too saves a packet when their turn comes.
  const unaffected = new Set(
    [...states.cast.named].filter((cell) =>
      !needy.has(cell) && isAtRest(settle(states.lights(cell), now))
    ),
  );
  return states.lightPackets(needy, { armed: false, unaffected });
}

function isAtRest(lights: NodeLights): boolean {
  return !lights.armed && !lights.countdown && lights.clock.phaseMs === 0 &&
    !isInOffsetMode(lights);
}
