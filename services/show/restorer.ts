import type { Request } from "../../protocol/requests.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Devices } from "../fleet/devices.ts";
import { type Priority, urgency } from "../radio/priority.ts";
import type { Radios } from "../radio/radios.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import type { Device } from "../state/fleet_records.ts";
import type { Looks } from "./looks.ts";
import { type Doubt, doubts, type Repair, restorePackets } from "./restore_packets.ts";
import { isAddressed, type Stage } from "./stage.ts";

export interface RestorerDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly looks: Looks;
  readonly stage: Stage;
  /** Under blackout and before a race start nothing is restored; `resume` picks it up after. */
  readonly isPaused: () => boolean;
}

interface Order {
  readonly doubt: Doubt;
  readonly priority: Priority;
}

/** Brings nodes to the look they should have: after a reboot, a blackout or a short cue. */
export class Restorer {
  readonly #deps: RestorerDeps;
  readonly #orders = new Map<string, Order>();
  /** Until when a short cue has each node. */
  readonly #covered = new Map<string, number>();
  #working: Promise<FailureReason | undefined> | undefined;
  #pass: { controller: AbortController; devices: readonly Device[] } | undefined;
  #cancelWake: Cancel | undefined;
  #isUpkeepUnderWay = false;

  constructor(deps: RestorerDeps) {
    this.#deps = deps;
    // A packet worked out before a newer command would undo that command.
    deps.stage.sent.on(({ request, layer }) => {
      if (
        layer === "wanted" && this.#pass?.devices.some((device) => isAddressed(request, device))
      ) this.interrupt();
    });
    deps.radios.attachmentChanged.on(({ isAttached }) => {
      if (isAttached) this.resume();
    });
  }

  isPending({ addr }: Device): boolean {
    return this.#orders.has(addr) || this.#covered.has(addr);
  }

  /** Resolves when all that can be sent now is, with the reason if some of it failed. */
  restore(devices: readonly Device[], order: Order): Promise<FailureReason | undefined> {
    for (const { addr } of devices) {
      const earlier = this.#orders.get(addr) ?? order;
      this.#orders.set(addr, {
        doubt: doubts(earlier.doubt, order.doubt) ? earlier.doubt : order.doubt,
        priority: urgency(earlier.priority) < urgency(order.priority)
          ? earlier.priority
          : order.priority,
      });
    }
    // Upkeep may wait long for its turn, and nothing more urgent should wait behind it.
    if (order.priority !== "upkeep" && this.#isUpkeepUnderWay) this.interrupt();
    return this.resume();
  }

  /** Leaves these nodes alone until `time`, then gives them back the look underneath. */
  cover(devices: readonly Device[], time: number): void {
    for (const { addr } of devices) this.#covered.set(addr, time);
    this.interrupt();
    this.restore(devices, { doubt: "nothing", priority: "command" });
  }

  /** Withdraws the waiting packet, to work it out afresh. */
  interrupt(): void {
    this.#pass?.controller.abort();
  }

  resume(): Promise<FailureReason | undefined> {
    return this.#working ??= this.#work();
  }

  close(): void {
    this.#orders.clear();
    this.#cancelWake?.();
    this.interrupt();
  }

  async #work(): Promise<FailureReason | undefined> {
    // Orders given in one go are served in one pass.
    await undefined;
    const failed = new Set<string>();
    let failure: FailureReason | undefined;
    for (let due = this.#due(failed); due.length > 0; due = this.#due(failed)) {
      const controller = new AbortController();
      this.#pass = { controller, devices: due };
      await Promise.all(
        [...Map.groupBy(due, ({ networkId }) => networkId)].map(async ([networkId, devices]) => {
          const reason = await this.#restoreOn(networkId, devices, controller.signal);
          if (reason === undefined || reason === "cancelled") return;
          failed.add(networkId);
          failure = reason;
        }),
      );
    }
    this.#pass = this.#working = undefined;
    return failure;
  }

  /** The most urgent of the devices that can be served now. Sets a timer for those that must wait. */
  #due(failedNetworks: ReadonlySet<string>): Device[] {
    const { clock, devices, looks, isPaused } = this.#deps;
    this.#cancelWake?.();
    if (isPaused()) return [];
    const ready: { device: Device; rank: number }[] = [];
    let wakeAt = Infinity;
    for (const [addr, { priority }] of this.#orders) {
      const device = devices.find(addr);
      if (!device) {
        this.#orders.delete(addr);
        this.#covered.delete(addr);
      }
      if (!device || failedNetworks.has(device.networkId)) continue;
      const { wanted, shown } = looks.of(device);
      // A CONTROL would cancel a cascade that is counting down, or a locate that is flashing.
      const readyAt = Math.max(
        this.#covered.get(addr) ?? 0,
        wanted.countdown?.deadline ?? 0,
        shown.indicator?.until ?? 0,
      );
      if (readyAt > clock.now()) wakeAt = Math.min(wakeAt, readyAt);
      else ready.push({ device, rank: urgency(priority) });
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = clock.after(wakeAt - clock.now(), () => this.resume());
    }
    const mostUrgent = ready.reduce((least, { rank }) => Math.min(least, rank), Infinity);
    this.#isUpkeepUnderWay = mostUrgent === urgency("upkeep");
    return ready.filter(({ rank }) => rank === mostUrgent).map(({ device }) => device);
  }

  async #restoreOn(
    networkId: string,
    due: readonly Device[],
    signal: AbortSignal,
  ): Promise<FailureReason | undefined> {
    const { looks, stage, radios } = this.#deps;
    const orders = new Map(due.map(({ addr }) => [addr, this.#orders.get(addr) as Order]));
    const repairs = new Map<string, Repair>(
      [...orders].map(([addr, { doubt }]) => [addr, { ...looks.of({ addr }), doubt }]),
    );
    const packets = restorePackets(stage.devicesOn(networkId), repairs);
    const { priority = "upkeep" } = orders.values().next().value ?? {};
    const finishAllBut = (unsent: readonly Request[]): void => {
      for (const device of due) {
        const isServed = this.#orders.get(device.addr) === orders.get(device.addr) &&
          !unsent.some((request) => isAddressed(request, device));
        if (isServed && this.#orders.delete(device.addr)) this.#covered.delete(device.addr);
      }
    };
    for (const [index, request] of packets.entries()) {
      const delivery = await stage.send(request, {
        priority,
        signal,
        layer: "shown",
        radios: [radios.get(networkId)],
      });
      if (delivery.ok) continue;
      finishAllBut(packets.slice(index));
      return delivery.reason;
    }
    finishAllBut([]);
    return undefined;
  }
}
