// Pass 5. Gathers the changes that are meant to happen together.
import type { Cell } from "./cells.ts";
import type { Change, Reading } from "./reading.ts";

export interface Moment {
  readonly atMs: number;
  readonly changes: ReadonlyMap<Cell, Change>;
  /** The scene's own sync actions at this instant. */
  readonly syncs: readonly number[];
}

/** In order. A cell that changes twice in one instant needs two moments. */
export function gatherMoments(changes: Reading["changes"], syncs: Reading["syncs"]): Moment[] {
  const instants = new Map(syncs.map(({ atMs }) => [atMs, new Map<Cell, Change[]>()]));
  for (const [cell, own] of changes) {
    for (const change of own) {
      const instant = instants.get(change.cueMs) ?? new Map<Cell, Change[]>();
      instants.set(change.cueMs, instant.set(cell, [...instant.get(cell) ?? [], change]));
    }
  }
  return [...instants].sort(([a], [b]) => a - b).flatMap(([atMs, instant]) => {
    const layers = inLayers(instant);
    const firesHeld = [...instant.values()].some(([first]) => first?.light.kind === "held");
    const own = syncs.filter((sync) => sync.atMs === atMs).map(({ action }) => action);
    return layers.map((layer, depth) => ({
      atMs,
      changes: withoutIdleCascade(layer),
      syncs: depth === (firesHeld ? 0 : layers.length - 1) ? own : [],
    }));
  });
}

/** The looks that stay come last and together. What nodes already hold must fire before the rest. */
function inLayers(instant: ReadonlyMap<Cell, readonly Change[]>): Map<Cell, Change>[] {
  const count = [...instant.values()].reduce((most, { length }) => Math.max(most, length), 1);
  const layers = Array.from({ length: count }, () => new Map<Cell, Change>());
  for (const [cell, own] of instant) {
    for (const [index, change] of own.entries()) {
      layers[change.light.kind === "held" ? 0 : count - own.length + index]?.set(cell, change);
    }
  }
  return layers;
}

export function isCascade(changes: Moment["changes"]): boolean {
  return [...changes.values()].some(({ light, delayMs }) =>
    light.kind !== "held" && Boolean(delayMs)
  );
}

/** A cascade in which nobody waits needs no offsets. */
function withoutIdleCascade(changes: Moment["changes"]): Moment["changes"] {
  const isPlain = [...changes.values()].every(({ delayMs }) => delayMs === null);
  if (isPlain || isCascade(changes)) return changes;
  return new Map([...changes].map(([cell, change]) => [cell, { ...change, delayMs: null }]));
}
