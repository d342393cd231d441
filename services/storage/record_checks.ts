// The shapes of a saved show's records. Types only: a range that a later version narrows must not make
// an honest backup unreadable.
import { isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { MAX_GROUP } from "../../protocol/constants.ts";
import type { Steps } from "../base/steps.ts";
import { RequestError } from "../base/errors.ts";
import { PENDING_MOVES } from "../fleet/devices.ts";
import {
  BETWEEN_RACES,
  CLOCK_MODES,
  CLOCK_PROTOCOLS,
  RACE_CLOCKS,
} from "../lights/clock/clock_records.ts";
import { WLED_DEVICES } from "../lights/light_records.ts";
import { NETWORKS } from "../networks/network_records.ts";
import {
  CUE_NAMES,
  CUES,
  CURRENT_HEAT,
  HEATS,
  MANUAL_START,
  SEAT_GROUPS,
} from "../race/settings.ts";
import { TIME_ZONE, TIMETABLE } from "../race/timetable_entry.ts";
import { type Action, ACTION_LIMITS, FLAG_NAMES } from "../scenes/actions.ts";
import { parseAction } from "../scenes/parse/actions.ts";
import { NETWORK_SCOPE } from "../scenes/parse/inputs.ts";
import { LOOK } from "../scenes/parse/params.ts";
import { Place } from "../scenes/parse/place.ts";
import {
  DELETED_PRESETS,
  DELETED_SCENES,
  NEXT_PRESET_ID,
  NEXT_SCENE_ID,
  PLAYBACKS,
  PRESETS,
  SCENES,
} from "../scenes/records.ts";
import { isUsablePicture, MAP_PICTURE } from "../show/pit_wall/map_picture.ts";
import { DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Dump } from "../state/repository.ts";
import { defineSetting, defineTable, type Table } from "../state/tables.ts";
import { PRESET_FILES, SELECTED_PRESET_FILE } from "../wled/preset_files.ts";

/** Says what is wrong with a record, if anything. */
type Check = (key: string, value: unknown) => string | undefined;

/** The compiler holds `schema` to the table's type. */
function shaped<Value>(
  table: Table<Value>,
  schema: v.GenericSchema<unknown, NoInfer<Value>>,
): [string, Check] {
  return [table.collection, (key, value) => {
    const result = v.safeParse(schema, value, { abortEarly: true });
    if (!result.success) return `has a wrong ${v.getDotPath(result.issues[0]) ?? "value"}`;
    return table.keyOf(result.output) === key ? undefined : "is filed under a wrong key";
  }];
}

function isCanonicalAction(given: unknown): boolean {
  try {
    return isDeepStrictEqual(parseAction(given, new Place("action")), given);
  } catch (error) {
    if (error instanceof RequestError) return false;
    throw error;
  }
}

const [TEXT, NUMBER, BOOLEAN] = [v.string(), v.number(), v.boolean()];
const each = v.entriesFromList;

const IDENTITY = {
  ...each(["id", "revision"], NUMBER),
  ...each(["key", "label", "created", "updated"], TEXT),
};
const MAX_ACTIONS = ACTION_LIMITS.actions + ACTION_LIMITS.disabledActions;
const SCENE = v.object({
  ...IDENTITY,
  ...each(["stop_on_error", "repeat", "send_twice"], BOOLEAN),
  playback: v.picklist(PLAYBACKS),
  network_scope: v.optional(NETWORK_SCOPE),
  // The length comes first, so that a million actions are not each checked.
  actions: v.pipe(
    v.custom<Action[]>((list) => Array.isArray(list) && list.length <= MAX_ACTIONS),
    v.array(v.custom<Action>(isCanonicalAction)),
  ),
});
const PRESET = v.object({ ...IDENTITY, params: LOOK, flags: v.object(each(FLAG_NAMES, BOOLEAN)) });
const NETWORK = { id: TEXT, name: TEXT, createdAt: NUMBER };
const RF = each(
  ["freqHz", "bwKhzX10", "sf", "crDen", "syncWord", "txPowerDbm", "preamble"],
  NUMBER,
);

const CHECKS: ReadonlyMap<string, Check> = new Map([
  shaped(
    DEVICES,
    v.object({
      ...each(["addr", "name", "networkId"], TEXT),
      ...each(["type", "groupId", "protocolVersion"], NUMBER),
      specials: v.record(TEXT, NUMBER),
    }),
  ),
  shaped(
    GROUPS,
    v.pipe(
      v.array(v.object({ uid: TEXT, name: TEXT, deviceType: NUMBER })),
      v.nonEmpty(),
      v.maxLength(MAX_GROUP + 1),
    ),
  ),
  shaped(PENDING_MOVES, TEXT),
  shaped(
    NETWORKS,
    v.variant("kind", [
      v.object({
        ...NETWORK,
        kind: v.literal("rf"),
        gatewayMac: v.nullable(TEXT),
        rf: v.nullable(v.object(RF)),
      }),
      v.object({
        ...NETWORK,
        kind: v.literal("ethernet"),
        ...each(["nodePort", "hostPort"], NUMBER),
        ...each(["bindHost", "broadcastHost"], TEXT),
      }),
    ]),
  ),
  shaped(SCENES, SCENE),
  shaped(PRESETS, PRESET),
  shaped(DELETED_SCENES, v.array(SCENE)),
  shaped(DELETED_PRESETS, v.array(PRESET)),
  shaped(NEXT_SCENE_ID, NUMBER),
  shaped(NEXT_PRESET_ID, NUMBER),
  shaped(
    PRESET_FILES,
    v.object({
      ...each(["name", "origin", "sha256", "compact"], TEXT),
      ...each(["size", "savedAt"], NUMBER),
      presets: v.array(
        v.object({
          id: NUMBER,
          name: TEXT,
          kind: v.picklist(["state", "playlist", "command"]),
          bytes: NUMBER,
        }),
      ),
      warnings: v.array(TEXT),
    }),
  ),
  shaped(SELECTED_PRESET_FILE, TEXT),
  shaped(
    WLED_DEVICES,
    v.object({
      mac: TEXT,
      url: TEXT,
      fadeMs: v.nullable(NUMBER),
      parts: v.array(v.object({ addr: TEXT, segment: v.nullable(NUMBER) })),
    }),
  ),
  shaped(
    RACE_CLOCKS,
    v.object({
      ...each(["mac", "wiring", "colons", "color"], TEXT),
      mode: v.picklist(CLOCK_MODES),
      between_races: v.picklist(BETWEEN_RACES),
      protocol: v.picklist(CLOCK_PROTOCOLS),
      port: v.nullable(NUMBER),
    }),
  ),
  shaped(
    CUES,
    v.object({
      name: v.picklist(CUE_NAMES),
      enabled: BOOLEAN,
      groups: v.array(TEXT),
      scene: v.nullable(TEXT),
    }),
  ),
  shaped(SEAT_GROUPS, v.array(v.nullable(TEXT))),
  shaped(
    HEATS,
    v.object({
      id: TEXT,
      name: TEXT,
      pilots: v.array(
        v.object({
          seat: NUMBER,
          callsign: TEXT,
          channel: TEXT,
          color: v.tuple([NUMBER, NUMBER, NUMBER]),
        }),
      ),
    }),
  ),
  shaped(CURRENT_HEAT, TEXT),
  shaped(MANUAL_START, v.object(each(["tones", "delayMs", "randomMs", "raceSeconds"], NUMBER))),
  shaped(
    TIMETABLE,
    v.object({
      ...each(["id", "scene", "time"], TEXT),
      ...each(["from", "to"], v.nullable(TEXT)),
      weekdays: v.array(NUMBER),
      enabled: BOOLEAN,
      savedAt: NUMBER,
    }),
  ),
  shaped(TIME_ZONE, TEXT),
  shaped(MAP_PICTURE, v.object({ base64: v.pipe(TEXT, v.check(isUsablePicture)) })),
  shaped(
    defineTable<{ addr: string }>("show", "places", ({ addr }) => addr),
    v.object({ addr: TEXT, x: NUMBER, y: NUMBER }),
  ),
  shaped(
    defineSetting<object>("show", "cue_pads", {}),
    v.object(each(["shown", "hidden"], v.array(TEXT))),
  ),
]);

/** The first record that the host could not work with. Unknown collections are never read. */
export function* findFaultyRecord(records: Dump): Steps<string | undefined> {
  for (const [collection, entries] of Object.entries(records)) {
    for (const [key, value] of entries) {
      const fault = CHECKS.get(collection)?.(key, value);
      if (fault) return `the record "${key.slice(0, 60)}" of ${collection} ${fault}`;
      yield;
    }
  }
}
