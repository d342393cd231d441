// What this project's node firmware understands beyond stock. It travels as the body of a CONTROL
// to an address that no node has, which a stock gateway carries and a stock node drops.
import { type ByteReader, fromHex } from "./bytes.ts";
import {
  type Address,
  ANY_GROUP,
  BROADCAST,
  ExtensionFlag,
  ExtensionOp,
  GREEN_NOTICE_FLAGS,
  MAX_EXTENSION_BYTES,
  Opcode,
  Slot,
  SyncFlag,
} from "./constants.ts";
import { encodeLightFields, type LightFields, readLightFields } from "./light_fields.ts";

/** A CONTROL for one group, or for all. */
export interface GroupControl {
  readonly op: "CONTROL";
  readonly receiver: Address;
  readonly groupId: number;
  readonly flags: number;
  readonly fields: LightFields;
}

/** What else a node can be told to do later. */
export type OtherCue = Readonly<
  | { op: "TRIGGER"; brightness: number }
  | { op: "PRESET"; groupId: number; flags: number; presetId: number; brightness: number }
>;

/** `ms` counts from the end of the packet on air, so no clocks need to agree. */
export type ExtensionMessage = Readonly<
  | { kind: "poll"; guardMs: number; wantsDigest: boolean; slots: readonly number[] }
  | { kind: "call"; guardMs: number; nodes: readonly { address: Address; slot: number }[] }
  | { kind: "batch"; controls: readonly GroupControl[] }
  | { kind: "flash"; ms: number; controls: readonly GroupControl[] }
  | { kind: "at"; ms: number; controls: readonly GroupControl[] }
  | { kind: "other_at"; ms: number; cue: OtherCue }
  | { kind: "cancel" }
>;

export const LONGEST_MS = 0xfff;
export const NODES_PER_CALL = 5;
/** A poll that leaves slots out has a bit for each, which limits how far apart they can lie. */
export const WIDEST_SPARSE_POLL = 8 * (MAX_EXTENSION_BYTES - 3);

/** Whether one packet can say this. */
export function fits(message: ExtensionMessage): boolean {
  if ("ms" in message && (message.ms < 0 || message.ms > LONGEST_MS)) return false;
  if ("controls" in message && !areAlike(message.controls)) return false;
  return encodeExtension(message).length <= MAX_EXTENSION_BYTES;
}

/** The command that a node of this group takes from a list. */
export function controlFor(
  controls: readonly GroupControl[],
  groupId: number,
): GroupControl | undefined {
  return controls.find((control) => [ANY_GROUP, groupId].includes(control.groupId));
}

export function encodeExtension(message: ExtensionMessage): number[] {
  switch (message.kind) {
    case "poll": {
      const op = message.wantsDigest ? ExtensionOp.DIGEST_POLL : ExtensionOp.POLL;
      return [op | message.guardMs, ...encodeSlots(message.slots)];
    }
    case "call":
      return [
        ExtensionOp.CALL | message.guardMs,
        ...message.nodes.flatMap(({ address, slot }) => [...fromHex(address), slot]),
      ];
    case "batch":
      return [ExtensionOp.BATCH, ...encodeControls(message.controls)];
    case "flash":
      return [...timed(ExtensionOp.FLASH, message.ms), ...encodeControls(message.controls)];
    case "at": {
      const looks = encodeControls(message.controls);
      const brightness = message.controls[0]?.fields.brightness ?? 0;
      const groups = message.controls.map(({ groupId }) => groupId);
      // The usual start has a short form, since every start pays for three of them.
      return `${looks}` === `${encodeControls(groups.map((id) => green(id, brightness)))}`
        ? [...timed(ExtensionOp.OTHER_AT, message.ms), Opcode.CONTROL, brightness, ...groups]
        : [...timed(ExtensionOp.AT, message.ms), ...looks];
    }
    case "other_at": {
      const { cue } = message;
      const body = cue.op === "TRIGGER"
        ? [Opcode.SYNC, cue.brightness]
        : [Opcode.PRESET, cue.groupId, cue.flags, cue.presetId, cue.brightness];
      return [...timed(ExtensionOp.OTHER_AT, message.ms), ...body];
    }
    case "cancel":
      // A gateway carries no shorter body.
      return [ExtensionOp.CANCEL, 0, 0];
  }
}

/** The caller checks that the reader ends exactly. */
export function readExtension(reader: ByteReader): ExtensionMessage | undefined {
  if (reader.remaining > MAX_EXTENSION_BYTES) return undefined;
  const first = reader.unsigned();
  const [op, low] = [first & 0xf0, first & 0x0f];
  switch (op) {
    case ExtensionOp.POLL:
    case ExtensionOp.DIGEST_POLL: {
      const slots = readSlots(reader);
      const wantsDigest = op === ExtensionOp.DIGEST_POLL;
      return slots && { kind: "poll", guardMs: low, wantsDigest, slots };
    }
    case ExtensionOp.CALL: {
      const nodes = readAll(reader, () => ({ address: reader.hex(3), slot: reader.unsigned() }));
      return { kind: "call", guardMs: low, nodes };
    }
    case ExtensionOp.BATCH:
      return { kind: "batch", controls: readControls(reader) };
    case ExtensionOp.FLASH:
    case ExtensionOp.AT: {
      const kind = op === ExtensionOp.AT ? "at" : "flash";
      return { kind, ms: low << 8 | reader.unsigned(), controls: readControls(reader) };
    }
    case ExtensionOp.OTHER_AT:
      return readOtherNotice(reader, low << 8 | reader.unsigned());
    case ExtensionOp.CANCEL:
      reader.unsigned(2);
      return { kind: "cancel" };
    default:
      return undefined;
  }
}

