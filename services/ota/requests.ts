// The bodies that start an update, for the JSON routes and the page alike.
import * as v from "valibot";
import {
  address,
  alsoReads,
  boolean,
  type Lenient,
  required,
  text,
  toAddress,
} from "../base/lenient.ts";
import { LIMITS } from "../base/limits.ts";
import { OWN_GROUPS } from "../wled/own_settings.ts";
import { isJsonObject, type JsonObject } from "../wled/wled_json.ts";
import type { Secrets } from "./node/security.ts";
import type { WifiOptions } from "./wifi/host_wifi.ts";

/** How to reach the nodes. It holds passwords, so it is never stored, logged or answered. */
export interface Access {
  /** Empty for WLED's own access point address. */
  readonly baseUrl: string;
  readonly wifi: WifiOptions & Secrets;
}

const DEFAULT_SSIDS = ["WLED_RaceLink_AP", "WLED-AP"];
const MAX_SSIDS = 16;

/** Where a WiFi option may also stand at the root of a body. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  ssids: ["wifiSsids"],
  ssid: ["wifiSsid"],
  password: ["wifiPassword"],
  iface: ["wifiIface"],
  bssid: ["wifiBssid"],
  timeoutS: ["wifiTimeoutS"],
  otaPassword: ["wifiOtaPassword"],
  pin: ["wifiPin", "pin"],
  mode: ["wifiMode"],
  hostWifiEnable: ["hostWifiEnable", "wifiHostWifiEnable"],
  hostWifiRestore: ["hostWifiRestore", "wifiHostWifiRestore"],
};

/** Out of range is clamped, as scripts expect. */
function clamped(name: string, min: number, max: number): Lenient<number> {
  const message = `${name} must be a number`;
  return v.pipe(
    v.union([v.number(), v.pipe(v.string(), v.trim(), v.decimal(message))], message),
    v.transform((given) => Math.round(Math.min(Math.max(Number(given), min), max))),
  );
}

/** Untrimmed, and with messages that do not repeat the value. */
function secret(name: string): Lenient<string> {
  const message = `${name} must be one line of text, of at most 64 characters`;
  return v.pipe(
    v.union([v.string(), v.pipe(v.number(), v.transform(String))], message),
    v.regex(/^\P{Cc}{0,64}$/u, message),
  );
}

const SSID_MESSAGE = "wifi.ssids must be network names of at most 32 characters";
const Ssids = v.pipe(
  v.union([
    v.array(v.string()),
    v.pipe(v.string(), v.transform((list) => list.split(",").map((ssid) => ssid.trim()))),
  ], SSID_MESSAGE),
  v.transform((ssids) => [...new Set(ssids)].filter((ssid) => ssid.trim() !== "")),
  v.minLength(1, `wifi.ssids: at least one SSID required (default: ${DEFAULT_SSIDS.join(", ")})`),
  v.maxLength(MAX_SSIDS, `wifi.ssids takes at most ${MAX_SSIDS} names`),
  v.everyItem((ssid) => /^\P{Cc}{1,32}$/u.test(ssid), SSID_MESSAGE),
);

const Wifi = v.object({
  ssids: v.nullish(Ssids, DEFAULT_SSIDS),
  password: v.nullish(secret("wifi.password"), "wled1234"),
  iface: v.nullish(
    v.pipe(text("wifi.iface"), v.regex(/^(\w[\w.-]{0,31})?$/, "wifi.iface is no interface name")),
    "",
  ),
  bssid: v.nullish(
    v.pipe(
      text("wifi.bssid"),
      v.transform((given) => toAddress(given) ?? given),
      v.regex(/^([0-9A-F]{12})?$/, "wifi.bssid must look like AA:BB:CC:00:11:22"),
    ),
    "",
  ),
  timeoutS: v.nullish(clamped("wifi.timeoutS", 1, 600), 20),
  otaPassword: v.nullish(secret("wifi.otaPassword"), "wledota"),
  pin: v.nullish(
    v.pipe(secret("wifi.pin"), v.regex(/^(.{4})?$/, "wifi.pin must have 4 digits")),
    "",
  ),
  hostWifiEnable: v.nullish(boolean("wifi.hostWifiEnable"), true),
  hostWifiRestore: v.nullish(boolean("wifi.hostWifiRestore"), true),
  mode: v.nullish(
    v.picklist(
      ["auto", "nmcli", "netsh", "guided"],
      "wifi.mode must be auto, nmcli, netsh or guided",
    ),
    "auto",
  ),
}, "wifi must be an object");

