import { type Clock, sleep } from "../../base/clock.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import type { HostWifiChanges, JournalEntry } from "../journal.ts";
import type { Announce } from "../steps.ts";
import {
  type HostWifi,
  type HostWifiReport,
  type JoinTarget,
  likelyBssids,
  strangerAnswered,
  type WifiOptions,
} from "./host_wifi.ts";
import { NmcliExit, type RunNmcli, wifiInterfaces } from "./nmcli.ts";
import {
  type AccessPoint,
  activeConnections,
  connect,
  deleteProfile,
  disconnect,
  expectDone,
  restoreHostWifi,
  scan,
} from "./nmcli_profile.ts";

interface Dependencies {
  readonly run: RunNmcli;
  readonly clock: Clock;
  readonly journal: JournalEntry<HostWifiChanges>;
  readonly options: WifiOptions;
}

const POLL_MS = 1000;
const POLLS = 10;
const SCAN_PAUSE_MS = 2500;
/** Other nodes' access points are tried only once this one has had time to appear. */
const SCANS_BEFORE_OTHERS = 3;
/** An access point that turned a client away in passing accepts it again after about this long. */
const REFUSAL_PAUSE_MS = 30_000;

/** Switches this computer's WiFi through NetworkManager. */
export class NmcliWifi implements HostWifi {
  readonly mode = "nmcli";
  report: HostWifiReport = { wasEnabled: false, enabled: false, restored: false };
  #iface = "";

  constructor(private readonly deps: Dependencies) {}

  async prepare(announce: Announce): Promise<void> {
    if (this.#iface !== "") return;
    const { run, journal, options } = this.deps;
    announce("HOST_WIFI_ON");
    const radio = expectDone(await run(["-t", "-f", "WIFI", "radio"]), "read its WiFi state");
    const wasEnabled = radio.stdout.trim() === "enabled";
    this.report = { wasEnabled, enabled: wasEnabled, restored: false };
    if (!wasEnabled && !options.hostWifiEnable) {
      throw new UpdateFailure("this computer's WiFi is off", "Switch it on.", "host");
    }
    const iface = await this.#chooseInterface();
    // A leftover profile must not be taken for the connection to go back to.
    await deleteProfile(run);
    journal.note({
      switchedRadioOn: options.hostWifiRestore && !wasEnabled,
      connectionUuid: options.hostWifiRestore ? await this.#activeConnection(iface) : null,
    });
    if (!wasEnabled) expectDone(await run(["radio", "wifi", "on"]), "switch its WiFi on");
    this.report = { ...this.report, enabled: true };
    await this.#waitUntilAvailable(iface);
    this.#iface = iface;
  }

  async join(target: JoinTarget): Promise<string> {
    const { run, clock, options } = this.deps;
    const deadline = clock.now() + options.timeoutS * 1000;
    const ruledOut = new Set<string>();
    let failure = new UpdateFailure(
      `its access point (${options.ssids.join(" or ")}) did not appear`,
      "Bring the computer closer: WiFi reaches less far than the radio.",
    );
    for (let scans = 1; scans <= SCANS_BEFORE_OTHERS || clock.now() < deadline; scans++) {
      target.announce("CONNECT_WIFI");
      await sleep(clock, SCAN_PAUSE_MS, target.signal);
      stopIfCancelled(target.signal);
      const visible = (await scan(run, this.#iface)).filter(({ bssid }) => !ruledOut.has(bssid));
      const accessPoint = this.#pick(visible, target.mac, scans >= SCANS_BEFORE_OTHERS);
      if (!accessPoint) continue;
      const problem = await this.#visit(accessPoint, target, ruledOut);
      if (!problem) return accessPoint.ssid;
      failure = problem;
      await this.leave();
    }
    throw failure;
  }

  leave(): Promise<void> {
    return disconnect(this.deps.run);
  }

  async restore(): Promise<void> {
    const restored = await restoreHostWifi(this.deps.run, this.deps.journal);
    this.report = { ...this.report, restored };
  }

  #pick(visible: AccessPoint[], mac: string, mayTryOthers: boolean): AccessPoint | undefined {
    const { ssids, bssid: pinned } = this.deps.options;
    const named = visible.filter(({ ssid }) => ssids.includes(ssid));
    const likely = (pinned ? [pinned] : likelyBssids(mac))
      .flatMap((guess) => named.filter(({ bssid }) => bssid === guess));
    const others = mayTryOthers && !pinned ? named.sort((a, b) => b.signal - a.signal) : [];
    return likely[0] ?? others[0];
  }

  /** Joins, and says what went wrong unless the target answers there. */
  async #visit(
    accessPoint: AccessPoint,
    target: JoinTarget,
    ruledOut: Set<string>,
  ): Promise<UpdateFailure | undefined> {
    const { run, clock, options: { password } } = this.deps;
    const profile = { iface: this.#iface, password, accessPoint };
    const isRefusal = (stderr: string): boolean => stderr.includes("Secrets were required");
    let result = await connect(run, profile);
    if (isRefusal(result.stderr)) {
      target.announce("CONNECT_WIFI", "The access point refused; trying once more shortly");
      await sleep(clock, REFUSAL_PAUSE_MS, target.signal);
      stopIfCancelled(target.signal);
      result = await connect(run, profile);
    }
    if (isRefusal(result.stderr)) {
      ruledOut.add(accessPoint.bssid);
      return new UpdateFailure(
        "its access point refused the WiFi password",
        "Enter the password that its firmware was built with.",
      );
    }
    if (result.code !== NmcliExit.OK) {
      const cause = `its access point could not be joined: ${result.stderr.trim()}`;
      return new UpdateFailure(cause, "Bring the computer closer and retry.");
    }
    const answering = await this.#whoAnswers(target);
    if (answering === target.mac) return undefined;
    if (answering === undefined) {
      return new UpdateFailure("its web server did not answer", "Switch it off and on, and retry.");
    }
    ruledOut.add(accessPoint.bssid);
    return strangerAnswered(answering);
  }

  async #whoAnswers(target: JoinTarget): Promise<string | undefined> {
    target.announce("WAIT_HTTP");
    for (let poll = 0; poll < POLLS; poll++) {
      stopIfCancelled(target.signal);
      const mac = await target.probe();
      if (mac !== undefined) return mac;
      await sleep(this.deps.clock, POLL_MS, target.signal);
    }
  }

  async #chooseInterface(): Promise<string> {
    const { run, options: { iface } } = this.deps;
    const names = (await wifiInterfaces(run)).map(({ name }) => name);
    const chosen = iface === "" ? names[0] : names.find((name) => name === iface);
    if (chosen !== undefined) return chosen;
    throw new UpdateFailure(
      `this computer has no WiFi interface${iface && ` called ${iface}`}`,
      names.length > 0 ? `Choose ${names.join(" or ")}.` : "Plug in a WiFi adapter.",
      "host",
    );
  }

  async #activeConnection(iface: string): Promise<string | null> {
    const active = await activeConnections(this.deps.run);
    return active.find(({ device }) => device === iface)?.uuid ?? null;
  }

  async #waitUntilAvailable(iface: string): Promise<void> {
    for (let poll = 0; poll < POLLS; poll++) {
      const interfaces = await wifiInterfaces(this.deps.run);
      if (interfaces.some(({ name, state }) => name === iface && state !== "unavailable")) return;
      await sleep(this.deps.clock, POLL_MS);
    }
    const cure = "Check the computer's WiFi switch or flight mode.";
    throw new UpdateFailure(`${iface} stays unavailable`, cure, "host");
  }
}
