import { DeviceType } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";

const LLCC68_TYPES: readonly number[] = [
  DeviceType.NODE_WLED_REV3,
  DeviceType.NODE_WLED_REV4,
  DeviceType.NODE_WLED_STARTBLOCK_REV3,
];
const LLCC68_MAX_SF: Readonly<Record<number, number>> = { 1250: 9, 2500: 10, 5000: 11 };

export const LLCC68_LIMITS = "125 kHz up to SF9, 250 kHz up to SF10 or 500 kHz up to SF11";

/** Stock firmware stores settings that its chip cannot run, and is then left without a radio. */
export function chipCanRun(deviceType: number, rf: RfConfig): boolean {
  return !LLCC68_TYPES.includes(deviceType) || rf.sf <= (LLCC68_MAX_SF[rf.bwKhzX10] ?? 0);
}

/** Whether two radios hear each other. Power, coding rate and preamble may differ. */
export function canHear(a: RfConfig, b: RfConfig): boolean {
  return a.freqHz === b.freqHz && a.bwKhzX10 === b.bwKhzX10 && a.sf === b.sf &&
    a.syncWord === b.syncWord;
}
