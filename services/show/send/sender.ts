import { BROADCAST } from "../../../protocol/constants.ts";
import type { Request } from "../../../protocol/requests.ts";
import { type Clock, sleep } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { ExtendedNodes } from "../../fleet/extension/extended_nodes.ts";
import type { Purpose } from "../../radio/purpose.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { SendOptions } from "../../radio/scheduler.ts";
import type { FailureReason, Transmission } from "../../radio/transmitter.ts";
import { isInScope } from "../../scenes/network_scope.ts";
import { DEFAULT_NETWORK_ID, type Device } from "../../state/fleet_records.ts";
import type { Believed, Credit, Sending } from "../believed/believed.ts";
import { type Announced, Notices } from "../extension/notices.ts";
import { Packer } from "../extension/packer.ts";
import { isAddressed, strangerOn } from "../per_light.ts";
import { dimRequest } from "../wanted/brightness.ts";
import { isUrgent } from "../wanted/harm.ts";
import type { Author, Layers } from "../wanted/layers.ts";
import { SAFETY_LOOK } from "../wanted/look.ts";

export interface LightOptions extends SendOptions {
  /** Whose layer the packet changes, sent or not. Without one it is sent as it is, and only believed. */
  readonly author?: Author;
  /** What the packet means now, if it can no longer be sent as it is. The reconciler then sends that. */
  readonly reword?: (request: Request) => Request | undefined;
  readonly credit?: Credit;
  /** Requests for other groups that share its packet. Only `Packer` knows which can. */
  readonly along?: readonly Request[];
  /** Extended nodes may end it by themselves after this long. */
  readonly flashMs?: number;
  /** With `endAt`: extended nodes and our gateway are told ahead, and then act without the host. */
  readonly notice?: Pick<Announced, "terms" | "arms" | "onKept">;
  /** By default every network with a device that the packet addresses. */
  readonly radios?: readonly Radio[];
  /** A scene's scope: other networks are left out. */
  readonly networks?: ReadonlySet<string>;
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

export interface SenderDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly extended: ExtendedNodes;
  readonly layers: Layers;
  readonly believed: Believed;
  /** Without it an ordinary look that was missed is not made up for. */
  readonly upkeep: boolean;
}

type Queue = (request: Request, options: SendOptions) => Promise<Transmission | undefined>;

/** What the reconciler sends this soon after a look is a copy of it, or the return from it. */
const AFTERMATH_MS = 10_000;

/** The one way out for light packets: it dims them, fans them out, and keeps the books. */
export class Sender {
  /** A light packet is going on air on one network. */
  readonly sent: Emitter<{ request: Request; author?: Author; devices: readonly Device[] }> =
    new Emitter();

  #latest: { purpose: Purpose; at: number } = { purpose: "repairs", at: -Infinity };

  readonly packer: Packer;
  readonly notices: Notices;

  constructor(private readonly deps: SenderDeps) {
    this.packer = new Packer(deps);
    this.notices = new Notices(deps);
  }

  radiosFor(request: Request, networks?: ReadonlySet<string>): Radio[] {
    const { radios, devices } = this.deps;
    const concerned = [...devices.byNetwork()]
      .filter(([, members]) => members.some((device) => isAddressed(request, device)))
      .map(([networkId]) => radios.get(networkId))
      .filter((radio) => isInScope(networks, radio));
    if (concerned.length > 0 || request.receiver !== BROADCAST) return concerned;
    // No known device is addressed, but nodes that were never discovered may be.
    const onAir = radios.attached().filter(({ scheduler }) => scheduler.transmitter?.isSharedAir)
      .filter((radio) => isInScope(networks, radio));
    return onAir.length > 0
      ? onAir
      : [...networks ?? [DEFAULT_NETWORK_ID]].map((id) => radios.get(id));
  }

  /** The polls under way, each with the nodes that may be deaf until it has ended. */
  polls(): { deaf: Device[]; ended: Promise<void> }[] {
    const { radios, devices } = this.deps;
    return radios.attached().flatMap(({ networkId, replies }) =>
      replies.deafening.map(({ asked, ended }) => (
        { deaf: devices.onNetwork(networkId).filter((device) => isAddressed(asked, device)), ended }
      ))
    );
  }

  /** Succeeds if any network took the packet, so that one dead gateway does not stop a show. */
  async send(request: Request, options: LightOptions): Promise<Delivery> {
    const requests = [request, ...options.along ?? []];
    const radios = options.radios ??
      [...new Set(requests.flatMap((each) => this.radiosFor(each, options.networks)))];
    const sendings = radios.map(async (radio) =>
      await this.#sendOn(
        radio,
        request,
        options,
        (...job) => this.#queue(radio, ...job),
      ) as Delivery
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
    const asPart = (delivery: Delivery, index: number): Delivered => {
      if (delivery.ok) return delivery;
      const members = this.deps.devices.onNetwork(radios[index]?.networkId ?? "");
      const missed = members.filter((device) =>
        delivery.reason !== "covered" && requests.some((each) => isAddressed(each, device))
      );
      return {
        ok: true,
        endedAt: -Infinity,
        missed: missed.map(({ addr }) => addr),
        missedLater: [],
      };
    };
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
    options: LightOptions,
  ): Promise<Delivery | undefined> {
    const radio = this.#soleGateway(next, options);
    if (!radio || radio !== this.#soleGateway(current, options)) return undefined;
    return await this.#sendOn(radio, next, options, (...job) => radio.scheduler.sendBehind(...job));
  }

  #soleGateway(request: Request, { networks }: LightOptions): Radio | undefined {
    const [radio, other] = this.radiosFor(request, networks);
    return !other && radio?.scheduler.transmitter?.isSharedAir ? radio : undefined;
  }

