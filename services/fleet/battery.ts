import * as v from "valibot";
import { integer, type Lenient } from "../base/lenient.ts";
import { defineSetting, type Setting } from "../state/tables.ts";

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

/** A pack of two or of six cells is low under these. Named as newer Python hosts name them. */
export interface BatteryThresholds {
  readonly mV_2s: number;
  readonly mV_6s: number;
}

export const BATTERY_RANGES = {
  mV_2s: { min: 4000, max: 8400 },
  mV_6s: { min: 12_000, max: 25_200 },
} as const;

export const BATTERY_THRESHOLDS: Setting<BatteryThresholds> = defineSetting(
  "host",
  "battery_thresholds",
  {
    mV_2s: 2 * LOW_CELL_MV,
    mV_6s: 6 * LOW_CELL_MV,
  },
);

export const BatteryThresholdsSchema: Lenient<BatteryThresholds> = v.object({
  mV_2s: integer("mV_2s", BATTERY_RANGES.mV_2s),
  mV_6s: integer("mV_6s", BATTERY_RANGES.mV_6s),
}, "battery must be an object with mV_2s and mV_6s");

/**
 * Judges a voltage per cell. Unless the operator gave the cell count, it is the smallest that
 * explains the pack's highest reading, so that a draining pack is not taken for a smaller one.
 */
export function judgeBattery(
  { voltageMv, peakMv }: { voltageMv: number; peakMv: number },
  knownCells?: number,
  { mV_2s, mV_6s }: BatteryThresholds = BATTERY_THRESHOLDS.fallback,
): Battery | undefined {
  const cells = knownCells || USUAL_CELL_COUNTS.find((count) => peakMv <= count * FULLEST_CELL_MV);
  if (!cells || voltageMv === 0 || (!knownCells && peakMv < cells * EMPTIEST_CELL_MV)) return;
  const cellMv = Math.round(voltageMv / cells);
  const lowMv = cells === 2 ? mV_2s : cells === 6 ? mV_6s : cells * LOW_CELL_MV;
  return { cells, cellMv, isLow: voltageMv < lowMv };
}

/** A pack's highest reading. One that no pack could have drained from was corrupt, and is dropped. */
export function peakOf(peakMv: number, voltageMv: number): number {
  const isPlausible = peakMv <= voltageMv * FULLEST_CELL_MV / EMPTIEST_CELL_MV;
  return isPlausible ? Math.max(peakMv, voltageMv) : voltageMv;
}
