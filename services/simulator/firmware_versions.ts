import { Opcode } from "../../protocol/constants.ts";

/** Stock firmware is named by the last number of its version: 5 is v0.1.5. */
export const Firmware = {
  /** Before this, a gateway does not answer a state request. */
  BASELINE: 3,
  NODE_OPTIONS: 4,
  /** Also indicators, one-fragment streams and a gateway loop that does not block. */
  RF_SETTINGS: 5,
  LATEST_GATEWAY: 10,
  LATEST_NODE: 14,
} as const;

export function knowsOpcode(firmware: number, opcode: number): boolean {
  if (opcode >= Opcode.HEADLESS) return firmware >= Firmware.RF_SETTINGS;
  return opcode !== Opcode.GET_CONFIG || firmware >= Firmware.NODE_OPTIONS;
}
