import type { Cancel } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import { DEVICES } from "../state/fleet_records.ts";
import { hostWifiEntry, JournalEntry, OPEN_ACCESS_POINTS } from "./journal.ts";
import { setAccessPoint } from "./node/routes.ts";
import type { ConnectionDependencies } from "./run/connections.ts";
import { restoreHostWifi } from "./wifi/nmcli_profile.ts";

/** Soon at first, while the gateway connects; then seldom, since each try costs airtime. */
const PAUSES_MS = [1000, 5000, 15_000, 60_000];
const LONG_PAUSE_MS = 600_000;

/** Undoes what a crash or a silent node left in the journal, and keeps trying until it is done. */
export class Recovery {
  #cancelTimer: Cancel | undefined;
  #sweep: Promise<void> = Promise.resolve();
  #isPaused = true;

  constructor(private readonly deps: ConnectionDependencies & { readonly log: Log }) {}

  resume(): void {
    this.#isPaused = false;
    this.#schedule(0);
  }

  /** Resolves once nothing is in progress, so that a run has the WiFi and the nodes to itself. */
  pause(): Promise<void> {
    this.#isPaused = true;
    this.#cancelTimer?.();
    return this.#sweep;
  }

  #schedule(round: number): void {
    const { clock, log, repository } = this.deps;
    const hasWork = hostWifiEntry(repository).value || repository.list(OPEN_ACCESS_POINTS).length;
    if (this.#isPaused || !hasWork) return;
    this.#cancelTimer = clock.after(PAUSES_MS[round] ?? LONG_PAUSE_MS, () => {
      this.#sweep = this.#undo()
        .catch((error) => log.warn("Could not tidy up after an update", error))
        .then(() => this.#schedule(round + 1));
    });
  }

  async #undo(): Promise<void> {
    const { log, nmcli, radio, repository } = this.deps;
    await restoreHostWifi(nmcli, hostWifiEntry(repository))
      .catch((error) => log.warn("The computer's WiFi was not put back", error));
    for (const { key: addr } of repository.list(OPEN_ACCESS_POINTS)) {
      if (this.#isPaused) return;
      const isKnown = repository.get(DEVICES, addr) !== undefined;
      if (isKnown && !await setAccessPoint(radio, addr, false)) continue;
      new JournalEntry(repository, OPEN_ACCESS_POINTS, addr).clear();
      if (isKnown) log.info(`Closed the access point that an update left open on ${addr}`);
    }
  }
}
