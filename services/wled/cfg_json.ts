import { isDeepStrictEqual } from "node:util";
import { ownerAt, ownerOf, type OwnGroup } from "./own_settings.ts";
import { isJsonObject, type JsonObject, readMembers, refuseFile } from "./wled_json.ts";

export interface ConfigSummary {
  readonly name: string | null;
  readonly vid: number | null;
  readonly ledTotal: number | null;
  readonly ledOutputs: number;
  readonly bootPreset: number | null;
  readonly usermods: string[];
}

/** A setting in which a file differs from a device. */
export interface SettingDifference {
  readonly path: string;
  readonly group: string | null;
  readonly own: unknown;
  readonly file: unknown;
}

const SECTIONS = "rev vid id nw ap wifi eth hw light def if ol timers ota um".split(" ");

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

/** The node's own settings with `wanted` laid over them, but for its own ones that are not `taken`. */
export function mergeConfig(
  own: JsonObject,
  wanted: JsonObject,
  taken: readonly OwnGroup[] = [],
): JsonObject {
  const isKept = (path: string): boolean => {
    const owner = ownerAt(path);
    return owner !== undefined && !taken.some((group) => group === owner);
  };
  return merge(own, wanted, "", isKept) as JsonObject;
}

/** Where `wanted` differs from the node's settings, split by what `mergeConfig` does about it. */
export function configChanges(
  own: JsonObject,
  wanted: JsonObject,
  taken: readonly OwnGroup[],
): { changes: SettingDifference[]; kept: SettingDifference[] } {
  const merged = mergeConfig(own, wanted, taken);
  const differences = settingPaths(wanted)
    .filter((path) => !isDeepStrictEqual(valueAt(own, path), valueAt(wanted, path)));
  const describe = (path: string): SettingDifference => {
    const show = (config: JsonObject): unknown =>
      withoutPasswords(valueAt(config, path), path) ?? null;
    return { path, group: ownerOf(path) ?? null, own: show(own), file: show(wanted) };
  };
  const isKept = (path: string): boolean =>
    isDeepStrictEqual(valueAt(merged, path), valueAt(own, path));
  return {
    changes: differences.filter((path) => !isKept(path)).map(describe),
    kept: differences.filter(isKept).map(describe),
  };
}

/** The paths of a file's settings. A list is one setting, as `merge` replaces it whole. */
export function settingPaths(section: object, prefix = ""): string[] {
  return Object.entries(section).flatMap(([key, member]) => {
    const path = prefix + key;
    const isSection = isJsonObject(member) || (path === "nw.ins" && Array.isArray(member));
    return isSection ? settingPaths(member, `${path}.`) : [path];
  });
}

/** WLED writes none into a cfg.json, but takes one that was typed in. */
function withoutPasswords(value: unknown, path: string): unknown {
  return value !== undefined && /(psk|pwd|pass(word)?)$/i.test(path) ? "(hidden)" : value;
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

function merge(
  own: unknown,
  wanted: unknown,
  path: string,
  isKept: (path: string) => boolean,
): unknown {
  if (wanted === undefined || isKept(path)) return own;
  const below = (key: string): unknown =>
    merge(memberOf(own, key), memberOf(wanted, key), path === "" ? key : `${path}.${key}`, isKept);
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
