import { type ByteReader, littleEndian } from "./bytes.ts";
import { OffsetMode } from "./constants.ts";

/** How long after a trigger a node acts, as a function of its group. */
export type OffsetRule =
  | { readonly mode: "none" }
  | { readonly mode: "explicit"; readonly offsetMs: number }
  | { readonly mode: "linear"; readonly baseMs: number; readonly stepMs: number }
  | {
    readonly mode: "vshape";
    readonly baseMs: number;
    readonly stepMs: number;
    readonly center: number;
  }
  | {
    readonly mode: "modulo";
    readonly baseMs: number;
    readonly stepMs: number;
    readonly cycle: number;
  };

export const NO_OFFSET: OffsetRule = { mode: "none" };
export const MAX_OFFSET_MS = 65_535;

export function offsetMs(rule: OffsetRule, groupId: number): number {
  return Math.min(Math.max(unclampedOffsetMs(rule, groupId), 0), MAX_OFFSET_MS);
}

function unclampedOffsetMs(rule: OffsetRule, groupId: number): number {
  switch (rule.mode) {
    case "none":
      return 0;
    case "explicit":
      return rule.offsetMs;
    case "linear":
      return rule.baseMs + groupId * rule.stepMs;
    case "vshape":
      return rule.baseMs + Math.abs(groupId - rule.center) * rule.stepMs;
    case "modulo":
      return rule.baseMs + (groupId % Math.max(rule.cycle, 1)) * rule.stepMs;
  }
}

export function encodeOffset(rule: OffsetRule): number[] {
  if (rule.mode === "none") return [OffsetMode.NONE];
  if (rule.mode === "explicit") return [OffsetMode.EXPLICIT, ...littleEndian(rule.offsetMs, 2)];
  const line = [...littleEndian(rule.baseMs, 2), ...littleEndian(rule.stepMs, 2)];
  switch (rule.mode) {
    case "linear":
      return [OffsetMode.LINEAR, ...line];
    case "vshape":
      return [OffsetMode.VSHAPE, ...line, rule.center];
    case "modulo":
      return [OffsetMode.MODULO, ...line, rule.cycle];
  }
}

export function readOffset(reader: ByteReader): OffsetRule | undefined {
  const mode = reader.unsigned();
  if (mode === OffsetMode.NONE) return NO_OFFSET;
  if (mode === OffsetMode.EXPLICIT) return { mode: "explicit", offsetMs: reader.unsigned(2) };
  const line = { baseMs: reader.signed(2), stepMs: reader.signed(2) };
  if (mode === OffsetMode.LINEAR) return { mode: "linear", ...line };
  if (mode === OffsetMode.VSHAPE) return { mode: "vshape", ...line, center: reader.unsigned() };
  if (mode === OffsetMode.MODULO) return { mode: "modulo", ...line, cycle: reader.unsigned() };
  return undefined;
}
