import { UpdateFailure } from "../failure.ts";
import type { HostWifiChanges, JournalEntry } from "../journal.ts";
import { withColons } from "./host_wifi.ts";
import { NmcliExit, type NmcliResult, type RunNmcli, stopIfUnusable, terseRows } from "./nmcli.ts";

export interface AccessPoint {
  /** Twelve upper-case hex digits. */
  readonly bssid: string;
  readonly ssid: string;
  readonly signal: number;
  readonly isOpen: boolean;
}

const PROFILE = "racelink-ota";

/** A failed scan lists nothing; NetworkManager refuses one that follows another too soon. */
export async function scan(run: RunNmcli, iface: string): Promise<AccessPoint[]> {
  const { stdout } = stopIfUnusable(
    await run([
      ...["-t", "-f", "BSSID,SSID,SIGNAL,SECURITY", "device", "wifi", "list"],
      ...["ifname", iface, "--rescan", "yes"],
    ]),
  );
  return terseRows(stdout).map(([bssid = "", ssid = "", signal, security = ""]) => ({
    bssid: bssid.replaceAll(":", "").toUpperCase(),
    ssid,
    signal: Number(signal),
    isOpen: security === "" || security === "--",
  }));
}

/** Joins through a profile that is never written to disk and takes no route and no DNS. */
export async function connect(
  run: RunNmcli,
  { iface, password, accessPoint }: { iface: string; password: string; accessPoint: AccessPoint },
): Promise<NmcliResult> {
  await deleteProfile(run);
  const added = stopIfUnusable(
    await run([
      ...["connection", "add", "save", "no", "type", "wifi", "ifname", iface, "con-name", PROFILE],
      ...["ssid", accessPoint.ssid, "wifi.bssid", withColons(accessPoint.bssid)],
      ...accessPoint.isOpen ? [] : ["wifi-sec.key-mgmt", "wpa-psk", "wifi-sec.psk", password],
      ...["connection.autoconnect", "no"],
      ...["ipv4.never-default", "yes", "ipv4.ignore-auto-dns", "yes"],
    ]),
  );
  if (added.code !== NmcliExit.OK) {
    const reason = password === "" ? added.stderr : added.stderr.replaceAll(password, "***");
    throw new UpdateFailure(
      `NetworkManager refused the WiFi settings: ${reason.trim()}`,
      "Check the access point's name and password (8 to 63 characters).",
      "host",
    );
  }
  return stopIfUnusable(await run(["--wait", "30", "connection", "up", "id", PROFILE]));
}

/** The result does not matter: the access point may have gone first. */
export async function disconnect(run: RunNmcli): Promise<void> {
  await run(["--wait", "0", "connection", "down", "id", PROFILE]);
}

export async function deleteProfile(run: RunNmcli): Promise<void> {
  const result = stopIfUnusable(await run(["connection", "delete", "id", PROFILE]));
  if (!/unknown connection/i.test(result.stderr)) expectDone(result, "delete its WiFi profile");
}

export async function activeConnections(
  run: RunNmcli,
): Promise<{ uuid: string; device: string }[]> {
  const args = ["-t", "-f", "UUID,TYPE,DEVICE", "connection", "show", "--active"];
  const { stdout } = expectDone(await run(args), "list its connections");
  return terseRows(stdout).map(([uuid = "", , device = ""]) => ({ uuid, device }));
}

/** Undoes what `journal` lists, and says whether there was more to it than the profile. */
export async function restoreHostWifi(
  run: RunNmcli,
  journal: JournalEntry<HostWifiChanges>,
): Promise<boolean> {
  if (!journal.value) return false;
  const { switchedRadioOn, connectionUuid } = journal.value;
  await deleteProfile(run);
  if (switchedRadioOn) expectDone(await run(["radio", "wifi", "off"]), "switch the WiFi off again");
  // Bringing up a connection that was never left would drop it for some seconds.
  const active = await activeConnections(run);
  const rejoined = connectionUuid === null || active.some(({ uuid }) => uuid === connectionUuid)
    ? undefined
    : await run(["--wait", "30", "connection", "up", "uuid", connectionUuid]);
  // That network may be out of range for good, so it is tried only once.
  journal.clear();
  if (rejoined) expectDone(rejoined, "rejoin its earlier network");
  return switchedRadioOn || connectionUuid !== null;
}

export function expectDone(result: NmcliResult, action: string): NmcliResult {
  if (stopIfUnusable(result).code === NmcliExit.OK) return result;
  throw new UpdateFailure(
    `this computer could not ${action}: ${result.stderr.trim()}`,
    "Check the computer's network settings.",
    "host",
  );
}
