import { type Clock, sleep } from "../../base/clock.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import type { HostWifiChanges, JournalEntry } from "../journal.ts";
import type { Announce } from "../steps.ts";
import {
  type HostWifi,
  type HostWifiReport,
  type JoinTarget,
  strangerAnswered,
  type WifiOptions,
} from "./host_wifi.ts";
import { netshInterfaces, openNetworks, profileXml, type RunNetsh } from "./netsh.ts";

interface Dependencies {
  readonly run: RunNetsh;
  readonly clock: Clock;
  readonly journal: JournalEntry<HostWifiChanges>;
  readonly options: WifiOptions;
}

const PROFILE = "racelink-ota";
const POLL_MS = 1000;
/** `connect` only asks. Joining and getting an address take some seconds more. */
const JOIN_MS = 15_000;
/** The first try may come before the access point is up. */
const LEAST_ROUNDS = 2;

function on(iface: string | undefined): string[] {
  return iface ? [`interface=${iface}`] : [];
}

/** This also leaves the network. After `disconnect`, Windows would not rejoin another by itself. */
async function deleteProfile(run: RunNetsh): Promise<void> {
  await run(["delete", "profile", `name=${PROFILE}`]);
}

/** Undoes what `journal` lists, and says whether there was a network to go back to. */
export async function restoreByNetsh(
  run: RunNetsh,
  journal: JournalEntry<HostWifiChanges>,
): Promise<boolean> {
  if (!journal.value) return false;
  const { connectionUuid: earlier } = journal.value;
  await deleteProfile(run);
  const isBack = earlier === null ||
    (await netshInterfaces(run)).some(({ profile }) => profile === earlier);
  const rejoined = isBack
    ? undefined
    : await run(["connect", `name=${earlier}`, ...on(journal.value.iface)]);
  // That network may be out of range for good, so it is tried only once.
  journal.clear();
  if (rejoined?.ok !== false) return earlier !== null;
  const cause = `this computer could not rejoin ${earlier}: ${rejoined.text}`;
  throw new UpdateFailure(cause, "Join it by hand.", "host");
}

/** Switches this computer's WiFi on Windows, which picks among access points of one name itself. */
export class NetshWifi implements HostWifi {
  readonly mode = "netsh";
  /** netsh cannot switch the radio. */
  report: HostWifiReport = { wasEnabled: true, enabled: true, restored: false };
  #isPrepared = false;
  #iface: string | undefined;

  constructor(private readonly deps: Dependencies) {}

  async prepare(announce: Announce): Promise<void> {
    if (this.#isPrepared) return;
    const { run, journal, options: { iface, hostWifiRestore } } = this.deps;
    announce("HOST_WIFI_ON");
    // A leftover profile must not be taken for the network to go back to.
    await deleteProfile(run);
    const interfaces = await netshInterfaces(run);
    const chosen = interfaces.find(({ name }) => iface === "" || name === iface);
    if (!chosen && interfaces.length > 0) {
      const cure = `Choose ${interfaces.map(({ name }) => name).join(" or ")}.`;
      throw new UpdateFailure(`this computer has no WiFi interface called ${iface}`, cure, "host");
    }
    this.#iface = chosen?.name ?? iface;
    const connectionUuid = hostWifiRestore ? chosen?.profile ?? null : null;
    journal.note({ switchedRadioOn: false, connectionUuid, iface: this.#iface });
    this.#isPrepared = true;
  }

  async join(target: JoinTarget): Promise<string> {
    const { clock, options: { ssids, timeoutS } } = this.deps;
    const deadline = clock.now() + timeoutS * 1000;
    let failure = new UpdateFailure(
      `its access point (${ssids.join(" or ")}) could not be joined`,
      "Bring the computer closer, and check the access point's password: Windows does not say why.",
    );
    for (let round = 0; round < LEAST_ROUNDS || clock.now() < deadline; round++) {
      for (const ssid of ssids) {
        target.announce("CONNECT_WIFI");
        await sleep(clock, POLL_MS, target.signal);
        stopIfCancelled(target.signal);
        const refusal = await this.#connect(ssid);
        const answering = refusal ? undefined : await this.#whoAnswers(target);
        if (answering === target.mac) return ssid;
        failure = refusal ?? (answering ? strangerAnswered(answering) : failure);
        await this.leave();
      }
    }
    throw failure;
  }

  leave(): Promise<void> {
    return deleteProfile(this.deps.run);
  }

  async restore(): Promise<void> {
    const restored = await restoreByNetsh(this.deps.run, this.deps.journal);
    this.report = { ...this.report, restored };
  }

  /** Gives Windows' refusal, if there is one. */
  async #connect(ssid: string): Promise<UpdateFailure | undefined> {
    const { run, options } = this.deps;
    const password = (await openNetworks(run)).includes(ssid) ? "" : options.password;
    // netsh takes a profile only from a file, and this one holds the password.
    const file = Deno.makeTempFileSync({ prefix: "racelink-", suffix: ".xml" });
    try {
      Deno.writeTextFileSync(file, profileXml(PROFILE, ssid, password));
      const added = await run([
        "add",
        "profile",
        `filename=${file}`,
        "user=current",
        ...on(this.#iface),
      ]);
      if (!added.ok) {
        throw new UpdateFailure(
          `Windows refused the WiFi settings: ${added.text}`,
          "Check the access point's name and password (8 to 63 characters).",
          "host",
        );
      }
    } finally {
      Deno.removeSync(file);
    }
    const { ok, text } = await run(["connect", `name=${PROFILE}`, ...on(this.#iface)]);
    return ok ? undefined : new UpdateFailure(
      `Windows would not join its access point: ${text}`,
      "Switch WiFi and location services on, or choose to join by hand.",
    );
  }

  async #whoAnswers(target: JoinTarget): Promise<string | undefined> {
    const { clock } = this.deps;
    target.announce("WAIT_HTTP");
    for (const end = clock.now() + JOIN_MS; clock.now() < end;) {
      await sleep(clock, POLL_MS, target.signal);
      stopIfCancelled(target.signal);
      const mac = await target.probe();
      if (mac !== undefined) return mac;
    }
  }
}
