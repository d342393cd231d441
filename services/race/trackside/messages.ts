// What FPVTrackside sends. Its legacy mode is put into the words of its extension mode.
import * as v from "valibot";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { RequestError } from "../../base/errors.ts";
import { number, orNull, text } from "../timer_fields.ts";

const MAX_LISTED = 256;
const DAY_SECONDS = 86_400;

const count = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(100_000));
const seconds = v.pipe(number, v.minValue(0), v.maxValue(DAY_SECONDS));
const flag = (fallback: boolean): v.GenericSchema<unknown, boolean> =>
  v.fallback(v.optional(v.boolean(), fallback), fallback);
/** Unix ms on the sender's clock. */
const instant = v.pipe(v.string(), v.transform(Date.parse), v.number(), v.finite());
const level = orNull(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(255)));

function list<S extends v.GenericSchema>(
  schema: S,
): v.GenericSchema<unknown, v.InferOutput<S>[]> {
  return v.pipe(v.array(schema), v.maxLength(MAX_LISTED));
}

export interface Channel {
  /** Such as "R1"; empty when unknown. */
  label: string;
  frequency: number | null;
  color: Rgb | null;
}

const channel: v.GenericSchema<unknown, Channel> = v.pipe(
  v.object({
    band: orNull(text),
    number: orNull(count),
    frequency: orNull(count),
    colorR: level,
    colorG: level,
    colorB: level,
  }),
  v.transform(({ band, number, frequency, colorR, colorG, colorB }): Channel => {
    const letter = band === "HDZero" || band === "SharkByte" ? "Z" : band?.charAt(0);
    const hasColor = colorR !== null && colorG !== null && colorB !== null;
    return {
      label: letter && number && band !== "None" ? `${letter}${number}` : "",
      frequency: frequency || null,
      color: hasColor ? [colorR, colorG, colorB] : null,
    };
  }),
);
const pilot = v.object({ name: text, channel: orNull(channel) });
const race = { round: orNull(count), race: orNull(count), raceType: orNull(text) };

const SCHEMAS = {
  Hello: v.object({
    fpvtVersion: orNull(text),
    channelSettings: orNull(v.object({ channels: list(channel) })),
  }),
  RaceLoaded: v.object({ ...race, raceLength: orNull(seconds), pilots: list(pilot) }),
  PilotRaceState: v.object({ ...race, pilots: list(pilot) }),
  RaceStartAnnouncement: v.object(race),
  RacePreStart: v.object({ ...race, ts: instant, scheduledStart: instant }),
  RaceStart: v.object({ ...race, actualStart: orNull(instant) }),
  PilotStaggeredStart: v.object({
    ...race,
    pilot,
    orderIndex: count,
    totalPilots: count,
    delaySeconds: seconds,
  }),
  DetectionExt: v.object({
    ...race,
    detectionId: orNull(text),
    pilotName: text,
    channel: orNull(channel),
    valid: flag(true),
    isLapEnd: flag(false),
    lapNumber: orNull(count),
    lapTimeSoFar: orNull(seconds),
    raceTime: orNull(number),
    position: orNull(count),
    raceFinishedForPilot: flag(false),
    positionSnapshot: orNull(list(v.object({ pilotName: text, position: orNull(count) }))),
  }),
  RaceTimesUp: v.object(race),
  RaceResult: v.object({
    ...race,
    pilots: list(v.object({
      pilot,
      position: orNull(count),
      totalLaps: orNull(count),
      dnf: flag(false),
    })),
  }),
  RaceEnd: v.object(race),
  RaceCancelled: v.object(race),
};

type Name = keyof typeof SCHEMAS;
export type Message<N extends Name = Name> = {
  [Each in N]: { type: Each } & v.InferOutput<(typeof SCHEMAS)[Each]>;
}[N];
export type NamedPilot = v.InferOutput<typeof pilot>;

export interface Notification {
  /** Undefined for what does not concern the lights. */
  message: Message | undefined;
  /** When it was made, on the sender's clock. */
  sentAt: number | null;
  isLegacy: boolean;
}

type Fields = Readonly<Record<string, unknown>>;

const LEGACY_STATES: ReadonlyMap<unknown, Name> = new Map<unknown, Name>([
  ["Arm", "RaceStartAnnouncement"],
  ["Start", "RaceStart"],
  ["Times Up", "RaceTimesUp"],
  ["End", "RaceEnd"],
  ["Cancel", "RaceCancelled"],
]);

function legacyChannel(old: Fields): Fields {
  return {
    band: old.ChannelBand,
    number: old.ChannelNumber,
    frequency: old.Frequency,
    colorR: old.ChannelColorR,
    colorG: old.ChannelColorG,
    colorB: old.ChannelColorB,
  };
}

/** Legacy objects have no type, and are told apart by their keys. */
function fromLegacy(old: Fields): Fields {
  const race = { round: old.Round, race: old.Race, raceType: old.Type };
  if ("State" in old) return { ...race, type: LEGACY_STATES.get(old.State) };
  if (Array.isArray(old.Pilots)) {
    const pilots = old.Pilots.map((each) =>
      each && { name: each.Name, channel: legacyChannel(each) }
    );
    return { ...race, type: "PilotRaceState", pilots };
  }
  if (!("PilotName" in old)) return {};
  return {
    type: "DetectionExt",
    pilotName: old.PilotName,
    channel: legacyChannel(old),
    isLapEnd: old.IsLapEnd,
    lapNumber: old.LapNumber,
    raceTime: old.Time,
    position: old.Position,
    raceFinishedForPilot: old.IsRaceEnd,
  };
}

/** Keeps only the fields we use, so never a pilot's photo or Discord id. */
export function readNotification(body: Fields): Notification {
  const isLegacy = !("type" in body);
  const fields = isLegacy ? fromLegacy(body) : body;
  const { type } = fields;
  const sentAt = v.parse(orNull(instant), fields.ts);
  if (typeof type !== "string" || !Object.hasOwn(SCHEMAS, type)) {
    return { message: undefined, sentAt, isLegacy };
  }
  const result = v.safeParse(SCHEMAS[type as Name], fields, { abortEarly: true });
  if (result.success) return { message: { ...result.output, type } as Message, sentAt, isLegacy };
  const field = v.getDotPath(result.issues[0]) ?? undefined;
  throw new RequestError("invalid", `${type} has no usable ${field}`, {
    field,
    hint: "Send it as FPVTrackside does.",
  });
}
