import { type Address, BROADCAST } from "../../protocol/constants.ts";
import type { RequestOf } from "../../protocol/requests.ts";
import {
  encodeStartBlockRow,
  START_BLOCK_SLOTS,
  type StartBlockRow,
} from "../../protocol/start_block.ts";
import { type Device, radioAddress, startBlockSlots } from "../state/fleet_records.ts";
import type { HeatSlot, PlanDevice, PlannedPacket } from "./plan.ts";
import { loadModuleNow } from "../base/first_use.ts";

/** What a display has room for. */
export const DISPLAYED_NAME_LENGTH = 20;
/** What the Python host sent. */
export const CLASSIC_NAME_LENGTH = 32;

export type Stream = Omit<PlannedPacket, "actions">;

const UMLAUTS: Readonly<Record<string, string>> = { "Ä": "AE", "Ö": "OE", "Ü": "UE", "ẞ": "SS" };

/** A callsign in the letters that a start block can show: `Jürgen` gives `JUERGEN`. */
export function displayName(callsign: string, maxLength = DISPLAYED_NAME_LENGTH): string {
  const german = callsign.normalize("NFC").toUpperCase()
    .replace(/[ÄÖÜẞ]/g, (letter) => UMLAUTS[letter] ?? letter);
  // Beside letters an emoji is decoration; alone, its name is all there is to show.
  const letters = german.replace(/\p{Extended_Pictographic}|\p{Emoji_Modifier}|\p{RI}/gu, " ");
  return (printable(letters) || printable(german)).slice(0, maxLength);
}

/** Its tables for every script take some milliseconds to load, which is best done between cues. */
export function loadAnyAscii(): (text: string) => string {
  return loadModuleNow<typeof import("any-ascii")>(import.meta.resolve("any-ascii")).default;
}

function toAscii(text: string): string {
  return /^[ -~]*$/.test(text) ? text : loadAnyAscii()(text);
}

function printable(name: string): string {
  return toAscii(name).toUpperCase().replace(/[^A-Z0-9_.+-]+/g, " ").trim();
}

/** What a slot's row shows: its pilot in `heat`, or `--` and no name. */
export function startBlockRow(
  heat: readonly HeatSlot[],
  slot: number,
  nameLength = DISPLAYED_NAME_LENGTH,
): StartBlockRow {
  const pilot = heat.findLast((entry) => entry.slot === slot);
  const channel = toAscii(pilot?.channel ?? "").replace(/[^ -~]/g, "").trim().toUpperCase();
  return {
    slot,
    channel: channel.padEnd(2, "-").slice(0, 2),
    name: displayName(pilot?.callsign ?? "", nameLength),
  };
}

export function rowRequest(receiver: Address, row: StartBlockRow): RequestOf<"STREAM"> {
  return { op: "STREAM", receiver, payload: encodeStartBlockRow(row) };
}

/** One stream to each start block for each of its own slots. */
export function unicastStreams(
  blocks: readonly Device[],
  heat: readonly HeatSlot[],
  nameLength: number,
): Stream[] {
  return blocks.flatMap((block) =>
    startBlockSlots(block).map((slot) => ({
      request: rowRequest(radioAddress(block), startBlockRow(heat, slot, nameLength)),
      acknowledgers: [block.addr],
    }))
  );
}

/** All eight slots for one group. A stream has no group byte, so every node in range answers. */
export function groupStreams(members: readonly PlanDevice[], heat: readonly HeatSlot[]): Stream[] {
  return Array.from({ length: members.length > 0 ? START_BLOCK_SLOTS : 0 }, (_, index) => ({
    request: rowRequest(BROADCAST, startBlockRow(heat, index + 1, CLASSIC_NAME_LENGTH)),
    acknowledgers: members
      .filter((member) => member.online || startBlockSlots(member).includes(index + 1))
      .map(({ addr }) => addr),
  }));
}
