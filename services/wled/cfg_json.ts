import { isDeepStrictEqual } from "node:util";
import { isJsonObject, type JsonObject, readMembers, refuseFile } from "./wled_json.ts";

export interface ConfigSummary {
  readonly name: string | null;
  readonly vid: number | null;
  readonly ledTotal: number | null;
  readonly ledOutputs: number;
  readonly bootPreset: number | null;
  readonly usermods: string[];
}

const SECTIONS = "rev vid id nw ap wifi eth hw light def if ol timers ota um".split(" ");

/** What makes a node itself. A file sent to the whole fleet must not clone these. */
const OWN_PATHS = [
  /^(rev|vid|ota|eth)$/,
  /^id\.(mdns|name)$/,
  /^nw\.ins\.\d+\.(ip|gw|sn)$/,
  /^if\.mqtt\.(cid|topics\.device)$/,
  /^hw\.led\.(total|ins|matrix)$/,
  /^hw\.(com|btn\.ins|ir|relay|if)$/,
  /^um\.RaceLink(Node)?$/,
  /^(if|um)\..*([._-]pins?|Pins?)$/,
];

/** Reads a cfg.json, whole or in part, or refuses it and says where it is damaged. */
export function readConfig(bytes: Uint8Array, name = "cfg.json"): JsonObject {
  const members = readMembers(bytes, name);
  if (!members.some(({ key }) => SECTIONS.includes(key))) {
    const isPresets = members.some(({ key }) => /^\d+$/.test(key));
    refuseFile(
      isPresets ? `${name} is a presets file, not a cfg.json` : `${name} holds no WLED settings`,
      "Take the configuration from WLED's Backup & Restore page.",
    );
  }
  return Object.fromEntries(members.map(({ key, json }) => [key, JSON.parse(json)]));
}

export function valueAt(root: unknown, path: string): unknown {
  return path.split(".").reduce(memberOf, root);
}

export function summarizeConfig(config: JsonObject): ConfigSummary {
  const numberAt = (path: string): number | null => {
    const value = valueAt(config, path);
    return typeof value === "number" ? value : null;
  };
  const [name, outputs] = [valueAt(config, "id.name"), valueAt(config, "hw.led.ins")];
  return {
    name: typeof name === "string" ? name : null,
    vid: numberAt("vid"),
    ledTotal: numberAt("hw.led.total"),
    ledOutputs: Array.isArray(outputs) ? outputs.length : 0,
    bootPreset: numberAt("def.ps"),
    usermods: isJsonObject(config.um) ? Object.keys(config.um) : [],
  };
}

/** The node's own settings with `wanted` laid over them, but for its name, pins and pairing. */
export function mergeConfig(own: JsonObject, wanted: JsonObject): JsonObject {
  return merge(own, wanted, "") as JsonObject;
}

/** The settings that `sent` was to change, split by whether the node still has the old value. */
export function compareConfig(
  { before, sent, after }: Record<"before" | "sent" | "after", JsonObject>,
): { taken: string[]; ignored: string[] } {
  const isAsBefore = (config: JsonObject, path: string): boolean =>
    isDeepStrictEqual(valueAt(config, path), valueAt(before, path));
  // A node never shows a password again, so whether it took one cannot be seen.
  const changes = leafPaths(sent).filter((path) => !/psk$/.test(path) && !isAsBefore(sent, path));
  return {
    taken: changes.filter((path) => !isAsBefore(after, path)),
    ignored: changes.filter((path) => isAsBefore(after, path)),
  };
}

function merge(own: unknown, wanted: unknown, path: string): unknown {
  if (wanted === undefined || OWN_PATHS.some((pattern) => pattern.test(path))) return own;
  const below = (key: string): unknown =>
    merge(memberOf(own, key), memberOf(wanted, key), path === "" ? key : `${path}.${key}`);
  if (Array.isArray(wanted) && !isJsonObject(own)) {
    return path === "nw.ins" ? wanted.map((_, index) => below(String(index))) : wanted;
  }
  // A section cannot be replaced by a plain value: that would wipe what the node must keep.
  if (!isJsonObject(wanted)) return isJsonObject(own) ? own : wanted;
  const keys = Object.keys({ ...(isJsonObject(own) ? own : {}), ...wanted });
  return Object.fromEntries(
    keys.map((key) => [key, below(key)]).filter(([, value]) => value !== undefined),
  );
}

function memberOf(parent: unknown, key: string): unknown {
  const hasKey = typeof parent === "object" && parent !== null && Object.hasOwn(parent, key);
  return hasKey ? (parent as JsonObject)[key] : undefined;
}

function leafPaths(value: object): string[] {
  return Object.entries(value).flatMap(([key, member]) =>
    typeof member === "object" && member !== null
      ? leafPaths(member).map((path) => `${key}.${path}`)
      : [key]
  );
}
