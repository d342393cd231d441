import {
  type Address,
  BROADCAST,
  ConfigOption,
  ETHERNET_HOST,
  UNASSIGNED_GROUP,
} from "../../protocol/constants.ts";
import type { Reply } from "../../protocol/replies.ts";
import { addresses, drawsReply, type Request, type RequestOf } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Received, Transmission, Transmitter } from "../radio/transmitter.ts";
import { DEVICES, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { HostedLight } from "./hosted_light.ts";
import { WLED_DEVICES } from "./light_records.ts";
import { identifyReply, replyTo, type Responder, statusReply } from "./node_replies.ts";
import type { WledController } from "./wled_controller.ts";

export interface TransmitterDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly controllers: ReadonlyMap<string, WledController>;
}

/**
 * What the host itself takes to compose a request. The WiFi's delay comes on top: it varies so
 * much that allowing for it could light a start early.
 */
const REQUEST_MS = 2;
/** Long enough for a handshake with a device whose WiFi was dozing. */
const CONNECT_AHEAD_MS = 400;

/**
 * Makes stock WLED lights look like a network of RaceLink nodes. A packet goes to each light's
 * model at once and to its device in the background, so a dead light holds nothing up.
 */
export class WifiTransmitter implements Transmitter {
  readonly isSharedAir = false;
  readonly received: Emitter<Received> = new Emitter();
  readonly #announced = new WeakSet<HostedLight>();
  readonly #expectations = new Set<Cancel>();
  #cancelDeadline: Cancel | undefined;

  constructor(private readonly dependencies: TransmitterDependencies) {}

  airtimeMs(): number {
    return 0;
  }

  durationMs(): number {
    return REQUEST_MS;
  }

  expect(request: Request, endAt: number): void {
    const { clock } = this.dependencies;
    const cancel = clock.after(endAt - CONNECT_AHEAD_MS - clock.now(), () => {
      this.#expectations.delete(cancel);
      for (const { light, controller } of this.#addressed(request)) {
        if (request.op !== "SYNC" || light.lights.armed) controller.expectChange();
      }
    });
    this.#expectations.add(cancel);
  }

  transmit(request: Request): Promise<Transmission> {
    const now = this.dependencies.clock.now();
    const missed: string[] = [];
    const unconfirmed: Promise<string[]>[] = [];
    for (const responder of this.#addressed(request)) {
      const { light, controller, groupId } = responder;
      if (drawsReply(request)) {
        this.#answer(request, responder);
        continue;
      }
      const isAffected = light.receive(request, groupId, now);
      const { addr } = light.part;
      const isInReach = controller.problemOf(light) === null;
      if (isAffected && isInReach) {
        unconfirmed.push(controller.deliver().then((wasTaken) => wasTaken ? [] : [addr]));
      } else if (isAffected || light.hasChange) controller.wake();
      if (!isInReach && (isAffected || request.op === "CONTROL")) missed.push(addr);
    }
    this.#awaitNextDeadline();
    const endedAt = now + REQUEST_MS;
    const missedLater = Promise.all(unconfirmed).then((addrs) => addrs.flat());
    return Promise.resolve({
      ok: true,
      endedAt,
      missedLater,
      ...(missed.length > 0 && { missed }),
    });
  }

  /** A light's model starts empty, so on first contact it speaks up as a booted node does. */
  announce(controller: WledController): void {
    if (!controller.known) return;
    for (const light of controller.lights) {
      if (this.#announced.has(light) || controller.problemOf(light) !== null) continue;
      this.#announced.add(light);
      this.#emit(light, identifyReply(light, UNASSIGNED_GROUP), BROADCAST);
    }
  }

  /** Gives each light's status unasked, so that a latch's check names it, or no longer does. */
  reportStatus(controller: WledController): void {
    const state = controller.known?.state;
    for (const light of controller.lights) {
      if (!state || controller.problemOf(light) !== null) continue;
      this.#emit(light, statusReply({ light, controller }, state), ETHERNET_HOST);
    }
  }

  close(): void {
    this.#cancelDeadline?.();
    for (const cancel of this.#expectations) cancel();
  }

  /** A light is always in the group that its record names: there is no node to tell. */
  #addressed(request: Request): Responder[] {
    const { controllers, repository } = this.dependencies;
    return [...controllers.values()].flatMap((controller) =>
      controller.lights.flatMap((light) => {
        const groupId = repository.get(DEVICES, light.part.addr)?.groupId ?? UNASSIGNED_GROUP;
        const isAddressed = addresses(request, { address: radioAddress(light.part), groupId });
        return isAddressed ? [{ light, controller, groupId }] : [];
      })
    );
  }

  async #answer(request: Request, responder: Responder): Promise<void> {
    const { light, controller } = responder;
    if (!await controller.confirm() || controller.problemOf(light) !== null) return;
    try {
      if (request.op === "CONFIG") await this.#configure(request, controller);
    } catch (error) {
      const message = `Could not configure the WiFi light at ${controller.record.url}`;
      return this.dependencies.log.warn(message, error);
    }
    const reply = controller.known && replyTo(request, responder, controller.known.state);
    if (reply) this.#emit(light, reply, ETHERNET_HOST);
  }

  async #configure(request: RequestOf<"CONFIG">, controller: WledController): Promise<void> {
    const [low, high] = request.data;
    if (request.option === ConfigOption.REBOOT && low !== 0) await controller.reboot();
    if (request.option === ConfigOption.FADE_TIME) {
      const fadeMs = high * 256 + low;
      this.dependencies.repository.put(WLED_DEVICES, { ...controller.record, fadeMs });
    }
  }

  #emit(light: HostedLight, reply: Reply, receiver: Address): void {
    const frame = { sender: radioAddress(light.part), receiver, reply };
    this.received.emit({ frame, rssi: 0, snr: 0 });
  }

  /** The host does the waiting that a node would: offset countdowns and the end of a locate. */
  #awaitNextDeadline(): void {
    const { clock, controllers } = this.dependencies;
    this.#cancelDeadline?.();
    const lights = [...controllers.values()].flatMap((controller) => controller.lights);
    const deadline = Math.min(...lights.map((light) => light.nextDeadline));
    if (deadline === Infinity) return;
    this.#cancelDeadline = clock.exactlyAt(deadline, () => {
      for (const controller of controllers.values()) {
        const due = controller.lights.filter((light) => light.nextDeadline <= clock.now());
        for (const light of due) light.settle(clock.now());
        if (due.length > 0) controller.wake();
      }
      this.#awaitNextDeadline();
    });
  }
}