const BaseUrl = v.pipe(
  text("baseUrl"),
  v.transform((url) => url === "" || url.includes("://") ? url : `http://${url}`),
  v.check((given) => {
    const url = URL.parse(given);
    return given === "" || (url?.protocol === "http:" && url.username + url.password === "");
  }, "baseUrl must look like http://4.3.2.1"),
  v.transform((url) => url.replace(/\/+$/, "")),
);

const ACCESS = { wifi: v.pipe(Wifi, alsoReads(["ssid"])), baseUrl: v.nullish(BaseUrl, "") };

/** Gathers the WiFi options under `wifi`. An empty string counts as not given, as in a form. */
function gatherWifi(body: unknown): unknown {
  if (!isJsonObject(body)) return body;
  const nested = body.wifi ?? {};
  if (!isJsonObject(nested)) return { ...body, wifi: false };
  const wifi: JsonObject = {};
  for (const [name, aliases] of Object.entries(ALIASES)) {
    const given = [nested[name], ...aliases.map((alias) => body[alias])];
    wifi[name] = given.find((value) => (value ?? "") !== "");
  }
  return { ...body, wifi: { ...wifi, ssids: wifi.ssids ?? wifi.ssid } };
}

function withAccess<const Entries extends v.ObjectEntries>(
  entries: Entries,
): Lenient<v.InferOutput<v.ObjectSchema<Entries, undefined>> & Access> {
  const schema = v.object({ ...entries, ...ACCESS }, "the body must be a JSON object");
  const aliases = Object.values(ALIASES).flat();
  return v.pipe(v.unknown(), alsoReads(aliases), v.transform(gatherWifi), schema as never);
}

const Macs = v.pipe(
  v.unknown(),
  v.transform((given): unknown => typeof given === "string" ? [given] : given),
  v.array(address("invalid mac"), "missing macs"),
  v.minLength(1, "missing macs"),
  v.maxLength(LIMITS.devices, `macs takes at most ${LIMITS.devices} addresses`),
);

const TAKE_MESSAGE = `cfgTake must list some of ${OWN_GROUPS.join(", ")}`;
const CfgTake = v.pipe(
  v.unknown(),
  v.transform((given): unknown => typeof given === "string" ? [given] : given),
  v.array(v.picklist(OWN_GROUPS, TAKE_MESSAGE), TAKE_MESSAGE),
);

const OPERATIONS = {
  macs: required(Macs, "missing macs"),
  doFirmware: v.nullish(boolean("doFirmware"), true),
  doPresets: v.nullish(boolean("doPresets"), false),
  doCfg: v.nullish(boolean("doCfg"), false),
  fwId: v.nullish(text("fwId"), ""),
  presetsName: v.nullish(text("presetsName"), ""),
  cfgId: v.nullish(text("cfgId"), ""),
  cfgTake: v.optional(CfgTake),
  retries: v.nullish(clamped("retries", 1, 10), 3),
  stopOnError: v.nullish(boolean("stopOnError"), false),
  skipValidation: v.nullish(boolean("skipValidation"), false),
  force: v.nullish(boolean("force"), false),
  canaryWatchS: v.nullish(clamped("canaryWatchS", 0, 600)),
};

/** What to send to whom. `backupId` takes presets and settings from that backup. */
export type Operations = v.InferOutput<v.ObjectSchema<typeof OPERATIONS, undefined>> & {
  readonly backupId?: string;
};

export const AccessRequest = withAccess({});

/** What may be stored. Read with `AccessRequest`, it has WLED's default passwords and no PIN. */
export function withoutSecrets({ baseUrl, wifi }: Access): object {
  const { password: _password, otaPassword: _otaPassword, pin: _pin, ...open } = wifi;
  return { baseUrl, wifi: open };
}

export const UpdateRequest = withAccess(OPERATIONS);

export const RetryRequest = withAccess({
  includeSkipped: v.nullish(boolean("includeSkipped"), false),
});

export const RestoreRequest = withAccess({
  doPresets: v.nullish(boolean("doPresets"), true),
  doCfg: v.nullish(boolean("doCfg"), true),
});

export const DownloadRequest = withAccess({
  mac: required(
    v.pipe(
      v.unknown(),
      v.check((given) => given !== "", "missing mac"),
      address("invalid mac"),
      v.length(12, "invalid mac"),
    ),
    "missing mac",
  ),
});
