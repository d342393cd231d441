// Presets and settings on their way to and from a device, each checked by reading it back.
import { Buffer } from "node:buffer";
import { RequestError } from "../../base/errors.ts";
import { compareConfig, mergeConfig, readConfig, valueAt } from "../../wled/cfg_json.ts";
import type { WledClient } from "../../wled/http_client.ts";
import type { OwnGroup } from "../../wled/own_settings.ts";
import type { PresetsDocument } from "../../wled/presets_json.ts";
import type { JsonObject } from "../../wled/wled_json.ts";
import { UpdateFailure } from "../failure.ts";
import { hasRestarted, type NodeInfo } from "./node_info.ts";
import type { NodeRoute } from "./routes.ts";
import { unlessConnectionFault } from "./connection_fault.ts";
import { downloadFile, type NodeFile, uploadFile } from "./transfer.ts";
import { reenter, type Visit } from "./visit.ts";

export interface ConfigChange {
  readonly settings: JsonObject;
  /** It is this device's own backup, so its name, pins and pairing are sent as well. */
  readonly isOwn: boolean;
  /** What the operator has picked of the settings that a device otherwise keeps. */
  readonly take?: readonly OwnGroup[];
}

/** WLED needs this much free beyond the file's own size to save another preset. */
const SAVE_MARGIN_BYTES = 9000;

/** Downloads once more if `read` finds damage, which may have happened on the way. */
export async function fetchFile<Result>(
  client: WledClient,
  name: NodeFile,
  read: (bytes: Uint8Array) => Result,
): Promise<Result> {
  for (let isLast = false;; isLast = true) {
    try {
      return read(await downloadFile(client, name));
    } catch (error) {
      if (!(error instanceof RequestError) || error.kind !== "invalid") throw error;
      if (isLast) throw new UpdateFailure(error.message, "Restore an earlier backup to it.");
    }
  }
}

export async function sendPresets(
  { route, security, announce, warn }: Visit,
  info: NodeInfo,
  { presets, old, retries }: { presets: PresetsDocument; old: Uint8Array; retries: number },
): Promise<void> {
  const bytes = Buffer.from(presets.compact);
  checkRoom(info, presets, { oldBytes: old.length, newBytes: bytes.length });
  announce("UPLOAD_PRESETS");
  await security.enterPin();
  for (let attempt = 0; attempt < retries; attempt++) {
    if (await replacePresets(route, bytes)) return;
  }
  // An upload empties the old file at once.
  const isBack = await replacePresets(route, old);
  if (!isBack) warn("Its presets are damaged now. Restore the backup that was just taken.");
  throw new UpdateFailure(
    `the presets did not read back as sent${isBack ? ", so its old ones were put back" : ""}`,
    "Its storage may be full, or the WiFi weak.",
  );
}

/** A WiFi light is never moved to another network: see `keepNetwork`. */
export function groupsTakenBy(
  { take = [] }: ConfigChange,
  { viaAccessPoint }: Pick<NodeRoute, "viaAccessPoint">,
): OwnGroup[] {
  return take.filter((group) => viaAccessPoint || group !== "network");
}

/** Gives the settings as read back; undefined, having sent nothing, if the device had them already. */
export async function sendConfig(
  visit: Visit,
  info: NodeInfo,
  change: ConfigChange,
): Promise<JsonObject | undefined> {
  const { settings, isOwn } = change;
  const { route, route: { client }, security, announce } = visit;
  announce("UPLOAD_CFG");
  const before = await fetchFile(client, "cfg.json", readConfig);
  const wanted = isOwn
    ? { ...settings, ota: before.ota }
    : mergeConfig(before, settings, groupsTakenBy(change, route));
  const sent = route.viaAccessPoint
    ? wanted
    : { ...wanted, nw: keepNetwork(visit, before, settings) };
  const json = JSON.stringify(sent);
  if (json === JSON.stringify(before)) return undefined;
  await security.enterPin();
  // The device restarts on this upload and may not get its answer out; reading back will tell.
  await uploadFile(route, "cfg.json", Buffer.from(json)).catch(unlessConnectionFault);
  const infoAfter = await reenter(visit, "the new settings");
  announce("VERIFY");
  const after = await fetchFile(client, "cfg.json", readConfig);
  const { taken, ignored } = compareConfig({ before, sent, after });
  if (!hasRestarted(info, infoAfter) || (taken.length === 0 && ignored.length > 0)) {
    const cure = "Check that the file comes from the same WLED version, and retry.";
    throw new UpdateFailure("it kept its old settings", cure);
  }
  if (ignored.length > 0) {
    visit.warn(
      `It did not take ${ignored.length} of the settings: ${ignored.slice(0, 8).join(", ")}.`,
    );
  }
  return after;
}

/** A cfg.json holds no WiFi password, so another network's name would cut a light off for good. */
function keepNetwork({ warn }: Visit, own: JsonObject, wanted: JsonObject): unknown {
  const ssid = "nw.ins.0.ssid";
  if ((valueAt(wanted, ssid) ?? valueAt(own, ssid)) !== valueAt(own, ssid)) {
    warn("It keeps its own WiFi network, since the host could not reach it on the file's.");
  }
  return own.nw;
}

async function replacePresets(route: NodeRoute, bytes: Uint8Array): Promise<boolean> {
  await uploadFile(route, "presets.json", bytes).catch(unlessConnectionFault);
  const stored = await downloadFile(route.client, "presets.json").catch(unlessConnectionFault);
  return stored !== undefined && Buffer.compare(stored, bytes) === 0;
}

function checkRoom(
  info: NodeInfo,
  { presets }: PresetsDocument,
  { oldBytes, newBytes }: Record<"oldBytes" | "newBytes", number>,
): void {
  const tooLarge = presets.find(({ bytes }) => bytes > jsonPoolBytes(info));
  if (tooLarge) {
    const cause = `preset ${tooLarge.id} (${tooLarge.bytes} bytes) does not fit its memory`;
    throw new UpdateFailure(cause, "Take that preset out of the file.");
  }
  const freeAfter = (info.freeBytes ?? Infinity) + oldBytes - newBytes;
  if (freeAfter < newBytes + SAVE_MARGIN_BYTES) {
    const cure = "Delete files on it, or send fewer presets.";
    throw new UpdateFailure(`its storage has no room for ${newBytes} bytes of presets`, cure);
  }
}

/** The memory that WLED parses one preset in, on a board without PSRAM. */
function jsonPoolBytes({ arch, ver }: NodeInfo): number {
  if (/8266/.test(arch)) return 10_240;
  return /S2/i.test(arch) || ver.startsWith("0.14.") ? 24_576 : 32_767;
}
