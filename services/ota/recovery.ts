import type { Cancel } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { parseInput } from "../base/lenient.ts";
import type { Log } from "../base/log.ts";
import { DEVICES } from "../state/fleet_records.ts";
import {
  hostWifiEntry,
  JournalEntry,
  LAST_ACCESS,
  LOWERED_SECURITY,
  OPEN_ACCESS_POINTS,
  OWED_RESTARTS,
} from "./journal.ts";
import { setAccessPoint } from "./node/routes.ts";
import { AccessRequest } from "./requests.ts";
import { type ConnectionDependencies, Connections } from "./run/connections.ts";
import { toTargets, type UpdateTarget } from "./run/targets.ts";
import { restoreByNetsh } from "./wifi/netsh_wifi.ts";
import { restoreHostWifi } from "./wifi/nmcli_profile.ts";

/** Soon at first, while the gateway connects; then seldom, since each try costs airtime. */
const PAUSES_MS = [1000, 5000, 15_000, 60_000];
const LONG_PAUSE_MS = 600_000;

/** Undoes what a crash or a silent node left in the journal, and keeps trying until it is done. */
export class Recovery {
  #cancelTimer: Cancel | undefined;
  #sweep: Promise<void> = Promise.resolve();
  #pause = new AbortController();
  /** Devices in whose turn the host stopped. They are seen to only soon after the start. */
  #interrupted = new Set<string>();

  constructor(private readonly deps: ConnectionDependencies, private readonly log: Log) {}

  start(): void {
    const { repository } = this.deps;
    const tables = [OPEN_ACCESS_POINTS, OWED_RESTARTS];
    const lights = repository.list(LOWERED_SECURITY).filter(({ key }) => this.#targetAt(key)?.url);
    const entries = [...tables.flatMap((table) => repository.list(table)), ...lights];
    this.#interrupted = new Set(entries.map(({ key }) => key));
    this.resume();
  }

  resume(): void {
    this.#pause = new AbortController();
    this.#schedule(0);
  }

  /** Resolves once nothing is in progress, so that a run has the WiFi and the nodes to itself. */
  pause(): Promise<void> {
    this.#pause.abort();
    this.#cancelTimer?.();
    this.#interrupted.clear();
    return this.#sweep;
  }

  #schedule(round: number): void {
    const { clock, repository } = this.deps;
    // Later on, nobody expects the computer to leave its network or a gate to restart.
    if (round >= PAUSES_MS.length) this.#interrupted.clear();
    const hasWork = hostWifiEntry(repository).value || repository.list(OPEN_ACCESS_POINTS).length ||
      this.#interrupted.size;
    if (this.#pause.signal.aborted || !hasWork) return;
    this.#cancelTimer = clock.after(PAUSES_MS[round] ?? LONG_PAUSE_MS, () => {
      this.#sweep = this.#undo()
        .catch((error) => this.log.warn("Could not tidy up after an update", error))
        .then(() => this.#schedule(round + 1));
    });
  }

  async #undo(): Promise<void> {
    const { nmcli, netsh, radio, repository } = this.deps;
    for (const addr of this.#interrupted) {
      if (await this.#finishTurn(addr)) this.#interrupted.delete(addr);
    }
    const journal = hostWifiEntry(repository);
    await (netsh ? restoreByNetsh(netsh, journal) : restoreHostWifi(nmcli, journal))
      .catch((error) => this.log.warn("The computer's WiFi was not put back", error));
    for (const { key: addr } of repository.list(OPEN_ACCESS_POINTS)) {
      if (this.#pause.signal.aborted) return;
      const isKnown = repository.get(DEVICES, addr) !== undefined;
      if (isKnown && !await setAccessPoint(radio, addr, false)) continue;
      new JournalEntry(repository, OPEN_ACCESS_POINTS, addr).clear();
      if (isKnown) this.log.info(`Closed the access point that an update left open on ${addr}`);
    }
  }

  /** False if it is worth another try: the gateway may be connecting, or the device restarting. */
  async #finishTurn(addr: string): Promise<boolean> {
    const { radio, repository } = this.deps;
    const target = this.#targetAt(addr);
    const owedRestart = new JournalEntry(repository, OWED_RESTARTS, addr);
    const isLowered = repository.get(LOWERED_SECURITY, addr) !== undefined;
    if (!target || !(isLowered || owedRestart.value)) return true;
    if (!await radio.regroup(addr)) return false;
    if (isLowered) await this.#restoreSecurity(target);
    if (owedRestart.value && await radio.reboot(addr)) owedRestart.clear();
    return true;
  }

  /** An unlocked device asks for no password, so this works unless it has a PIN. */
  async #restoreSecurity(target: UpdateTarget): Promise<void> {
    const { repository } = this.deps;
    const { name } = target.device;
    const access = parseInput(AccessRequest, repository.setting(LAST_ACCESS));
    const connections = new Connections(this.deps, access);
    if (!target.url && await connections.isGuided()) return;
    const cancel = this.#pause.signal;
    const { route, security } = await connections.open(target, { announce: () => {}, cancel });
    try {
      await route.enter(cancel);
      await security.restore();
      this.log.info(`Put back the security settings of ${name}`);
    } catch (error) {
      this.log.warn(`Could not put back the security settings of ${name}: ${errorMessage(error)}`);
    }
    await route.close();
  }

  #targetAt(addr: string): UpdateTarget | undefined {
    const { repository } = this.deps;
    const device = repository.get(DEVICES, addr);
    return device && toTargets(repository, [device])[0];
  }
}
