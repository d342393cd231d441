import { RequestError } from "../../base/errors.ts";
import { parsingJson } from "../../base/json_in_steps.ts";
import { toInteger } from "../../base/lenient.ts";
import { atOnce, type Steps } from "../../base/steps.ts";
import { BATTERY_RANGES, type BatteryThresholds } from "../../fleet/battery.ts";
import { MAX_NETWORKS } from "../../networks/network_records.ts";
import { type Fields, isFields } from "../../scenes/parse/place.ts";
import { rewritingLiteral } from "./python_literal.ts";
import type { JsonSource } from "./source_files.ts";
import { IMPORT_BOUNDS, inBrief, nameOf, unreadMembers } from "./values.ts";

const PYTHON_HOST_PORT = 5077;
const THRESHOLDS = { mV_2s: "battery_threshold_2s_mV", mV_6s: "battery_threshold_6s_mV" } as const;
const READ_OPTIONS = [
  "rl_state_v1",
  "rl_device_config",
  "rl_groups_config",
  "rl_wled_presets_file",
  "rl_comms_port",
  "psi_comms_port",
  ...Object.values(THRESHOLDS),
];
/** Python notation is older than any large fleet, and slow to rewrite. */
const MAX_LITERAL_LENGTH = 2 ** 21;

export interface StoredFleet {
  readonly devices: readonly unknown[];
  readonly groups: readonly unknown[];
  readonly networks: readonly unknown[];
}

export interface PythonConfig {
  readonly name: string;
  readonly fleet?: StoredFleet;
  readonly battery: Partial<BatteryThresholds>;
  readonly notes: readonly string[];
  readonly selectedWledFile: string;
  readonly serialPorts: readonly string[];
  /** The flags that stand for its other settings. */
  readonly advice: readonly string[];
}

export function readConfig(source: JsonSource): PythonConfig {
  return atOnce(readingConfig(source));
}

export function* readingConfig({ name, json }: JsonSource): Steps<PythonConfig> {
  const options = isFields(json) ? json.options ?? {} : undefined;
  if (!isFields(json) || !isFields(options)) {
    throw new RequestError("invalid", `${name} has no "options" object`);
  }
  const serialPorts = serialPortsOf(options);
  const notes: string[] = [];
  const unread = [
    ...unreadMembers(options, READ_OPTIONS),
    ...unreadMembers(json, ["options", "host", "port", "debug"]),
  ];
  if (unread.length > 0) notes.push(`RaceLink has no use for these settings: ${inBrief(unread)}`);
  return {
    name,
    notes,
    battery: thresholdsOf(options, notes),
    serialPorts,
    fleet: yield* storedFleet(options, name),
    selectedWledFile: nameOf(options.rl_wled_presets_file),
    advice: adviceFor(json, serialPorts),
  };
}

function thresholdsOf(options: Fields, notes: string[]): Partial<BatteryThresholds> {
  return Object.fromEntries((["mV_2s", "mV_6s"] as const).flatMap((pack) => {
    const given = options[THRESHOLDS[pack]] ?? "";
    const { min, max } = BATTERY_RANGES[pack];
    const value = Math.round(Number(nameOf(given) || NaN));
    if (value >= min && value <= max) return [[pack, value]];
    if (given !== "") {
      notes.push(`${THRESHOLDS[pack]} was left out: it is not from ${min} to ${max}`);
    }
    return [];
  }));
}

export function* storedFleet(options: Fields, file: string): Steps<StoredFleet | undefined> {
  // By generation a value is nested, or is text holding JSON or Python notation.
  function* unpack(key: string): Steps<unknown> {
    const value = options[key];
    if (typeof value !== "string") return value ?? undefined;
    if (value.trim() === "") return undefined;
    const text = value.length > MAX_LITERAL_LENGTH ? value : yield* rewritingLiteral(value);
    return yield* parsingJson(text, `The text of ${key} in ${file}`, IMPORT_BOUNDS);
  }
  const state = (yield* unpack("rl_state_v1")) ??
    { devices: yield* unpack("rl_device_config"), groups: yield* unpack("rl_groups_config") };
  if (!isFields(state)) throw new RequestError("invalid", `rl_state_v1 in ${file} is no object`);
  if (state.devices === undefined && state.groups === undefined) return undefined;
  const list = (key: string): unknown[] => {
    const value = state[key] ?? [];
    if (Array.isArray(value)) return value;
    throw new RequestError("invalid", `the ${key} in ${file} are not a list`);
  };
  return { devices: list("devices"), groups: list("groups"), networks: list("networks") };
}

function serialPortsOf(options: Fields): string[] {
  const list = [options.rl_comms_port, options.psi_comms_port]
    .find((value): value is string => typeof value === "string" && value.trim() !== "") ?? "";
  // The Python host opens only local ports, so a file cannot send this one to an address.
  return list.split(",", 100).map((port) => port.trim())
    .filter((port) => port !== "" && !port.includes("://")).slice(0, MAX_NETWORKS);
}

function adviceFor(config: Fields, serialPorts: readonly string[]): string[] {
  const advice: string[] = [];
  const port = toInteger(config.port) ?? PYTHON_HOST_PORT;
  if (port !== PYTHON_HOST_PORT) {
    advice.push(`The Python host listened on port ${port}. For the same, add --port ${port}`);
  }
  const host = nameOf(config.host);
  if (!["", "127.0.0.1", "localhost"].includes(host)) {
    advice.push(`The Python host listened on ${host}. For the same, add --host ${host}`);
  }
  if (config.debug === true) {
    advice.push("The Python host ran with debug on. For the same, add --log-level debug");
  }
  if (serialPorts.length > 0) {
    const flags = serialPorts.map((path) => `--gateway ${path}`).join(" ");
    advice.push(
      `If USB has no gateway, the Python host's port is tried: ${serialPorts.join(", ")}. ` +
        `To leave other ports alone, add ${flags}`,
    );
  }
  return advice;
}
