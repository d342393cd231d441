import { resolve } from "node:path";
import type { Clock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import { loadModule, type Pause } from "../base/first_use.ts";
import type { Log } from "../base/log.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { Launch } from "./bridge_process.ts";
import type { Pairing } from "./messages.ts";
import type { BridgeState, SupervisorOptions } from "./supervisor.ts";

export interface MatterSettings {
  readonly enabled: boolean;
  readonly port: number;
}

export type MatterStatus = MatterSettings & Pairing & {
  readonly state: "off" | BridgeState["state"];
  readonly problem: string | null;
};

export interface MatterDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly dataDir: string;
  readonly pause: () => Pause;
  readonly lendToken: SupervisorOptions["lendToken"];
  readonly forgetWaitingCommands: () => void;
  /** By default, a real child process. */
  readonly launch?: Launch;
}

const SETTINGS: Setting<MatterSettings> = defineSetting("host", "matter", {
  enabled: false,
  port: 5540,
});

/** Switches the Matter bridge on and off. Nothing else of it loads until then. */
export class Matter {
  readonly changed: Emitter = new Emitter();
  readonly #folder: string;
  #origin: string | undefined;
  #bridge: BridgeState = { state: "starting" };
  #running = new AbortController();
  /** Resolves when no bridge is left, so that two never share the folder. */
  #ended: Promise<unknown> = Promise.resolve();

  constructor(private readonly deps: MatterDependencies) {
    this.#folder = resolve(deps.dataDir, "matter");
  }

  get status(): MatterStatus {
    const settings = this.deps.repository.setting(SETTINGS);
    const { state, problem = null, pairing } = settings.enabled
      ? this.#bridge
      : { state: "off" as const };
    return { ...settings, state, problem, codes: null, controllers: [], ...pairing };
  }

  /** The bridge is a client of the API, so it starts once that is served. */
  servedAt(origin: string): void {
    this.#origin = origin;
    void this.#restart();
  }

  /** Returns once saved. How the bridge fares shows in `status`. */
  configure(changes: Partial<MatterSettings>): void {
    const before = this.deps.repository.setting(SETTINGS);
    const settings = { ...before, ...changes };
    this.deps.repository.put(SETTINGS, settings);
    const isSame = settings.enabled === before.enabled && settings.port === before.port;
    if (!isSame || this.#bridge.state === "failed") void this.#restart();
  }

  /** Forgets every paired app, and takes a new identity and pairing code. */
  reset(): Promise<void> {
    return this.#restart(() =>
      Deno.remove(this.#folder, { recursive: true }).catch((cause) => {
        if (cause instanceof Deno.errors.NotFound) return;
        const message = `The Matter pairings could not be removed: ${errorMessage(cause)}`;
        throw new RequestError("storage", message, { cause });
      })
    );
  }

  async close(): Promise<void> {
    this.#origin = undefined;
    await this.#restart();
  }

  #restart(whileDown?: () => Promise<void>): Promise<void> {
    this.#running.abort();
    this.deps.forgetWaitingCommands();
    const { signal } = this.#running = new AbortController();
    const tell = (bridge: BridgeState): void => {
      if (signal.aborted || JSON.stringify(bridge) === JSON.stringify(this.#bridge)) return;
      this.#bridge = bridge;
      this.changed.emit();
    };
    this.#bridge = { state: "starting" };
    this.changed.emit();
    const down = this.#ended.then(() => whileDown?.());
    this.#ended = Promise.allSettled([down]).then(() => this.#run(signal, tell)).catch((error) => {
      this.deps.log.error("The Matter bridge could not be run", error);
      tell({ state: "failed", problem: errorMessage(error) });
    });
    return down;
  }

  async #run(signal: AbortSignal, tell: SupervisorOptions["tell"]): Promise<void> {
    const { clock, log, repository, dataDir, pause, lendToken, launch } = this.deps;
    const origin = this.#origin;
    if (signal.aborted || !origin) return;
    const { enabled, port } = repository.setting(SETTINGS);
    if (!enabled) return;
    const { supervise } = await loadModule<typeof import("./supervisor.ts")>(
      import.meta.resolve("./supervisor.ts"),
      pause(),
    );
    const setup = { origin, port, folder: this.#folder };
    await supervise({ clock, log, dataDir, pause, lendToken, launch, setup, signal, tell });
  }
}
