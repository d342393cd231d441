// Pass 5. Gathers the changes that are meant to happen together.
import type { Cell } from "./cells.ts";
import type { Change, Reading } from "./reading.ts";

export interface Moment {
  readonly atMs: number;
  readonly changes: ReadonlyMap<Cell, Change>;
  /** The scene's own sync actions at this instant. */
  readonly syncs: readonly number[];
}

/** In order. A cell that changes twice in one instant has its second change in a second moment. */
export function gatherMoments(changes: Reading["changes"], syncs: Reading["syncs"]): Moment[] {
  const instants = new Map<number, Map<Cell, Change>[]>(
    syncs.map(({ atMs }) => [atMs, [new Map()]]),
  );
  for (const [cell, own] of changes) {
    for (const change of own) {
      const layers = instants.get(change.cueMs) ?? [];
      const free = layers.find((layer) => !layer.has(cell));
      if (free) free.set(cell, change);
      else instants.set(change.cueMs, [...layers, new Map([[cell, change]])]);
    }
  }
  return [...instants].sort(([a], [b]) => a - b).flatMap(([atMs, layers]) =>
    layers.map((layer, depth) => ({
      atMs,
      changes: withoutIdleCascade(layer),
      syncs: syncs.filter((sync) => depth === 0 && sync.atMs === atMs).map(({ action }) => action),
    }))
  );
}

export function isCascade(changes: Moment["changes"]): boolean {
  return changes.values().some(({ light, delayMs }) => light.kind !== "held" && Boolean(delayMs));
}

/** A cascade in which nobody waits needs no offsets. */
function withoutIdleCascade(changes: Moment["changes"]): Moment["changes"] {
  if (isCascade(changes)) return changes;
  return new Map([...changes].map(([cell, change]) => [cell, { ...change, delayMs: null }]));
}
