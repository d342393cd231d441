import { Emitter } from "../base/emitter.ts";
import { type Cancel, type Clock, every } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Grounds, PortFinder } from "../radio/link.ts";
import { PortError } from "../radio/links/port_error.ts";
import type { Repository } from "../state/repository.ts";
import { Connection } from "./connection.ts";
import { REMEMBERED_PORTS } from "./remembered_ports.ts";

export interface PortWatcherDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly ports: PortFinder;
  /** The ports to use. With none, likely USB ports are probed, then the remembered ones. */
  readonly portNames: readonly string[];
  /** Probes USB ports whatever their ids. */
  readonly probeAll?: boolean;
}

const LOOK_INTERVAL_MS = 500;
/** A stranger that restarts whenever its port is opened is left alone after so many. */
const MOST_SLIPS = 3;

/** Keeps a connection open to every gateway that can be reached. */
export class PortWatcher {
  readonly connected: Emitter<Connection> = new Emitter();
  readonly lost: Emitter<{ connection: Connection; error: PortError }> = new Emitter();
  /** Ports that were tried together have all answered or failed. */
  readonly settled: Emitter<readonly Connection[]> = new Emitter();
  readonly #connections = new Map<string, Connection>();
  readonly #failures = new Map<string, PortError>();
  readonly #attempts = new Map<string, Promise<Connection | undefined>>();
  readonly #probing = new Set<Connection>();
  readonly #hadGateway = new Set<string>();
  /** How often each port went away while it was being probed. */
  readonly #slips = new Map<string, number>();
  #stopLooking: Cancel | undefined;
  #isClosed = false;
  #listingError: string | undefined;

  constructor(private readonly deps: PortWatcherDependencies) {}

  get connections(): Connection[] {
    return [...this.#connections.values()];
  }

  /** Why each port that is not connected failed last. */
  get failures(): PortError[] {
    return [...this.#failures.values()];
  }

  async start(): Promise<void> {
    this.#stopLooking = every(this.deps.clock, LOOK_INTERVAL_MS, () => this.#look(false));
    await this.#look(true);
  }

  /** Tries every port that is not connected, also those that were given up. */
  async retry(): Promise<void> {
    await this.#look(true);
  }

  async close(): Promise<void> {
    this.#stopLooking?.();
    this.#isClosed = true;
    await Promise.all([...this.connections, ...this.#probing].map((each) => each.close()));
    await Promise.all(this.#attempts.values());
    this.#connections.clear();
  }

  async #look(isThorough: boolean): Promise<void> {
    const names = this.deps.portNames.length > 0 ? this.deps.portNames : await this.#listPorts();
    if (this.#isClosed) return;
    const remembered = this.#remembered().filter((name) => !names.includes(name));
    const gone = [...this.#failures.keys()]
      .filter((name) => !names.includes(name) && !remembered.includes(name));
    for (const name of gone) {
      this.#failures.delete(name);
      // The next device to get this name may be a stranger.
      this.#hadGateway.delete(name);
      this.#slips.delete(name);
    }
    const outcomes = await this.#attemptDue(names, isThorough);
    // A remembered path may be a link to a USB port, so the two are never opened together.
    const isFoundByUsb = [...this.#connections.keys(), ...this.#attempts.keys()]
      .some((name) => !this.#remembered().includes(name));
    if (!isFoundByUsb) outcomes.push(...await this.#attemptDue(remembered, isThorough));
    if (outcomes.length === 0 && gone.length === 0 && !isThorough) return;
    this.settled.emit(outcomes.filter((each) => each !== undefined));
  }

  #remembered(): readonly string[] {
    const isSearching = this.deps.portNames.length === 0 && !this.#isClosed;
    return isSearching ? this.deps.repository.setting(REMEMBERED_PORTS) : [];
  }

  #attemptDue(names: readonly string[], isThorough: boolean): Promise<(Connection | undefined)[]> {
    const due = [...new Set(names)].filter((name) =>
      !this.#isClosed && !this.#connections.has(name) && (isThorough || this.#isWorthTrying(name))
    );
    return Promise.all(due.map((name) => this.#attempt(name)));
  }

  /** Opening a port can reset whatever is behind it, such as a race timer: strangers get one try. */
  #isWorthTrying(name: string): boolean {
    if (this.#attempts.has(name)) return false;
    if (this.deps.portNames.includes(name) || this.#hadGateway.has(name)) return true;
    if ((this.#slips.get(name) ?? Infinity) <= MOST_SLIPS) return true;
    const fault = this.#failures.get(name)?.fault;
    if (fault === "busy") return this.#connections.size === 0;
    return fault !== "silent" && fault !== "old_firmware" && fault !== "left_alone";
  }

  async #listPorts(): Promise<readonly string[]> {
    try {
      return await this.deps.ports.list();
    } catch (error) {
      const message = errorMessage(error);
      if (message !== this.#listingError) this.deps.log.warn("Cannot list serial ports", error);
      this.#listingError = message;
      return [];
    }
  }

  #attempt(name: string): Promise<Connection | undefined> {
    const attempt = this.#attempts.get(name) ??
      this.#connect(name).finally(() => this.#attempts.delete(name));
    this.#attempts.set(name, attempt);
    return attempt;
  }

  async #connect(name: string): Promise<Connection | undefined> {
    let connection: Connection | undefined;
    try {
      const grounds = groundsFor(name, { ...this.deps, remembered: this.#remembered() });
      connection = new Connection(await this.deps.ports.open(name, grounds), this.deps.clock);
      this.#probing.add(connection);
      if (this.#isClosed) return void await connection.close();
      const isNamed = [...this.deps.portNames, ...this.#remembered()].includes(name);
      await connection.handshake({ needsIdentity: !isNamed });
      this.#keep(name, connection);
      return connection;
    } catch (error) {
      // A plug that slipped during the probe says nothing of what is behind it.
      if (connection?.isOpen === false) this.#slips.set(name, (this.#slips.get(name) ?? 0) + 1);
      else this.#slips.delete(name);
      await connection?.close();
      const isExplained = error instanceof PortError;
      const failure = isExplained ? error : new PortError("other", errorMessage(error), error);
      this.#failures.set(name, failure);
      return undefined;
    } finally {
      if (connection) this.#probing.delete(connection);
    }
  }

  #keep(name: string, connection: Connection): void {
    if (!connection.isOpen) throw lostError(name, "it went away while it was being opened");
    // A gateway that is back under another name has left its old port, noticed or not.
    const twin = this.connections.find(({ mac }) => mac !== null && mac === connection.mac);
    if (twin && this.deps.portNames.length > 0) {
      throw new PortError("other", `${name} and ${twin.port} are the same gateway. Name it once.`);
    }
    twin?.drop(`it is now at ${name}`);
    this.#failures.delete(name);
    this.#hadGateway.add(name);
    this.#connections.set(name, connection);
    connection.lost.on((reason) => {
      const error = lostError(name, reason);
      this.#connections.delete(name);
      this.#failures.set(name, error);
      this.lost.emit({ connection, error });
    });
    this.connected.emit(connection);
  }
}

export function groundsFor(
  name: string,
  { portNames, probeAll, remembered }:
    & Pick<PortWatcherDependencies, "portNames" | "probeAll">
    & { readonly remembered: readonly string[] },
): Grounds {
  if (portNames.includes(name)) return "named";
  return probeAll || remembered.includes(name) ? "asked" : "found";
}

function lostError(port: string, reason: string): PortError {
  return new PortError(
    "lost",
    `The gateway at ${port} was lost: ${reason}. It is picked up again as soon as it is back.`,
  );
}
