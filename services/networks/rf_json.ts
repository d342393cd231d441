// RF settings as the JSON API and the Python host's files spell them.
import * as v from "valibot";
import { BANDWIDTHS_KHZ_X10, RF_RANGES, type RfConfig } from "../../protocol/rf.ts";
import { integer, type Lenient } from "../base/lenient.ts";

const JSON_NAMES = {
  freqHz: "freq_hz",
  bwKhzX10: "bw_khz_x10",
  sf: "sf",
  crDen: "cr_den",
  syncWord: "sync_word",
  txPowerDbm: "tx_power_dbm",
  preamble: "preamble",
} as const;
const FIELDS = Object.keys(JSON_NAMES) as (keyof RfConfig)[];

export type RfJson = Record<typeof JSON_NAMES[keyof RfConfig], number>;

export function rfToJson(rf: RfConfig): RfJson {
  return Object.fromEntries(FIELDS.map((field) => [JSON_NAMES[field], rf[field]])) as RfJson;
}

/** With colons, as the gateway itself writes it. */
export function gatewayMacJson(mac: string | null): string | null {
  return mac?.replace(/..(?!$)/g, "$&:") ?? null;
}

/** The JSON names of the fields that differ. */
export function differingFields(a: RfConfig, b: RfConfig): string[] {
  return FIELDS.filter((field) => a[field] !== b[field]).map((field) => JSON_NAMES[field]);
}

export function isSameRf(a: RfConfig, b: RfConfig): boolean {
  return differingFields(a, b).length === 0;
}

function ranged(field: keyof typeof RF_RANGES): Lenient<number> {
  const [min, max] = RF_RANGES[field];
  return integer(JSON_NAMES[field], { min, max });
}

export const RF_INPUT: Lenient<RfConfig> = v.pipe(
  v.object({
    freq_hz: ranged("freqHz"),
    bw_khz_x10: v.pipe(
      integer("bw_khz_x10", { min: 0, max: 65_535 }),
      v.values(BANDWIDTHS_KHZ_X10, `bw_khz_x10 must be one of ${BANDWIDTHS_KHZ_X10.join(", ")}`),
    ),
    sf: ranged("sf"),
    cr_den: ranged("crDen"),
    sync_word: ranged("syncWord"),
    tx_power_dbm: ranged("txPowerDbm"),
    preamble: ranged("preamble"),
  }),
  v.transform((json): RfConfig => ({
    freqHz: json.freq_hz,
    bwKhzX10: json.bw_khz_x10,
    sf: json.sf,
    crDen: json.cr_den,
    syncWord: json.sync_word,
    txPowerDbm: json.tx_power_dbm,
    preamble: json.preamble,
  })),
);
