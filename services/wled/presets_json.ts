import { toInteger } from "../base/lenient.ts";
import {
  isJsonObject,
  type JsonObject,
  type Member,
  readMembers,
  refuseFile,
} from "./wled_json.ts";

export interface WledPreset {
  readonly id: number;
  readonly name: string;
  readonly kind: "state" | "playlist" | "command";
  /** The length of its JSON, which must fit a node's memory. */
  readonly bytes: number;
}

export interface PresetsDocument {
  /** By id. */
  readonly presets: readonly WledPreset[];
  /** The only form that WLED can go on editing in place: no whitespace, `"0":{}` first. */
  readonly compact: string;
  readonly warnings: readonly string[];
}

interface Entry extends Member {
  readonly value: JsonObject;
}

const MAX_PRESET_ID = 250;
/** As a playlist's `end`: go back to the preset that ran before it. */
const PREVIOUS_PRESET = 255;
const CONFIG_KEYS = ["rev", "vid", "hw"];
const LISTED_KEYS = 10;

/** Reads a presets.json as WLED would, or refuses it and says where it is damaged. */
export function readPresets(bytes: Uint8Array, name = "presets.json"): PresetsDocument {
  const members = readMembers(bytes, name).filter(({ key }) => key !== "0");
  if (members.some(({ key }) => CONFIG_KEYS.includes(key))) {
    refuseFile(`${name} is a cfg.json, not a presets file`, "Take the node's presets.json.");
  }
  const foreign = members.filter(({ key }) => !isPresetId(key));
  if (foreign.length > 0 && foreign.length === members.length) {
    refuseFile(`${name} holds no WLED presets`, "Presets are numbered from 1 to 250.");
  }
  const byId = [...Map.groupBy(members.filter(({ key }) => isPresetId(key)), ({ key }) => key)]
    .sort(([a], [b]) => Number(a) - Number(b));
  const entries: Entry[] = [];
  const empty: Member[] = [];
  for (const first of byId.flatMap(([, copies]) => copies.slice(0, 1))) {
    const value: unknown = JSON.parse(first.json);
    if (isJsonObject(value) && first.json !== "{}") entries.push({ ...first, value });
    else empty.push(first);
  }
  return {
    presets: entries.map(describe),
    compact: `{"0":{}${entries.map(({ key, json }) => `,"${key}":${json}`).join("")}}`,
    warnings: [
      ...warn(
        "Stored twice, so the first counts",
        byId.flatMap(([, copies]) => copies.slice(1, 2)),
      ),
      ...warn("Empty, so left out", empty),
      ...warn("Not numbered from 1 to 250, so left out", foreign),
      ...contentWarnings(entries),
    ],
  };
}

/** Each step of these undoes the brightness that the host has sent. */
export function playlistsWithOwnBrightness({ presets, compact }: PresetsDocument): WledPreset[] {
  const byId: Record<string, JsonObject | undefined> = JSON.parse(compact);
  return presets.filter(({ id }) => {
    const playlist = byId[id]?.playlist;
    const entries = isJsonObject(playlist) && Array.isArray(playlist.ps) ? playlist.ps : [];
    return entries.some((entry) => byId[Number(entry)]?.bri !== undefined);
  });
}

function isPresetId(key: string): boolean {
  return /^[1-9]\d*$/.test(key) && Number(key) <= MAX_PRESET_ID;
}

function describe({ key, json, value }: Entry): WledPreset {
  const name = typeof value.n === "number" ? String(value.n) : value.n;
  return {
    id: Number(key),
    name: typeof name === "string" && name.trim() !== "" ? name : `Preset ${key}`,
    kind: "win" in value ? "command" : "playlist" in value ? "playlist" : "state",
    bytes: new TextEncoder().encode(json).length,
  };
}

function contentWarnings(entries: readonly Entry[]): string[] {
  const ids = new Set(entries.map(({ key }) => Number(key)));
  const playsMissing = ({ value: { playlist } }: Entry): boolean => {
    if (!isJsonObject(playlist)) return false;
    const end = playlist.end && playlist.end !== PREVIOUS_PRESET ? [playlist.end] : [];
    return [playlist.ps ?? [], end].flat().some((id) => !ids.has(toInteger(id) ?? NaN));
  };
  const isPlaceholder = ({ value: { win } }: Entry): boolean =>
    typeof win === "string" && win.startsWith("Please refresh the page");
  // WLED finds the end of a preset by counting braces, also those inside names.
  const hasLoneBrace = ({ json }: Entry): boolean =>
    json.split("{").length !== json.split("}").length;
  return [
    ...warn("Playlists that name a missing preset", entries.filter(playsMissing)),
    ...warn("Saved with WLED's placeholder for a command", entries.filter(isPlaceholder)),
    ...warn(
      "A lone brace in the name, which damages the file at the node's next save",
      entries.filter(hasLoneBrace),
    ),
  ];
}

function warn(problem: string, members: readonly Member[]): string[] {
  const keys = members.slice(0, LISTED_KEYS).map(({ key }) => key.slice(0, 20));
  if (members.length > LISTED_KEYS) keys.push(`${members.length - LISTED_KEYS} more`);
  return keys.length === 0 ? [] : [`${problem}: ${keys.join(", ")}`];
}
