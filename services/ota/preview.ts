// What an update would do to each device, worked out without sending anything.
import { Buffer } from "node:buffer";
import * as v from "valibot";
import { RequestError } from "../base/errors.ts";
import { configChanges, readConfig } from "../wled/cfg_json.ts";
import { WledClient, WledError } from "../wled/http_client.ts";
import type { JsonObject } from "../wled/wled_json.ts";
import { groupsTakenBy } from "./node/node_files.ts";
import type { Changes } from "./node/update_node.ts";
import type { ConnectionDependencies } from "./run/connections.ts";
import type { UpdateTarget } from "./run/targets.ts";
import { DEVICE_FACTS, flashModeWarning } from "./store/device_facts.ts";
import type { NodeBackups } from "./store/node_backups.ts";

const SettingSchema = v.object({
  path: v.string(),
  /** Null for a setting that a fleet shares. */
  group: v.nullable(v.string()),
  /** Null if it has none, or its settings were never read. */
  own: v.unknown(),
  file: v.unknown(),
});

export const DevicePreviewSchema = v.object({
  addr: v.string(),
  name: v.string(),
  /** When the settings that it is compared with were read, in Unix seconds. */
  settings_ts: v.nullable(v.number()),
  changes: v.array(SettingSchema),
  kept: v.array(SettingSchema),
  warnings: v.array(v.string()),
});

export type DevicePreview = v.InferOutput<typeof DevicePreviewSchema>;

export interface PreviewDependencies
  extends Pick<ConnectionDependencies, "clock" | "repository" | "turnsOf"> {
  readonly backups: NodeBackups;
}

interface OwnSettings {
  readonly config: JsonObject;
  readonly read_ts: number;
}

const LIGHT_TIMEOUT_MS = 1500;

export async function previewDevice(
  deps: PreviewDependencies,
  target: UpdateTarget,
  { image, config }: Pick<Changes, "image" | "config">,
): Promise<DevicePreview> {
  const { device: { addr, name }, mac, url } = target;
  const own = config && (await askLight(deps, target) ?? lastRead(deps, target));
  const { changes = [], kept = [] } = config
    ? configChanges(
      own?.config ?? {},
      config.settings,
      groupsTakenBy(config, { viaAccessPoint: !url }),
    )
    : {};
  const warnings = [
    image && flashModeWarning(deps.repository, mac, image),
    !url && changes.some(({ path }) => /^ap\.(ssid|psk)$/.test(path)) &&
    "Its access point gets another name or password, which later visits must be given.",
  ].filter((warning) => typeof warning === "string");
  return { addr, name, settings_ts: own?.read_ts ?? null, changes, kept, warnings };
}

async function askLight(
  { clock, turnsOf }: PreviewDependencies,
  { device, url }: UpdateTarget,
): Promise<OwnSettings | undefined> {
  if (!url) return undefined;
  const client = new WledClient({ baseUrl: url, clock, turns: turnsOf(device.addr) });
  try {
    const { bytes } = await client.get("/cfg.json", { timeoutMs: LIGHT_TIMEOUT_MS, attempts: 1 });
    return { config: readConfig(bytes), read_ts: clock.wallTime() / 1000 };
  } catch (error) {
    if (error instanceof WledError || error instanceof RequestError) return undefined;
    throw error;
  }
}

/** A backup holds what a device had before its last update, so what was read after that comes first. */
function lastRead(
  { repository, backups }: PreviewDependencies,
  { device, mac }: UpdateTarget,
): OwnSettings | undefined {
  const sent = repository.get(DEVICE_FACTS, mac)?.config;
  const backup = backups.list().find(({ addr }) => addr === device.addr);
  try {
    if (sent && sent.read_ts >= (backup?.saved_ts ?? 0)) {
      return { config: readConfig(Buffer.from(sent.json)), read_ts: sent.read_ts };
    }
    return backup && { config: readConfig(backups.bytes(backup, "cfg")), read_ts: backup.saved_ts };
  } catch (error) {
    if (error instanceof RequestError) return undefined;
    throw error;
  }
}
