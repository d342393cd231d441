export interface Battery {
  readonly cells: number;
  readonly cellMv: number;
  readonly isLow: boolean;
}

const LOW_CELL_MV = 3500;
const FULLEST_CELL_MV = 4350;
/** Below this it is no lithium cell: USB power, or a node with no voltage divider. */
const EMPTIEST_CELL_MV = 2800;
/** A full 5S pack reads like a flat 6S one, and 6S is what races use. */
const USUAL_CELL_COUNTS = [1, 2, 3, 4, 6];

/**
 * Judges a voltage per cell. Unless the operator gave the cell count, it is the smallest that
 * explains the pack's highest reading, so that a draining pack is not taken for a smaller one.
 */
export function judgeBattery(
  { voltageMv, peakMv }: { voltageMv: number; peakMv: number },
  knownCells?: number,
): Battery | undefined {
  const cells = knownCells || USUAL_CELL_COUNTS.find((count) => peakMv <= count * FULLEST_CELL_MV);
  if (!cells || voltageMv === 0 || (!knownCells && peakMv < cells * EMPTIEST_CELL_MV)) return;
  const cellMv = Math.round(voltageMv / cells);
  return { cells, cellMv, isLow: cellMv < LOW_CELL_MV };
}

/** A pack's highest reading. One that no pack could have drained from was corrupt, and is dropped. */
export function peakOf(peakMv: number, voltageMv: number): number {
  const isPlausible = peakMv <= voltageMv * FULLEST_CELL_MV / EMPTIEST_CELL_MV;
  return isPlausible ? Math.max(peakMv, voltageMv) : voltageMv;
}
