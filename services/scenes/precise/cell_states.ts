// Writes packets for groups of cells, and follows what they do through the node model.
import { Flag } from "../../../protocol/constants.ts";
import {
  effectiveOffset,
  isInOffsetMode,
  type NodeLights,
  receive,
} from "../../../protocol/node_lights.ts";
import { encodeOffset, NO_OFFSET, offsetMs, type OffsetRule } from "../../../protocol/offsets.ts";
import { encodeRequestBody, type Request } from "../../../protocol/requests.ts";
import { brightnessOf, lightRequest, toGroup } from "../packets.ts";
import type { PlannedPacket } from "../plan.ts";
import type { Light } from "../resolve.ts";
import type { Cell } from "./cells.ts";
import { commonest, fewestSendings, type Outcome } from "./fewest_sendings.ts";
import { type DelayPoint, fitFormula } from "./fit_offsets.ts";
import type { Change, Placement } from "./reading.ts";

export interface CellPacket extends PlannedPacket {
  readonly reaches: readonly Cell[];
}

/** One way to play a moment. */
export interface Way {
  readonly prepare: readonly CellPacket[];
  readonly lights: readonly CellPacket[];
}

export interface Cast {
  readonly cells: readonly Cell[];
  /** Those that the scene names anywhere. Their offset state is the scene's to change. */
  readonly named: ReadonlySet<Cell>;
  /**
   * Whether packets may rely on the offset state of the other cells, and change it if they put it
   * back. That is safe only right at the start: later on, another run may be using those cells.
   */
  readonly mayBorrow: boolean;
}

interface LightOptions {
  readonly armed: boolean;
  /** Cells that the packets would do no harm, and may as well reach. */
  readonly unaffected?: ReadonlySet<Cell>;
}

interface LightItem {
  readonly request: Extract<Request, { op: "CONTROL" | "PRESET" }>;
  readonly afterMs: number;
}

/** The state of every cell at one point in a plan. */
export class CellStates {
  constructor(readonly cast: Cast, readonly changed: ReadonlyMap<Cell, NodeLights> = new Map()) {}

  lights(cell: Cell): NodeLights {
    return this.changed.get(cell) ?? cell.start;
  }

  after(packets: readonly CellPacket[], now: number): CellStates {
    if (packets.length === 0) return this;
    const changed = new Map(this.changed);
    for (const { request, reaches } of packets) {
      for (const cell of reaches) {
        changed.set(
          cell,
          receive(changed.get(cell) ?? cell.start, request, { groupId: cell.groupId, now }),
        );
      }
    }
    return new CellStates(this.cast, changed);
  }

  /**
   * OFFSET packets that give each cell its delay, or take it out of offset mode. With `clearsRest`
   * the scene's other cells leave offset mode too, so that one broadcast can reach just the cascade.
   */
  offsets(wanted: ReadonlyMap<Cell, Placement>, clearsRest: boolean): CellPacket[] {
    const { cells, named, mayBorrow } = this.cast;
    const delayOf = (cell: Cell): number | null | undefined =>
      wanted.has(cell)
        ? wanted.get(cell)?.delayMs
        : clearsRest && named.has(cell)
        ? null
        : undefined;
    const current = (cell: Cell): OffsetRule => effectiveOffset(this.lights(cell));
    const outcome = (rule: OffsetRule, cell: Cell): Outcome => {
      const delayMs = delayOf(cell);
      if (delayMs !== undefined) return delayUnder(rule, cell) === delayMs ? "right" : "wrong";
      if (named.has(cell) || cell.devices.length === 0) return "ignored";
      if (!mayBorrow) return "forbidden";
      return String(encodeOffset(rule)) === String(encodeOffset(current(cell))) ? "right" : "wrong";
    };
    const needy = new Set(
      cells.filter((cell) =>
        delayOf(cell) !== undefined && outcome(current(cell), cell) === "wrong"
      ),
    );
    if (needy.size === 0) return [];
    const placements = [...wanted.values()];
    const sendings = fewestSendings(cells, {
      needy,
      broadcasts: [...formulasFor(wanted), NO_OFFSET],
      prefersBroadcast: placements.some(({ isForAll }) => isForAll),
      outcome,
      itemFor(cell): OffsetRule {
        const delayMs = delayOf(cell);
        if (delayMs === undefined) return current(cell);
        return delayMs === null ? NO_OFFSET : { mode: "explicit", offsetMs: delayMs };
      },
    });
    return sendings.map(({ destination, item: offset, reaches }) => ({
      request: { op: "OFFSET", ...destination, offset },
      actions: actionsOf(reaches, wanted),
      reaches,
    }));
  }

