// Pure: the packets that take nodes from what they show to what they should show.
import { Flag } from "../../../protocol/constants.ts";
import type { LightFields } from "../../../protocol/light_fields.ts";
import {
  effectiveOffset,
  isInOffsetMode,
  type NodeLights,
  type Segment,
} from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Device } from "../../state/fleet_records.ts";
import { cover, type LightBody, type Wish } from "./addressing.ts";
import type { Look } from "../looks.ts";

/** What is sent even if the node is believed to have it. Each includes the ones before it. */
export const DOUBTS = ["nothing", "brightness", "fields", "everything"] as const;
export type Doubt = typeof DOUBTS[number];

export interface Repair extends Look {
  readonly doubt: Doubt;
}

export function restorePackets(
  fleet: readonly Device[],
  repairs: ReadonlyMap<string, Repair>,
): Request[] {
  // One set of field names for all, so that nodes with one look get one packet.
  const names = new Set([...repairs.values()].flatMap(fieldsToSend));
  const steps = [offsetWish, presetWish, (repair: Repair) => fieldsWish(repair, names), armWish];
  return steps.flatMap((wishOf) =>
    cover(fleet, ({ addr }) => {
      const repair = repairs.get(addr);
      return repair && wishOf(repair);
    })
  );
}

/**
 * Changes nothing visible, but discards arms, countdowns and indicators, and stops a node from
 * following the brightness of SYNC packets.
 */
export function neutralControl(lights: NodeLights): LightBody {
  return { op: "CONTROL", flags: baseFlags(lights) | Flag.POWER_ON, fields: {} };
}

function offsetWish({ wanted, shown, doubt }: Repair): Wish {
  const offset = effectiveOffset(wanted);
  const isNeeded = doubts(doubt, "fields") || !isSame(offset, effectiveOffset(shown));
  return { body: { op: "OFFSET", offset }, isNeeded };
}

function presetWish(repair: Repair): Wish | undefined {
  const { presetId, brightness } = repair.wanted;
  if (presetId === null || !needsPreset(repair)) return undefined;
  return {
    body: { op: "PRESET", flags: lookFlags(repair.wanted), presetId, brightness },
    isNeeded: true,
  };
}

function fieldsWish(repair: Repair, names: ReadonlySet<string>): Wish | undefined {
  const { wanted, shown } = repair;
  const entries = Object.entries(wanted.segment).filter(([name]) => names.has(name)).sort();
  const fields: LightFields = { brightness: wanted.brightness, ...Object.fromEntries(entries) };
  const body = { op: "CONTROL", flags: lookFlags(wanted), fields } as const;
  if (needsControl(repair)) return { body, isNeeded: true };
  return shown.armed || needsPreset(repair) ? undefined : { body, isNeeded: false };
}

function armWish(repair: Repair): Wish | undefined {
  const { armed, lastFlags } = repair.wanted;
  if (!armed || (isSame(armed, repair.shown.armed) && !needsControl(repair))) return undefined;
  const flags = baseFlags(repair.wanted) | Flag.ARM_ON_SYNC | (lastFlags & Flag.POWER_ON);
  return { body: { op: "CONTROL", flags, fields: armed.fields }, isNeeded: true };
}

/** Loading a preset restarts its effect, so that is done only when it was lost or painted over. */
function needsPreset({ wanted, shown, doubt }: Repair): boolean {
  if (wanted.presetId === null) return false;
  const isPaintedOver = Object.keys(shown.segment).some((name) => !(name in wanted.segment));
  return doubt === "everything" || wanted.presetId !== shown.presetId || isPaintedOver;
}

function needsControl(repair: Repair): boolean {
  const { wanted, shown, doubt } = repair;
  if (fieldsToSend(repair).length > 0 || shown.countdown || (shown.armed && !wanted.armed)) {
    return true;
  }
  // A preset may bring a brightness of its own, which the host cannot know and must not undo.
  if (needsPreset(repair)) return false;
  const isPurePreset = wanted.presetId !== null && doubt === "fields";
  return wanted.brightness !== shown.brightness || (doubt !== "nothing" && !isPurePreset);
}

function fieldsToSend(repair: Repair): string[] {
  const { wanted, shown, doubt } = repair;
  const names = Object.keys(wanted.segment) as (keyof Segment)[];
  if (doubts(doubt, "fields") || needsPreset(repair)) return names;
  const differing = names.filter((name) => !isSame(wanted.segment[name], shown.segment[name]));
  const sharedByte = names.filter((name) => name === "custom3" || name.startsWith("check"));
  return differing.some((name) => sharedByte.includes(name))
    ? [...differing, ...sharedByte]
    : differing;
}

export function doubts(doubt: Doubt, atLeast: Doubt): boolean {
  return DOUBTS.indexOf(doubt) >= DOUBTS.indexOf(atLeast);
}

function lookFlags(lights: NodeLights): number {
  return baseFlags(lights) | (lights.brightness > 0 ? Flag.POWER_ON : 0);
}

function baseFlags(lights: NodeLights): number {
  return Flag.HAS_BRI | (isInOffsetMode(lights) ? Flag.OFFSET_MODE : 0);
}

function isSame(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}
