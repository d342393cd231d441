import { Emitter } from "../base/emitter.ts";
import type { Cancel } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { PortError, PortFault } from "../radio/links/port_error.ts";
import { DEVICES } from "../state/fleet_records.ts";
import { type Binding, type BindingDependencies, Bindings } from "./bindings.ts";
import type { Connection } from "./connection.ts";
import {
  type MasterSnapshot,
  MasterState,
  NO_MASTER,
  type StateReport,
  stateReport,
  UNKNOWN_STATE,
} from "./master_state.ts";
import { NETWORKS, radioNetworks } from "./network_records.ts";
import { PortWatcher, type PortWatcherDependencies } from "./port_watcher.ts";

export type GatewaysDependencies = PortWatcherDependencies & BindingDependencies;

interface Problem {
  readonly fault: PortFault | "none_found" | "unbound";
  readonly message: string;
}

export interface GatewayError {
  readonly ts: number;
  readonly reason: string;
  readonly origin: "auto" | "manual";
  readonly code: "HOST_ERROR" | "NOT_FOUND" | "PORT_BUSY" | "LINK_LOST";
  /** Finer than `code`, whose values are the Python host's. */
  readonly fault: Problem["fault"];
  readonly failure_count: number;
  /** Always null: ports are watched all the time, with no back-off to report. */
  readonly next_retry_in_s: null;
}

export interface GatewaySnapshot {
  /** Whether any gateway serves a network. Another may have failed all the same. */
  readonly ready: boolean;
  readonly last_error: GatewayError | null;
  readonly failure_count: number;
  readonly retry_attempt: 0;
}

const WORTH_TELLING: readonly PortFault[] = ["old_firmware", "permission", "busy", "other"];

function noneFound(failures: readonly PortError[]): Problem {
  const tried = failures.find(({ fault }) => fault === "silent" || fault === "left_alone");
  const cure = tried?.message ?? "Plug one into a USB port; it is picked up by itself.";
  return { fault: "none_found", message: `No gateway was found. ${cure}` };
}

