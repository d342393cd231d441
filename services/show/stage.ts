import { BROADCAST } from "../../protocol/constants.ts";
import { addresses, type Request } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Devices } from "../fleet/devices.ts";
import type { Radio, Radios } from "../radio/radios.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { FailureReason, Transmission } from "../radio/transmitter.ts";
import { DEFAULT_NETWORK_ID, type Device, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { FULL_BRIGHTNESS, MASTER_BRIGHTNESS, scaleBrightness } from "./wanted/brightness.ts";
import type { Layer, Looks } from "./looks.ts";

export * from "./wanted/brightness.ts";

export interface StageOptions extends SendOptions {
  readonly layer: Layer;
  /** By default every network with a device that the packet addresses. */
  readonly radios?: readonly Radio[];
  readonly ignoresMaster?: boolean;
  /** With this, a stalled network is not waited for if another took the packet. */
  readonly onLagging?: (delivery: Promise<Delivered>) => void;
}

export interface Delivered {
  readonly ok: true;
  readonly endedAt: number;
  /** Devices (MACs) that were left out, because their network or their own link is down. */
  readonly missed: readonly string[];
  /** More of those, from lights that confirm in their own time. */
  readonly missedLater: readonly Promise<readonly string[]>[];
}

export type Delivery = Delivered | { readonly ok: false; readonly reason: FailureReason };

export interface StageDeps {
  readonly repository: Repository;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly looks: Looks;
}

export function isAddressed(request: Request, device: Device): boolean {
  return addresses(request, { address: radioAddress(device), groupId: device.groupId });
}

/** The one way out for light packets: it scales them, fans them out and records them. */
export class Stage {
  /** A light packet went out on one network. */
  readonly sent: Emitter<{ request: Request; layer: Layer; devices: readonly Device[] }> =
    new Emitter();
  /** These nodes may not have what `Looks` believes: they were deaf, or a packet's fate is unknown. */
  readonly doubted: Emitter<readonly Device[]> = new Emitter();
  readonly #deps: StageDeps;
  #networks: { of: readonly Device[]; devices: Map<string, Device[]> } | undefined;

  constructor(deps: StageDeps) {
    this.#deps = deps;
  }

  get master(): number {
    return this.#deps.repository.setting(MASTER_BRIGHTNESS);
  }

  devicesOn(networkId: string): readonly Device[] {
    return this.#devicesByNetwork().get(networkId) ?? [];
  }

  radiosFor(request: Request): Radio[] {
    const { radios } = this.#deps;
    const concerned = [...this.#devicesByNetwork()]
      .filter(([, devices]) => devices.some((device) => isAddressed(request, device)))
      .map(([networkId]) => radios.get(networkId));
    if (concerned.length > 0 || request.receiver !== BROADCAST) return concerned;
    // No known device is addressed, but nodes that were never discovered may be.
    const onAir = radios.attached().filter(({ scheduler }) => scheduler.transmitter?.isSharedAir);
    return onAir.length > 0 ? onAir : [radios.get(DEFAULT_NETWORK_ID)];
  }

  /** The polls under way, each with the nodes that may be deaf until it has ended. */
  polls(): { deaf: Device[]; ended: Promise<void> }[] {
    return this.#deps.radios.attached().flatMap(({ networkId, replies }) =>
      replies.deafening.map(({ asked, ended }) => (
        { deaf: this.devicesOn(networkId).filter((device) => isAddressed(asked, device)), ended }
      ))
    );
  }

  /** Succeeds if any network took the packet, so that one dead gateway does not stop a show. */
  async send(request: Request, options: StageOptions): Promise<Delivery> {
    const scaled = this.#scaled(request, options);
    const radios = options.radios ?? this.radiosFor(request);
    const sendings = radios.map(async (radio) =>
      this.#record(
        radio,
        { request, outcome: await radio.scheduler.send(scaled, options) },
        options,
      )
    );
    const { onLagging } = options;
    const prompt = onLagging && radios.length > 1
      ? await Promise.all(
        sendings.map((sending, index) => radios[index]?.scheduler.unlessStalled(sending)),
      )
      : [];
    const deliveries = prompt.some((each) => each?.ok) ? prompt : await Promise.all(sendings);
    if (!deliveries.some((each) => each?.ok)) {
      return deliveries[0] ?? { ok: false, reason: "no_gateway" };
    }
    const asPart = (delivery: Delivery, index: number): Delivered =>
      delivery.ok ? delivery : this.#missedOn(radios[index]?.networkId ?? "", request);
    for (const [index, sending] of sendings.entries()) {
      if (!deliveries[index]) onLagging?.(sending.then((delivery) => asPart(delivery, index)));
    }
    const parts = deliveries.flatMap((delivery, index) => delivery ? asPart(delivery, index) : []);
    return {
      ok: true,
      endedAt: Math.max(...parts.map(({ endedAt }) => endedAt)),
      missed: parts.flatMap(({ missed }) => missed),
      missedLater: parts.flatMap(({ missedLater }) => missedLater),
    };
  }

  /** Lets `next` follow `current` with no gap, if both are for one gateway. Undefined if not sent. */
  async sendBehind(
    { current, next }: { current: Request; next: Request },
    options: StageOptions,
  ): Promise<Delivery | undefined> {
    const radio = this.#soleGateway(next);
    if (!radio || radio !== this.#soleGateway(current)) return undefined;
    const outcome = await radio.scheduler.sendBehind(this.#scaled(next, options), options);
    return outcome && this.#record(radio, { request: next, outcome }, options);
  }

  #soleGateway(request: Request): Radio | undefined {
    const [radio, other] = this.radiosFor(request);
    return !other && radio?.scheduler.transmitter?.isSharedAir ? radio : undefined;
  }

  #scaled(request: Request, { ignoresMaster }: StageOptions): Request {
    return ignoresMaster ? request : scale(request, this.master);
  }

  /** One network's failure, as its part of a packet that went out elsewhere. */
  #missedOn(networkId: string, request: Request): Delivered {
    const addressed = this.devicesOn(networkId).filter((device) => isAddressed(request, device));
    const missed = addressed.map(({ addr }) => addr);
    return { ok: true, endedAt: -Infinity, missed, missedLater: [] };
  }

  #record(
    { networkId, replies }: Radio,
    { request, outcome }: { request: Request; outcome: Transmission },
    options: StageOptions,
  ): Delivery {
    const devices = this.devicesOn(networkId);
    const addressed = (): Device[] => devices.filter((device) => isAddressed(request, device));
    if (!outcome.ok) {
      if (outcome.reason === "dropped" || outcome.reason === "link_lost") {
        this.doubted.emit(addressed());
      }
      return outcome;
    }
    this.#deps.looks.record({ request, layer: options.layer, at: outcome.endedAt, devices });
    this.sent.emit({ request, layer: options.layer, devices });
    if (request.op !== "INDICATE" && options.priority !== "blackout") {
      for (const { asked, ended } of replies.deafening) {
        // The repair waits for the reply, or the node would be deaf to that as well.
        ended.then(() =>
          this.doubted.emit(addressed().filter((device) => isAddressed(asked, device)))
        );
      }
    }
    const { endedAt, missed = [], missedLater } = outcome;
    return { ok: true, endedAt, missed, missedLater: missedLater ? [missedLater] : [] };
  }

  #devicesByNetwork(): Map<string, Device[]> {
    const of = this.#deps.devices.list();
    if (this.#networks?.of !== of) {
      this.#networks = { of, devices: Map.groupBy(of, ({ networkId }) => networkId) };
    }
    return this.#networks.devices;
  }
}

function scale(request: Request, master: number): Request {
  if (master === FULL_BRIGHTNESS) return request;
  if (request.op === "PRESET" || request.op === "SYNC") {
    return { ...request, brightness: scaleBrightness(request.brightness, master) };
  }
  if (request.op !== "CONTROL" || request.fields.brightness === undefined) return request;
  const brightness = scaleBrightness(request.fields.brightness, master);
  return { ...request, fields: { ...request.fields, brightness } };
}
