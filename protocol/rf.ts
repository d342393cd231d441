import { type ByteReader, littleEndian } from "./bytes.ts";

export interface RfConfig {
  readonly freqHz: number;
  readonly bwKhzX10: number;
  readonly sf: number;
  readonly crDen: number;
  readonly syncWord: number;
  readonly txPowerDbm: number;
  readonly preamble: number;
}

export const DEFAULT_RF: RfConfig = {
  freqHz: 867_700_000,
  bwKhzX10: 1250,
  sf: 7,
  crDen: 5,
  syncWord: 0x12,
  txPowerDbm: 14,
  preamble: 8,
};

export const BANDWIDTHS_KHZ_X10: readonly number[] = [
  78,
  104,
  156,
  208,
  313,
  417,
  625,
  1250,
  2500,
  5000,
];

/** Inclusive ranges that gateways and nodes accept. */
export const RF_RANGES = {
  freqHz: [863_000_000, 928_000_000],
  sf: [5, 12],
  crDen: [5, 8],
  syncWord: [0, 255],
  txPowerDbm: [-9, 22],
  preamble: [6, 65_535],
} as const;

/** The first field that the firmware would refuse, if any. */
export function invalidRfField(rf: RfConfig): keyof RfConfig | undefined {
  if (!BANDWIDTHS_KHZ_X10.includes(rf.bwKhzX10)) return "bwKhzX10";
  const fields = Object.keys(RF_RANGES) as (keyof typeof RF_RANGES)[];
  return fields.find((field) => rf[field] < RF_RANGES[field][0] || rf[field] > RF_RANGES[field][1]);
}

export function encodeRf(rf: RfConfig): number[] {
  return [
    ...littleEndian(rf.freqHz, 4),
    ...littleEndian(rf.bwKhzX10, 2),
    rf.sf,
    rf.crDen,
    rf.syncWord,
    rf.txPowerDbm & 0xff,
    ...littleEndian(rf.preamble, 2),
  ];
}

export function readRf(reader: ByteReader): RfConfig {
  return {
    freqHz: reader.unsigned(4),
    bwKhzX10: reader.unsigned(2),
    sf: reader.unsigned(),
    crDen: reader.unsigned(),
    syncWord: reader.unsigned(),
    txPowerDbm: reader.signed(),
    preamble: reader.unsigned(2),
  };
}
