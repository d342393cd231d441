import type { Request } from "../../protocol/requests.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Devices } from "../fleet/devices.ts";
import { PRIORITIES, type Priority, urgency } from "../radio/priority.ts";
import type { Radios } from "../radio/radios.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import type { Device } from "../state/fleet_records.ts";
import type { Looks } from "./looks.ts";
import { type Doubt, doubts, type Repair, restorePackets } from "./reconcile/repair_packets.ts";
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

/** Devices that are restored together. */
interface Pass {
  readonly devices: readonly Device[];
  readonly priority: Priority;
}

/** Brings nodes to the look they should have: after a reboot, a blackout or a short cue. */
export class Restorer {
  readonly #deps: RestorerDeps;
  readonly #orders = new Map<string, Order>();
  /** Until when a short cue has each node. */
  readonly #covered = new Map<string, number>();
  #working: Promise<FailureReason | undefined> | undefined;
  #pass: Pass & { controller: AbortController } | undefined;
  #cancelWake: Cancel | undefined;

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
    if (this.#pass && urgency(order.priority) < urgency(this.#pass.priority)) this.interrupt();
    return this.resume();
  }

  /** Leaves these nodes alone until `time`, then gives them back the look underneath. */
  cover(devices: readonly Device[], time: number): void {
    for (const { addr } of devices) this.#covered.set(addr, time);
    this.interrupt();
    this.restore(devices, { doubt: "nothing", priority: "command" });
  }

  /** Drops the arms and countdowns that these nodes should have, also from a repair under way. */
  cancelPending(devices: readonly Device[]): void {
    const { looks } = this.#deps;
    const stale = devices.filter((device) =>
      this.isPending(device) && looks.of(device).wanted.armed
    );
    looks.cancelPending(devices);
    if (stale.length === 0) return;
    this.interrupt();
    // The packet on air may be one of those arms, so the nodes are looked at once more.
    void this.restore(stale, { doubt: "nothing", priority: "command" });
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
    for (let due = this.#due(failed); due; due = this.#due(failed)) {
      const controller = new AbortController();
      const how = { priority: due.priority, signal: controller.signal };
      this.#pass = { ...due, controller };
      await Promise.all(
        [...Map.groupBy(due.devices, ({ networkId }) => networkId)].map(
          async ([networkId, devices]) => {
            const send = (): Promise<FailureReason | undefined> =>
              this.#restoreOn(networkId, devices, how);
            // The operator's own commands cannot wait for a poll; repairs can.
            const { replies } = this.#deps.radios.get(networkId);
            const reason = await (how.priority === "command" ? send() : replies.inQuiet(how, send));
            if (reason === undefined || reason === "cancelled") return;
            failed.add(networkId);
            failure = reason;
          },
        ),
      );
    }
    this.#pass = this.#working = undefined;
    return failure;
  }

  /** The most urgent of the devices that can be served now. Sets a timer for those that must wait. */
  #due(failedNetworks: ReadonlySet<string>): Pass | undefined {
    const { clock, devices, looks, isPaused } = this.#deps;
    this.#cancelWake?.();
    if (isPaused()) return undefined;
    const ready = new Map<Priority, Device[]>(PRIORITIES.map((priority) => [priority, []]));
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
      else ready.get(priority)?.push(device);
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = clock.after(wakeAt - clock.now(), () => this.resume());
    }
    return [...ready].map(([priority, devices]) => ({ priority, devices })).find(({ devices }) =>
      devices.length > 0
    );
  }

  async #restoreOn(
    networkId: string,
    due: readonly Device[],
    how: SendOptions,
  ): Promise<FailureReason | undefined> {
    const { looks, stage, radios } = this.#deps;
    if (how.signal?.aborted) return "cancelled";
    const orders = new Map(due.map(({ addr }) => [addr, this.#orders.get(addr) as Order]));
    const repairs = new Map<string, Repair>(
      [...orders].map(([addr, { doubt }]) => [addr, { ...looks.of({ addr }), doubt }]),
    );
    const packets = restorePackets(stage.devicesOn(networkId), repairs);
    const finishAllBut = (unsent: readonly Request[]): void => {
      for (const device of due) {
        const isServed = this.#orders.get(device.addr) === orders.get(device.addr) &&
          !unsent.some((request) => isAddressed(request, device));
        if (isServed && this.#orders.delete(device.addr)) this.#covered.delete(device.addr);
      }
    };
    for (const [index, request] of packets.entries()) {
      const delivery = await stage.send(request, {
        ...how,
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
