import type { Cancel } from "../base/clock.ts";
import type { Fleet } from "../fleet/fleet.ts";
import { NETWORKS } from "../networks/network_records.ts";
import type { Radios } from "../radio/radios.ts";
import type { Show } from "../show/show.ts";
import { type Device, DEVICES, WIFI_NETWORK_ID } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Control } from "./control.ts";
import { Counter, family, Histogram, type Labels, type Sample } from "./prometheus.ts";

export interface MetricsDependencies {
  readonly repository: Repository;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly show: Show;
  readonly control: Control;
}

const LATENESS_BUCKETS = [0.001, 0.003, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1];
const PRESENCES = ["online", "overdue", "offline", "unknown"] as const;

/** Counts from the host's start, and reads the rest when asked. */
export class Metrics {
  readonly #packets = new Counter();
  readonly #airtime = new Counter();
  readonly #commands = new Counter();
  readonly #lateness = new Histogram(LATENESS_BUCKETS);
  readonly #stops: Cancel[];

  constructor(private readonly deps: MetricsDependencies) {
    this.#stops = [
      deps.radios.sent.on(({ networkId: network, outcome, airtimeMs, endAt }) => {
        const delivered = outcome.ok && outcome.missed?.length ? "missed_some" : "sent";
        this.#packets.add({ network, outcome: outcome.ok ? delivered : outcome.reason });
        this.#airtime.add({ network }, airtimeMs / 1000);
        if (outcome.ok && endAt !== undefined) {
          this.#lateness.observe(Math.max(0, outcome.endedAt - endAt) / 1000);
        }
      }),
      deps.show.activity.added.on(({ source, outcome }) => this.#commands.add({ source, outcome })),
    ];
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  /** In the text format of Prometheus. */
  render(): string {
    const families = [...this.#radioFamilies(), ...this.#showFamilies(), ...this.#nodeFamilies()];
    return families.join("");
  }

  #radioFamilies(): string[] {
    const { repository, radios } = this.deps;
    const names = [...repository.list(NETWORKS), { id: WIFI_NETWORK_ID, name: "WiFi lights" }];
    const airtime = (member: "usedMs" | "limitMs"): Sample[] =>
      radios.airtime().map((use) => [{ network: use.networkId }, use[member] / 1000]);
    const connected = names
      .map((
        { id, name },
      ): Sample => [{ network: id, name }, radios.get(id).scheduler.transmitter ? 1 : 0])
      .filter(([{ network }, isUp]) => isUp || network !== WIFI_NETWORK_ID);
    return [
      family("network_up", "gauge", "Whether a network can send.", connected),
      family("packets_total", "counter", "Packets by outcome.", this.#packets.samples()),
      family("airtime_seconds_total", "counter", "Time on air.", this.#airtime.samples()),
      family("airtime_used_seconds", "gauge", "Time on air in the last hour.", airtime("usedMs")),
      family("airtime_limit_seconds", "gauge", "Time on air allowed an hour.", airtime("limitMs")),
    ];
  }

  #showFamilies(): string[] {
    const { show, control } = this.deps;
    const messages = Object.values(control.dispatchers).flatMap(({ source, counts }) =>
      Object.entries(counts).map(([outcome, count]): Sample => [{ source, outcome }, count])
    );
    const lateness = "How long after its deadline a timed packet ended on air.";
    const { blackout, safetyStop } = show.authority.latches;
    return [
      family("cue_lateness_seconds", "histogram", lateness, this.#lateness.samples()),
      family("commands_total", "counter", "Activity log entries.", this.#commands.samples()),
      family("outside_messages_total", "counter", "OSC and MQTT messages.", messages),
      family("blackout", "gauge", "Whether blackout is on.", [[{}, Number(blackout)]]),
      family("safety_stop", "gauge", "Whether a safety stop is held.", [[{}, Number(safetyStop)]]),
    ];
  }

  #nodeFamilies(): string[] {
    const { repository, fleet: { telemetry } } = this.deps;
    const devices = repository.list(DEVICES);
    const byPresence = Map.groupBy(devices, (device) => telemetry.presence(device));
    const nodes = PRESENCES.map((
      presence,
    ): Sample => [{ presence }, byPresence.get(presence)?.length ?? 0]);
    const perNode = (read: (device: Device) => number | boolean | undefined): Sample[] =>
      devices.flatMap((device): Sample[] => {
        const value = read(device);
        const labels: Labels = { addr: device.addr, name: device.name };
        return value === undefined ? [] : [[labels, Number(value)]];
      });
    const online = perNode((device) => telemetry.isOnline(device));
    const volts = perNode((device) => telemetry.of(device).voltageMv / 1000 || undefined);
    const low = perNode((device) => telemetry.battery(device)?.isLow);
    const signal = perNode((device) => telemetry.of(device).nodeRssi || undefined);
    return [
      family("nodes", "gauge", "Nodes by presence.", nodes),
      family("node_online", "gauge", "Whether a node is online or merely overdue.", online),
      family("node_battery_volts", "gauge", "The last battery reading.", volts),
      family("node_battery_low", "gauge", "Whether the battery is low for its cell count.", low),
      family("node_signal_dbm", "gauge", "The signal that a node last reported.", signal),
    ];
  }
}