  /**
   * Packets that deliver each cell's light. Arms show nothing, so one may go to many and be
   * replaced for a few; a packet that acts at once reaches only those it is meant for, and waits
   * out their delay on the host.
   */
  lightPackets(
    changes: ReadonlyMap<Cell, Change>,
    { armed, unaffected }: LightOptions,
  ): CellPacket[] {
    const items = this.#distinctItems(changes, armed);
    const outcome = (item: LightItem, cell: Cell): Outcome => {
      const own = items.get(cell);
      if (own === item) return "right";
      if (unaffected?.has(cell)) return "ignored";
      const isShutOut = (item.request.flags & Flag.OFFSET_MODE) !== 0 &&
        !isInOffsetMode(this.lights(cell));
      if (own) return isShutOut ? "ignored" : armed ? "wrong" : "forbidden";
      if (this.cast.named.has(cell)) return isShutOut ? "ignored" : "forbidden";
      return cell.devices.length === 0 || (isShutOut && this.cast.mayBorrow)
        ? "ignored"
        : "forbidden";
    };
    const sendings = fewestSendings(this.cast.cells, {
      needy: new Set(items.keys()),
      broadcasts: commonest(items.values()),
      prefersBroadcast: unaffected !== undefined ||
        [...changes.values()].some(({ isForAll }) => isForAll),
      itemFor: (cell) => items.get(cell) as LightItem,
      outcome,
    });
    return sendings.map(({ destination, item, reaches }) => ({
      request: { ...item.request, ...destination },
      actions: actionsOf(reaches.filter((cell) => items.get(cell) === item), changes),
      reaches,
      ...(item.afterMs > 0 && { afterMs: item.afterMs }),
    })).sort((a, b) => (a.afterMs ?? 0) - (b.afterMs ?? 0));
  }

  /** Cells that want the same packet get the same object. */
  #distinctItems(changes: ReadonlyMap<Cell, Change>, armed: boolean): Map<Cell, LightItem> {
    const byBytes = new Map<string, LightItem>();
    const items = new Map<Cell, LightItem>();
    let previous: { light: Light; manner: string; item: LightItem } | undefined;
    for (const [cell, { light, hardCut, restart, delayMs }] of changes) {
      if (light.kind === "held") continue;
      const inOffsetMode = isInOffsetMode(this.lights(cell));
      const afterMs = armed ? 0 : delayMs ?? 0;
      const manner = `${hardCut} ${restart} ${inOffsetMode} ${afterMs}`;
      // Encoding is the dear part, and neighbours mostly share one action.
      if (previous?.light === light && previous.manner === manner) {
        items.set(cell, previous.item);
        continue;
      }
      const request = lightRequest(toGroup(0), light, {
        // With the power flag and no brightness, a node keeps the brightness it has.
        powerOn: brightnessOf(light) !== 0,
        arm_on_sync: armed,
        force_tt0: hardCut,
        force_reapply: restart,
        offset_mode: inOffsetMode,
      }) as LightItem["request"];
      const bytes = `${request.op} ${encodeRequestBody(request)} ${afterMs}`;
      const item = byBytes.get(bytes) ?? { request, afterMs };
      byBytes.set(bytes, item);
      items.set(cell, item);
      previous = { light, manner, item };
    }
    return items;
  }
}

function delayUnder(rule: OffsetRule, cell: Cell): number | null {
  return rule.mode === "none" ? null : offsetMs(rule, cell.groupId);
}

/** The author's own formulas first: they also suit nodes that the host does not know. */
function formulasFor(wanted: ReadonlyMap<Cell, Placement>): OffsetRule[] {
  const points: DelayPoint[] = [];
  const authored = new Map<string, OffsetRule>();
  for (const [{ groupId }, { delayMs, rule }] of wanted) {
    if (delayMs === null) continue;
    points.push([groupId, delayMs]);
    if (rule && rule.mode !== "explicit") authored.set(String(encodeOffset(rule)), rule);
  }
  const fitted = fitFormula(points);
  const usual = commonest(points.map(([, delayMs]) => delayMs)).slice(0, 1)
    .map((offsetMs): OffsetRule => ({ mode: "explicit", offsetMs }));
  return [...authored.values(), ...(fitted ? [fitted] : usual)];
}

/** A packet that only tidies up after another counts for every action of the moment. */
function actionsOf(cells: readonly Cell[], placements: ReadonlyMap<Cell, Placement>): number[] {
  const own = cells.flatMap((cell) => placements.get(cell)?.actions ?? []);
  return [...new Set(own.length > 0 ? own : placements.values().flatMap(({ actions }) => actions))];
}
