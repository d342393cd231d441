// What the rules allow at a frequency. docs/airtime.md has the sources; this is not legal advice.
import type { RfConfig } from "../../protocol/rf.ts";

interface SubBand {
  readonly fromMhz: number;
  readonly toMhz: number;
  /** Null where there is no limit. */
  readonly dutyPercent: number | null;
  /** At the antenna socket, with a dipole. */
  readonly maxPowerDbm: number;
  readonly leastBandwidthKhz?: number;
  readonly sharedWith?: string;
}

export interface BandRules {
  /** Airtime is counted for each band by itself. */
  readonly band: string;
  /** Null where there is no limit. */
  readonly dutyPercent: number | null;
  readonly maxPowerDbm: number;
  readonly sharedWith: string | undefined;
  /** Where these settings break the rules, in sentences. */
  readonly warnings: readonly string[];
}

const SUB_BANDS: readonly SubBand[] = [
  { fromMhz: 863, toMhz: 865, dutyPercent: 0.1, maxPowerDbm: 14 },
  { fromMhz: 865, toMhz: 868, dutyPercent: 1, maxPowerDbm: 14 },
  { fromMhz: 868, toMhz: 868.6, dutyPercent: 1, maxPowerDbm: 14 },
  { fromMhz: 868.7, toMhz: 869.2, dutyPercent: 0.1, maxPowerDbm: 14 },
  {
    fromMhz: 869.4,
    toMhz: 869.65,
    dutyPercent: 10,
    maxPowerDbm: 27,
    sharedWith: "LoRaWAN downlinks and Meshtastic",
  },
  { fromMhz: 869.7, toMhz: 870, dutyPercent: 1, maxPowerDbm: 14 },
  { fromMhz: 902, toMhz: 928, dutyPercent: null, maxPowerDbm: 30, leastBandwidthKhz: 500 },
];

const ALARM_BANDS = [
  { fromMhz: 868.6, toMhz: 868.7 },
  { fromMhz: 869.2, toMhz: 869.4 },
  { fromMhz: 869.65, toMhz: 869.7 },
];

/** For frequencies that are in no band. */
const STRICTEST = { dutyPercent: 0.1, maxPowerDbm: 14 };

type Span = Pick<SubBand, "fromMhz" | "toMhz">;

const known = new WeakMap<RfConfig, BandRules>();

/** A channel that lies in several sub-bands must keep the strictest rules of each. */
export function rulesFor(rf: RfConfig): BandRules {
  return known.getOrInsertComputed(rf, workOut);
}

function workOut({ freqHz, bwKhzX10, txPowerDbm }: RfConfig): BandRules {
  const widthHz = bwKhzX10 * 100;
  const overlapHz = ({ fromMhz, toMhz }: Span): number =>
    Math.min(freqHz + widthHz / 2, Math.round(toMhz * 1e6)) -
    Math.max(freqHz - widthHz / 2, Math.round(fromMhz * 1e6));
  const bands = SUB_BANDS.filter((band) => overlapHz(band) > 0);
  const alarms = ALARM_BANDS.filter((band) => overlapHz(band) > 0);
  const isOutside = [...bands, ...alarms].reduce((sum, band) => sum + overlapHz(band), 0) < widthHz;
  const limits = isOutside || bands.length === 0 ? [...bands, STRICTEST] : bands;
  const dutyPercent = Math.min(...limits.map((limit) => limit.dutyPercent ?? Infinity));
  const maxPowerDbm = Math.min(...limits.map((limit) => limit.maxPowerDbm));
  const leastKhz = Math.max(0, ...bands.map((band) => band.leastBandwidthKhz ?? 0));
  const channel = `${freqHz / 1e6} MHz at ${bwKhzX10 / 10} kHz`;
  const warnings = [
    isOutside &&
    `${channel} reaches outside the licence-free bands, 863 to 870 and 902 to 928 MHz.`,
    ...alarms.map((band) => `${channel} overlaps ${nameOf(band)}, which is kept for alarms.`),
    bwKhzX10 / 10 < leastKhz &&
    `${channel} is too narrow for the US rules, which ask ${leastKhz} kHz of a fixed channel.`,
    txPowerDbm > maxPowerDbm && `${txPowerDbm} dBm is above the ${maxPowerDbm} dBm allowed here.`,
  ];
  const main = bands.find((band) => band.dutyPercent === dutyPercent) ?? bands[0];
  return {
    band: main ? nameOf(main) : "none",
    dutyPercent: dutyPercent < Infinity ? dutyPercent : null,
    maxPowerDbm,
    sharedWith: main?.sharedWith,
    warnings: warnings.filter((warning) => warning !== false),
  };
}

function nameOf({ fromMhz, toMhz }: Span): string {
  return `${fromMhz} to ${toMhz} MHz`;
}
