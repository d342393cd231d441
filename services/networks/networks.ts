import type { RfConfig } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel } from "../base/clock.ts";
import { loadModuleNow } from "../base/first_use.ts";
import type { AirtimeUse } from "../radio/airtime_budget.ts";
import type { UdpSettings } from "../radio/links/udp_transmitter.ts";
import { rulesFor } from "../radio/sub_bands.ts";
import type { Binding } from "./bindings.ts";
import type { ChannelScan } from "./channel_scan.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { type EthernetDependencies, EthernetLinks } from "./ethernet.ts";
import { type Network, NETWORKS } from "./network_records.ts";
import { timeNewGateways } from "./overhead_timing.ts";
import { Rivals } from "./rivals.ts";
import { AWAY_GATEWAYS, CHANNEL_CHANGES } from "./unfinished_work.ts";

export interface NetworksOptions
  extends Omit<NetworkDependencies, "closing">, EthernetDependencies {
  /** What a new Ethernet network is given. A simulated track keeps them on loopback. */
  readonly lanDefaults: UdpSettings;
  readonly upkeep: boolean;
}

export interface NetworkStatus {
  readonly network: Network;
  /** Whether packets can be sent on it. */
  readonly isLive: boolean;
  readonly binding: Binding | undefined;
  readonly deviceCount: number;
  readonly airtime: AirtimeUse | undefined;
  /** Where its radio settings, stored or in use, break the rules. */
  readonly warnings: readonly string[];
  readonly rivals: readonly string[];
  readonly isChangingChannel: boolean;
  /** Why an Ethernet network is not live. */
  readonly problem: string | undefined;
}

const RECOVERY_RETRY_MS = 3000;

function load<Module>(path: string): Module {
  return loadModuleNow(import.meta.resolve(path));
}

function breaches(...tunings: (RfConfig | null)[]): string[] {
  return [...new Set(tunings.flatMap((rf) => rf ? rulesFor(rf).warnings : []))];
}

/** Everything about networks beyond their gateways' connections. */
export class Networks {
  readonly changed: Emitter = new Emitter();
  /** What the commands in this folder take as their first argument. */
  readonly deps: NetworkDependencies;
  readonly lanDefaults: UdpSettings;
  readonly ethernet: EthernetLinks;
  readonly #rivals: Rivals;
  readonly #hasUpkeep: boolean;
  readonly #closing = new AbortController();
  readonly #subscriptions: Cancel[] = [];
  #scan: ChannelScan | undefined;
  #cancelRecovery: Cancel | undefined;

  constructor(options: NetworksOptions) {
    const { clock, log, repository, radios, gateways, fleet, simulatedLanPort } = options;
    this.deps = {
      clock,
      log,
      repository,
      radios,
      gateways,
      fleet,
      requireLightsAllowed: options.requireLightsAllowed,
      isBlackout: options.isBlackout,
      closing: this.#closing.signal,
    };
    this.lanDefaults = options.lanDefaults;
    this.#hasUpkeep = options.upkeep;
    this.ethernet = new EthernetLinks({ clock, log, repository, radios, simulatedLanPort });
    this.#rivals = new Rivals(this.deps);
    for (const source of [this.ethernet, this.#rivals, gateways.bindings]) {
      source.changed.on(() => this.changed.emit());
    }
  }

  get scan(): ChannelScan {
    return this.#scan ??=
      new (load<typeof import("./channel_scan.ts")>("./channel_scan.ts").ChannelScan)(this.deps);
  }

  /** Call after the gateways have started. */
  async start(): Promise<void> {
    const { repository, gateways } = this.deps;
    this.#subscriptions.push(
      repository.watch([NETWORKS], () => this.ethernet.update()),
      gateways.bindings.changed.on(() => this.#recoverIn(0)),
    );
    if (!this.#hasUpkeep) this.#subscriptions.push(timeNewGateways(this.deps));
    await this.ethernet.update();
    this.#recoverIn(0);
  }

  /** Call before the running task is awaited. A channel change is left to resume at the next start. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#cancelRecovery?.();
    for (const cancel of this.#subscriptions) cancel();
    await this.ethernet.close();
  }

  list(): NetworkStatus[] {
    const { repository, radios, gateways, fleet } = this.deps;
    const bindings = gateways.bindings.list();
    const devices = Map.groupBy(fleet.devices.list(), ({ networkId }) => networkId);
    return repository.list(NETWORKS).map((network) => ({
      network,
      isLive: radios.get(network.id).scheduler.transmitter !== undefined,
      binding: bindings.find((binding) => binding.network?.id === network.id),
      deviceCount: devices.get(network.id)?.length ?? 0,
      airtime: network.kind === "rf" ? radios.airtimeOf(network.id) : undefined,
      warnings: network.kind === "rf" ? breaches(network.rf, radios.rfOf(network.id)) : [],
      rivals: this.#rivals.on(network.id),
      isChangingChannel: repository.get(CHANNEL_CHANGES, network.id) !== undefined,
      problem: this.ethernet.problemOf(network.id),
    }));
  }

  #recoverIn(delayMs: number): void {
    const { repository, clock } = this.deps;
    const isNeeded = repository.list(CHANNEL_CHANGES).length > 0 ||
      repository.list(AWAY_GATEWAYS).length > 0;
    if (!isNeeded || this.#cancelRecovery || this.#closing.signal.aborted) return;
    this.#cancelRecovery = clock.after(delayMs, async () => {
      await this.#recover().catch((error) => this.deps.log.debug("Cannot recover yet", error));
      this.#cancelRecovery = undefined;
      this.#recoverIn(RECOVERY_RETRY_MS);
    });
  }

  /** Finishes what a crash or a lost gateway left half done. */
  async #recover(): Promise<void> {
    const { repository, gateways, fleet } = this.deps;
    for (const { connection } of gateways.bindings.list()) {
      const home = repository.get(AWAY_GATEWAYS, connection.mac ?? "")?.home;
      if (!home || connection.isAway) continue;
      await load<typeof import("./borrowed_gateway.ts")>("./borrowed_gateway.ts")
        .withBorrowedGateway(
          this.deps,
          connection,
          (borrowed) => borrowed.moveHome(home, { persist: false }),
        );
    }
    const change = repository.list(CHANNEL_CHANGES)
      .find(({ networkId }) => gateways.bindings.connectionOf(networkId));
    if (!change || fleet.tasks.isBusy) return;
    load<typeof import("./channel_change.ts")>("./channel_change.ts").resumeChannelChange(
      this.deps,
      change,
    );
  }
}