  #purposeOf({ author, credit, purpose }: LightOptions): Purpose | undefined {
    if (author?.layer === "short") return "short_cues";
    if (author) return isUrgent(author.harm) ? "starts" : "looks";
    if (!credit) return purpose;
    return this.deps.clock.now() - this.#latest.at < AFTERMATH_MS
      ? this.#latest.purpose
      : "repairs";
  }

  /** A timed packet fails no sooner than its instant, or its layer would change early. */
  async #queue(radio: Radio, request: Request, options: SendOptions): Promise<Transmission> {
    const { clock, radios } = this.deps;
    const { endAt = -Infinity, signal } = options;
    const outcome = await radio.scheduler.send(request, options);
    const waitMs = endAt - radios.durationMs(request) - clock.now();
    if (outcome.ok || outcome.reason !== "no_gateway" || waitMs <= 0) return outcome;
    await sleep(clock, waitMs, signal);
    return await radio.scheduler.send(request, options);
  }

  /** The books are kept as the packet goes on air, so that they keep the order of the air. */
  async #sendOn(
    radio: Radio,
    request: Request,
    options: LightOptions,
    queue: Queue,
  ): Promise<Delivery | undefined> {
    const { clock, devices, layers, believed, upkeep } = this.deps;
    const { author, reword, credit, signal } = options;
    const members = (): readonly Device[] => devices.onNetwork(radio.networkId);
    const floor = author?.layer === "safety" ? SAFETY_LOOK.floor : 0;
    const dim = (plain: Request): Request =>
      author ? dimRequest(plain, { master: layers.master, floor }) : plain;
    const requests = this.packer.forNetwork(request, options.along, members());
    const parts = requests.map((plain) => ({ plain, dimmed: dim(plain) }));
    const carried = parts.map(({ dimmed }) => dimmed);
    const { packet, flashMs } = this.packer.pack(carried, members(), options.flashMs);
    const insists = upkeep || !author || isUrgent(author.harm);
    // A preset's own brightness would beat a master of 0, so the reconciler loads it later.
    const isWithheld = request.op === "PRESET" && layers.master === 0 && floor === 0;
    const purpose = this.#purposeOf(options);
    const isCovered = author && (() =>
      isWithheld || options.isCovered?.() ||
      requests.some((each) => reword?.(each) || layers.isCoveredAnywhere(author, each, members())));
    const notice = options.notice && this.notices.give(radio, {
      ...options,
      ...options.notice,
      packet,
      carried,
      arms: options.notice.arms.map(dim),
      isCovered,
    });
    const sendings: Sending[] = [];
    const outcome = await queue(packet, {
      ...options,
      purpose,
      isCovered,
      finalize: notice ? undefined : () => this.notices.sparedBy(packet, radio),
      onStart: (at) => {
        const lights = members();
        if (author && purpose) this.#latest = { purpose, at };
        const hearers = lights.length > 0 ? lights : [strangerOn(radio.networkId)];
        for (const [index, { plain, dimmed }] of parts.entries()) {
          if (author) layers.write(author, plain, author.layer === "safety" ? hearers : lights, at);
          else if (plain.op === "CONTROL") layers.pin(plain, lights);
          const due = credit && index < parts.length - 1 ? { ...credit, lights: [] } : credit;
          const sending = { request: dimmed, lights: hearers, at, credit: due, flashMs };
          sendings.push(sending);
          believed.sending(sending, { mindsDeaf: insists });
          this.sent.emit({ request: plain, author, devices: lights });
        }
      },
    });
    if (!outcome) return undefined;
    if (outcome.ok) {
      const { endedAt, missed = [], missedLater } = outcome;
      return { ok: true, endedAt, missed, missedLater: missedLater ? [missedLater] : [] };
    }
    const isLeftToReconciler = outcome.reason === "covered" || outcome.reason === "expired";
    if (sendings.length > 0) {
      for (const sending of insists ? sendings : []) believed.failed(sending, { isNews: true });
    } else if (author && !signal?.aborted && (insists || isLeftToReconciler)) {
      for (const plain of requests) {
        const meant = reword?.(plain);
        const lights = meant
          ? devices.list().filter((device) => isInScope(options.networks, device))
          : members();
        layers.write(author, meant ?? plain, lights, clock.now());
      }
    }
    const kept = notice && await notice.kept;
    return kept ? { ok: true, ...kept, missedLater: [] } : outcome;
  }
}