/** From the end of the request to the start of the reply in this place, counted from 0. */
export function slotStartMs(place: number, replyMs: number, guardMs: number): number {
  return Slot.LEAD_MS + place * (Math.ceil(replyMs) + guardMs);
}

/** The flags of a SYNC that asks for digests: once, or with `againAfter` slots between two. */
export function checkFlags(againAfter = 0): number {
  return SyncFlag.CHECK_LOOKS | againAfter << 2 & SyncFlag.AGAIN_AFTER;
}

export function againAfterOf(flags: number): number {
  return (flags & SyncFlag.AGAIN_AFTER) >> 2;
}

function timed(op: number, ms: number): number[] {
  return [op | ms >> 8, ms & 0xff];
}

/** One packet holds one look for several groups, or one in a first colour for each. */
function areAlike(controls: readonly GroupControl[]): boolean {
  const shapes = controls.map(({ flags, fields }) =>
    `${flags} ${encodeLightFields({ ...fields, color1: fields.color1 && [0, 0, 0] })}`
  );
  const groups = new Set(controls.map(({ groupId }) => groupId));
  return new Set(shapes).size === 1 && groups.size === controls.length &&
    (groups.size === 1 || !groups.has(ANY_GROUP)) &&
    controls.every(({ receiver, flags }) =>
      receiver === BROADCAST && !(flags & ExtensionFlag.OWN_COLORS)
    );
}

function encodeControls(controls: readonly GroupControl[]): number[] {
  const { flags = 0, fields = {} } = controls[0] ?? {};
  if (controls.every((control) => `${control.fields.color1}` === `${fields.color1}`)) {
    return [flags, ...encodeLightFields(fields), ...controls.map(({ groupId }) => groupId)];
  }
  return [
    flags | ExtensionFlag.OWN_COLORS,
    ...encodeLightFields({ ...fields, color1: undefined }),
    ...controls.flatMap((control) => [control.groupId, ...control.fields.color1 ?? []]),
  ];
}

function readControls(reader: ByteReader): GroupControl[] {
  const byte = (): number => reader.unsigned();
  const bits = byte();
  const shared = readLightFields(reader);
  return readAll(reader, () => ({
    op: "CONTROL",
    receiver: BROADCAST,
    groupId: byte(),
    flags: bits & ~ExtensionFlag.OWN_COLORS,
    fields: bits & ExtensionFlag.OWN_COLORS
      ? { ...shared, color1: [byte(), byte(), byte()] }
      : shared,
  }));
}

function readOtherNotice(reader: ByteReader, ms: number): ExtensionMessage | undefined {
  const byte = (): number => reader.unsigned();
  const [opcode, first] = [byte(), byte()];
  switch (opcode) {
    case Opcode.CONTROL:
      return { kind: "at", ms, controls: readAll(reader, () => green(byte(), first)) };
    case Opcode.SYNC:
      return { kind: "other_at", ms, cue: { op: "TRIGGER", brightness: first } };
    case Opcode.PRESET: {
      const preset = { groupId: first, flags: byte(), presetId: byte(), brightness: byte() };
      return { kind: "other_at", ms, cue: { op: "PRESET", ...preset } };
    }
    default:
      return undefined;
  }
}

function green(groupId: number, brightness: number): GroupControl {
  const fields = { brightness, mode: 0, color1: [0, 255, 0] } as const;
  return { op: "CONTROL", receiver: BROADCAST, groupId, flags: GREEN_NOTICE_FLAGS, fields };
}

/** `slots` ascend. The bitmap is left out when it would be all ones. */
function encodeSlots(slots: readonly number[]): number[] {
  const first = slots[0] ?? 0;
  const count = (slots.at(-1) ?? -1) + 1 - first;
  if (count === slots.length) return [first, count];
  const bitmap = new Array<number>(Math.ceil(count / 8)).fill(0);
  for (const slot of slots) {
    const index = (slot - first) >> 3;
    bitmap[index] = (bitmap[index] ?? 0) | 1 << (slot - first) % 8;
  }
  return [first, count, ...bitmap];
}

function readSlots(reader: ByteReader): number[] | undefined {
  const [first, count] = [reader.unsigned(), reader.unsigned()];
  if (reader.remaining < 0) return undefined;
  const all = Array.from({ length: count }, (_, index) => first + index);
  if (reader.remaining === 0) return all;
  const bitmap = reader.bytes(Math.ceil(count / 8));
  return all.filter((_, index) => (bitmap[index >> 3] ?? 0) & 1 << index % 8);
}

/** At least one, so that an empty list fails the length check. */
function readAll<Entry>(reader: ByteReader, read: () => Entry): Entry[] {
  const entries = [read()];
  while (reader.remaining > 0) entries.push(read());
  return entries;
}
