// Pure: which changes count as an edit, which cannot be taken back, and what each is called.
import { isDeepStrictEqual } from "node:util";
import { MQTT_SETTINGS, OSC_SETTINGS } from "../../control/settings.ts";
import { DMX_SETTINGS } from "../../dmx/settings.ts";
import { PENDING_MOVES } from "../../fleet/devices.ts";
import { RACE_CLOCKS } from "../../lights/clock/clock_records.ts";
import { NETWORKS } from "../../networks/network_records.ts";
import { HEATS_AN_HOUR } from "../../race/heat_pace.ts";
import { CUES, HEATS, MANUAL_START, SEAT_GROUPS, TIMER_URL, TRIM_MS } from "../../race/settings.ts";
import { TIME_ZONE, TIMETABLE } from "../../race/timetable_entry.ts";
import { NEXT_PRESET_ID, NEXT_SCENE_ID, PRESETS, SCENES } from "../../scenes/records.ts";
import { PADS } from "../../show/pit_wall/cue_pads.ts";
import { MAP_PICTURE } from "../../show/pit_wall/map_picture.ts";
import { PLACES } from "../../show/pit_wall/track_layout.ts";
import { DEVICES, type Group, GROUPS } from "../../state/fleet_records.ts";
import { defineSetting, isInScope } from "../../state/tables.ts";
import { CURRENT_SHOW, OTHER_SHOWS } from "../saved_shows.ts";
import { differingFields, fieldsOf, type RecordChange } from "./record_change.ts";

type Collection = Pick<RecordChange, "collection">;

/** Their services open ports and sessions. Matter's is named here, since it loads on first use. */
const DOORS = [OSC_SETTINGS, MQTT_SETTINGS, DMX_SETTINGS, defineSetting("host", "matter", {})];

export function isIn({ collection }: Collection, ...tables: Collection[]): boolean {
  return tables.some((table) => table.collection === collection);
}

/** Not the host's own bookkeeping, and not the ids that must never be handed out twice. */
export function isEdit(change: Collection): boolean {
  if (isInScope(change.collection, "host")) {
    return isIn(change, TIMER_URL, TRIM_MS, HEATS_AN_HOUR, CURRENT_SHOW, OTHER_SHOWS, ...DOORS);
  }
  return !isIn(change, PENDING_MOVES, NEXT_SCENE_ID, NEXT_PRESET_ID);
}

/** Why storing the old record would not take this change back, if it would not. */
export function whyFinal(change: RecordChange): string | undefined {
  const { before, after } = change;
  if (isIn(change, ...DOORS) || isInScope(change.collection, "secret")) {
    return "It changed who can reach the host. Change it back in Settings.";
  }
  if (isIn(change, NETWORKS) && differingFields(before, after).join() !== "name") {
    return "It changed a network. Change it back in Settings.";
  }
  const isOnNode = isIn(change, DEVICES) && before && after &&
    differingFields(fieldsOf(before)?.specials, fieldsOf(after)?.specials)
      .some((name) => name !== "battery_cells");
  return isOnNode ? "It is stored on the node. Change it back on the device's page." : undefined;
}

export function movesDevice(change: RecordChange): boolean {
  return isIn(change, DEVICES) &&
    fieldsOf(change.before)?.groupId !== fieldsOf(change.after)?.groupId;
}

/** Devices and scenes name a group by its number, which is its place in the list. */
export function usesGroupNumbers(change: RecordChange): boolean {
  return movesDevice(change) || isIn(change, SCENES);
}

export function renumbersGroups(change: RecordChange): boolean {
  const uids = (groups: unknown): string[] =>
    (groups as readonly Group[] | undefined ?? GROUPS.fallback).map(({ uid }) => uid);
  return isIn(change, GROUPS) && !isDeepStrictEqual(uids(change.before), uids(change.after));
}

export function disturbsRace(change: RecordChange): boolean {
  return movesDevice(change) || renumbersGroups(change) || isIn(change, RACE_CLOCKS);
}

/** An edit is named after the first of these that it touched. */
const SUBJECTS: readonly (readonly [Collection, string])[] = [
  [GROUPS, "the groups"],
  [DEVICES, "device"],
  [SCENES, "scene"],
  [PRESETS, "preset"],
  [HEATS, "heat"],
  [NETWORKS, "network"],
  [PADS, "the pads"],
  [PLACES, "the map"],
  [MAP_PICTURE, "the map's picture"],
  [CUES, "the race cues"],
  [SEAT_GROUPS, "the seat groups"],
  [MANUAL_START, "the start"],
  [TIMETABLE, "the timetable"],
  [TIME_ZONE, "the time zone"],
  [TIMER_URL, "the timer"],
  [TRIM_MS, "the start trim"],
  [HEATS_AN_HOUR, "the pace of heats"],
  [RACE_CLOCKS, "the race clock"],
  [OTHER_SHOWS, "saved show"],
  [CURRENT_SHOW, "the saved show's name"],
];

/** Such as `deleting the scene "Idle"` or `the change to the pads`. */
export function describeEdit(changes: readonly RecordChange[]): string {
  for (const [table, subject] of SUBJECTS) {
    const [first, ...others] = changes.filter((change) => isIn(change, table));
    if (!first) continue;
    if (subject.startsWith("the ")) return `the change to ${subject}`;
    const { label, name } = fieldsOf(first.before ?? first.after) ?? {};
    const verb = !first.before ? "adding" : first.after ? "the change to" : "deleting";
    return others.length > 0
      ? `${verb} ${others.length + 1} ${subject}s`
      : `${verb} the ${subject} "${label ?? name}"`;
  }
  return "the last change";
}