/** The gateways as a whole: which are connected, which network each serves, and what is wrong. */
export class Gateways {
  /** The snapshot has changed. For any change to a single gateway, see `bindings.changed`. */
  readonly changed: Emitter<GatewaySnapshot> = new Emitter();
  readonly detached: Emitter<{ mac: string | null; reason: string }> = new Emitter();
  /** The state of any gateway has changed. */
  readonly stateChanged: Emitter = new Emitter();
  /** Of the main gateway. */
  readonly master: MasterState;
  readonly #others = new WeakMap<Connection, MasterState>();
  readonly bindings: Bindings;
  readonly #watcher: PortWatcher;
  /** Gateways that went away, by MAC, until they are back or no longer waited for. */
  readonly #lost = new Map<string, PortError>();
  #snapshot: GatewaySnapshot = {
    ready: false,
    last_error: null,
    failure_count: 0,
    retry_attempt: 0,
  };
  #unwatch: Cancel | undefined;
  #hasLooked = false;

  constructor(private readonly deps: GatewaysDependencies) {
    this.master = new MasterState(deps.clock);
    this.master.changed.on(() => this.stateChanged.emit());
    this.bindings = new Bindings(deps);
    this.#watcher = new PortWatcher(deps);
    this.#watcher.connected.on((connection) => this.#add(connection));
    this.#watcher.lost.on(({ connection, error }) => this.#remove(connection, error));
    this.#watcher.settled.on((connections) => {
      this.#hasLooked = this.#unwatch !== undefined;
      if (connections.length > 0) this.bindings.allowAdoption(connections);
      else this.#report("auto");
    });
    this.bindings.changed.on(() => this.#report("auto"));
  }

  /** Resolves after the first attempt, whatever came of it. */
  async start(): Promise<void> {
    const unwatch = [
      this.deps.repository.watch([NETWORKS], () => this.bindings.update()),
      // Whether a new gateway may be a spare depends on which networks have devices.
      this.deps.repository.watch([DEVICES], () => {
        if (this.bindings.list().some(({ state }) => state === "unbound")) this.bindings.update();
      }),
    ];
    this.#unwatch = () => unwatch.forEach((cancel) => cancel());
    await this.#watcher.start();
  }

  async close(): Promise<void> {
    this.#unwatch?.();
    this.#unwatch = undefined;
    this.#hasLooked = false;
    const { connections } = this.#watcher;
    await this.#watcher.close();
    for (const connection of connections) this.bindings.remove(connection);
  }

  snapshot(): GatewaySnapshot {
    return this.#snapshot;
  }

  masterOf(networkId: string): MasterSnapshot {
    const connection = this.bindings.connectionOf(networkId);
    if (!connection) return NO_MASTER;
    const state = connection === this.bindings.main ? this.master : this.#others.get(connection);
    return state?.snapshot() ?? NO_MASTER;
  }

  /** Looks for gateways now. One that works is left alone. */
  async retry(): Promise<GatewaySnapshot> {
    await this.#watcher.retry();
    this.#report("manual");
    return this.#snapshot;
  }

  /** Stops reporting a lost gateway, or all of them, as a fault. Returns their MACs. */
  stopWaiting(mac?: string): string[] {
    const macs = [...this.#lost.keys()].filter((lost) => lost.endsWith(mac ?? ""));
    for (const lost of macs) this.#lost.delete(lost);
    this.#report("auto");
    return macs;
  }

  /** The MACs of networks' gateways that are not connected. */
  missing(): string[] {
    return radioNetworks(this.deps.repository)
      .flatMap(({ id, gatewayMac }) => this.bindings.connectionOf(id) ? [] : gatewayMac ?? []);
  }

  /** By whole MAC or its last three bytes; the main gateway if none is given. */
  require(mac?: string): Binding {
    const binding = this.bindings.list().find(({ connection }) =>
      mac === undefined ? connection === this.bindings.main : connection.mac?.endsWith(mac)
    );
    if (binding) return binding;
    throw mac === undefined
      ? new RequestError("unavailable", "no gateway is connected")
      : new RequestError("not_found", `gateway ${mac} is not connected`);
  }

  async queryState(
    connection: Connection | undefined = this.bindings.main,
  ): Promise<StateReport & { ok: boolean }> {
    const report = await connection?.driver.ask({ op: "GW_STATE_REQUEST" }, "EV_STATE_REPORT");
    return report ? { ok: true, ...stateReport(report) } : { ok: false, ...UNKNOWN_STATE };
  }

  #add(connection: Connection): void {
    this.deps.log.info(`Gateway ${connection.mac ?? "without a MAC"} is at ${connection.port}`);
    this.#lost.delete(connection.mac ?? connection.port);
    const own = new MasterState(this.deps.clock);
    own.changed.on(() => this.stateChanged.emit());
    this.#others.set(connection, own);
    connection.driver.messages.on((message) => {
      const state = connection === this.bindings.main ? this.master : own;
      if (!connection.driver.isDiscreet) state.noteMessage(message);
      if (message.op === "EV_RF_CHANGED" && !connection.isAway) this.bindings.update();
    });
    this.bindings.add(connection);
  }

  #remove(connection: Connection, error: PortError): void {
    if (connection === this.bindings.main) this.master.noteLoss(error.message);
    this.#lost.set(connection.mac ?? connection.port, error);
    this.detached.emit({ mac: connection.mac, reason: error.message });
    this.bindings.remove(connection);
  }

  #problem(): Problem | undefined {
    const { failures } = this.#watcher;
    const isReady = this.bindings.main !== undefined;
    const question = isReady ? undefined : this.bindings.list()[0]?.question;
    if (question) return { fault: "unbound", message: `${question} See Settings, Networks.` };
    if (this.deps.portNames.length > 0) return failures[0];
    const missing = this.missing();
    const lost = [...this.#lost].find(([mac]) => !isReady || missing.includes(mac))?.[1];
    // While a gateway works, a busy or locked port is most likely some other device.
    const telling = isReady ? WORTH_TELLING.slice(0, 1) : WORTH_TELLING;
    const failure = failures.find(({ fault }) => telling.includes(fault));
    return failure ?? lost ?? (isReady ? undefined : noneFound(failures));
  }

  #report(origin: GatewayError["origin"]): void {
    const before = this.#snapshot;
    const ready = this.bindings.main !== undefined;
    const problem = this.#hasLooked ? this.#problem() : undefined;
    const error = problem ? this.#errorFor(problem, origin) : null;
    if (ready === before.ready && error === before.last_error) return;
    if (error && error.reason !== before.last_error?.reason) this.deps.log.warn(error.reason);
    const failure_count = error?.failure_count ?? 0;
    this.#snapshot = { ready, last_error: error, failure_count, retry_attempt: 0 };
    this.changed.emit(this.#snapshot);
  }

  /** An outage counts once, and once more for each retry by hand. */
  #errorFor({ fault, message }: Problem, origin: GatewayError["origin"]): GatewayError {
    const last = this.#snapshot.last_error;
    if (last && origin === "auto" && last.reason === message) return last;
    return {
      ts: this.deps.clock.wallTime() / 1000,
      reason: message,
      origin,
      code: this.#codeOf(fault),
      fault,
      failure_count: last ? last.failure_count + Number(origin === "manual") : 1,
      next_retry_in_s: null,
    };
  }

  #codeOf(fault: Problem["fault"]): GatewayError["code"] {
    if (fault === "busy") return "PORT_BUSY";
    if (fault === "none_found") return "NOT_FOUND";
    return fault === "lost" && this.deps.portNames.length === 0 ? "LINK_LOST" : "HOST_ERROR";
  }
}
