import { isTrigger } from "../../../protocol/requests.ts";
import { type Cancel, type Clock, coalesce } from "../../base/clock.ts";
import type { Log } from "../../base/log.ts";
import type { Devices } from "../../fleet/devices.ts";
import { urgency } from "../../radio/priority.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { FailureReason } from "../../radio/transmitter.ts";
import { isArm } from "../../scenes/packets.ts";
import { type Belief, isArmed } from "../believed/belief.ts";
import type { Believed } from "../believed/believed.ts";
import { isAddressed, type Light, strangerOn } from "../per_light.ts";
import type { Sender } from "../send/sender.ts";
import type { TriggerLock } from "../send/trigger_lock.ts";
import type { Layers } from "../wanted/layers.ts";
import { type Layer, type Look } from "../wanted/look.ts";
import { type Need, needOf, type Reason } from "./need.ts";
import { type Patient, type Repair, repairPackets } from "./repair_packets.ts";

export interface ReconcilerDeps {
  readonly clock: Clock;
  readonly log: Log;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly sender: Sender;
  readonly lock: TriggerLock;
  /** Whether some nodes have yet to learn their group's number. */
  readonly isRegrouping: () => boolean;
  /** Without it only urgent looks are repeated. */
  readonly upkeep: boolean;
}

/** Lights that a scene is about to give a look. */
export interface Claim {
  readonly layer: Layer;
  readonly addrs: ReadonlySet<string>;
  readonly from: number;
  readonly to: number;
}

interface Round {
  readonly reason: Reason;
  readonly reached: readonly Light[];
  readonly controller: AbortController;
}

interface Network {
  /** The last is the current one; those before it were withdrawn, but have a packet on air. */
  readonly rounds: Round[];
  readonly waiting: ((failure?: FailureReason) => void)[];
  retryAt: number;
  /** The latest run of rounds with no pause between them. */
  burst: { readonly from: number; readonly to: number };
  /** Until then the air is left to a node that must reply before it can hear, unless a layer changes. */
  pausesUntil: number;
  cancelWake?: Cancel;
}

/** Changes come in bursts, and the packet that caused one is on air meanwhile. */
const REVIEW_DELAY_MS = 5;
const RETRY_MS = 500;
/** Enough to end a playlist, and to send the look and the arm again. */
const REARMING_MS = 1000;
const LONGEST_BURST_MS = 400;
/** A node that found the air busy tries again within 200 ms, and its reply takes the rest. */
const REPLY_PAUSE_MS = 250;

/** Sends what closes the difference between wanted and believed, and repeats what is in doubt. */
export class Reconciler {
  readonly #deps: ReconcilerDeps;
  readonly #networks = new Map<string, Network>();
  readonly #claims = new Set<Claim>();
  readonly #reviewSoon: ReturnType<typeof coalesce>;
  #isClosed = false;

  constructor(deps: ReconcilerDeps) {
    const { clock, radios, layers, believed, sender } = this.#deps = deps;
    this.#reviewSoon = coalesce(clock, REVIEW_DELAY_MS, () => {
      for (const radio of radios.attached()) this.#review(radio);
    });
    layers.changed.on((request) =>
      this.reconsider(request && ((light) => isAddressed(request, light)))
    );
    believed.changed.on(() => this.#withdraw(() => true));
    sender.sent.on(() => this.#wake());
    radios.attachmentChanged.on(() => this.#wake());
  }

  /** Withdraws what was worked out for these lights, by default all, and works it out afresh. */
  reconsider(isMeant: (light: Light) => boolean = () => true): void {
    for (const network of this.#networks.values()) network.pausesUntil = -Infinity;
    this.#withdraw(isMeant);
  }

  #withdraw(isMeant: (light: Light) => boolean): void {
    for (const { rounds } of this.#networks.values()) {
      for (const { reached, controller } of rounds) if (reached.some(isMeant)) controller.abort();
    }
    this.#wake();
  }

  /** Until the claim ends, its lights are only disarmed and given their offset. */
  leaveTo(claim: Claim): Cancel {
    this.#claims.add(claim);
    const isBusy = this.#networks.values().some(({ rounds }) => rounds.length > 0);
    if (isBusy && claim.from <= this.#deps.clock.now()) {
      this.reconsider(({ addr }) => claim.addrs.has(addr));
    }
    return () => {
      if (this.#claims.delete(claim)) this.#wake();
    };
  }

  /** Resolves when every light that can be has been sent its look once. Gives why others were not. */
  async catchUp(): Promise<Map<string, FailureReason>> {
    const { radios, devices } = this.#deps;
    const failures = new Map<string, FailureReason>();
    const ids = [...radios.attached(), ...devices.list()].map(({ networkId }) => networkId);
    await Promise.all([...new Set(ids)].map(async (id) => {
      const failure = await new Promise<FailureReason | undefined>((resolve) => {
        const network = this.#network(id);
        network.waiting.push(resolve);
        network.retryAt = network.pausesUntil = -Infinity;
        this.#review(radios.get(id));
      });
      if (failure) failures.set(id, failure);
    }));
    return failures;
  }

  close(): void {
    this.reconsider();
    this.#isClosed = true;
    this.#reviewSoon.cancel();
    for (const network of this.#networks.values()) {
      network.cancelWake?.();
      answer(network, "cancelled");
    }
  }

  #wake(): void {
    if (!this.#isClosed) this.#reviewSoon.request();
  }

  #network(id: string): Network {
    let network = this.#networks.get(id);
    if (network) return network;
    const burst = { from: -Infinity, to: -Infinity };
    network = { rounds: [], waiting: [], retryAt: -Infinity, burst, pausesUntil: -Infinity };
    this.#networks.set(id, network);
    return network;
  }

  #review(radio: Radio): void {
    const { clock } = this.#deps;
    const [network, now] = [this.#network(radio.networkId), clock.now()];
    network.cancelWake?.();
    if (this.#isClosed) return answer(network, "cancelled");
    const lights = this.#needsOn(radio);
    const reasons = [...new Set(lights.map(({ need }) => need))].flatMap(({ reasons }) => reasons);
    const due = reasons.filter(({ at }) => at <= now);
    const isOwed = due.some(({ isOwed }) => isOwed);
    if (!radio.scheduler.transmitter) return answer(network, isOwed ? "no_gateway" : undefined);
    if (!isOwed && !network.rounds.some(({ reason }) => reason.isOwed)) answer(network);

    const [first] = due.toSorted((a, b) =>
      rank(a) - rank(b) || Number(b.isOwed) - Number(a.isOwed)
    );
    const current = network.rounds.find(({ controller }) => !controller.signal.aborted);
    const freeAt = Math.max(network.retryAt, network.pausesUntil);
    if (first && freeAt <= now && (!current || rank(first) < rank(current.reason))) {
      current?.controller.abort();
      this.#begin(radio, lights, first);
    }
    const times = [...reasons.map(({ at }) => at), freeAt];
    for (const { from, to } of this.#claims) times.push(from, to);
    const next = Math.min(...times.filter((time) => time > now));
    if (next < Infinity) network.cancelWake = clock.after(next - now, () => this.#review(radio));
  }

  #needsOn({ networkId, scheduler }: Radio): (Light & { need: Need })[] {
    const { clock, devices, layers, believed, lock, upkeep } = this.#deps;
    // A hidden start arms its lights seconds ahead, and has reserved the air for its trigger.
    const isTriggerFar = lock.isFreeOn(networkId) ||
      (scheduler.hasCueWithin(Infinity) && !scheduler.hasCueWithin(REARMING_MS));
    const now = clock.now();
    const known = devices.onNetwork(networkId);
    const stranger = strangerOn(networkId);
    const isForStrangers = known.length === 0 &&
      ["blackout", "safety"].includes(layers.top(stranger).layer);
    const claims = this.#claimsAt(now);
    const needs = new Map<Belief, Map<Look, Need>>();
    return (isForStrangers ? [stranger] : known).map((light) => {
      const { addr, groupId } = light;
      const [look, belief] = [layers.top(light), believed.of(light)];
      const isSpokenFor = claims.some(({ layer, addrs }) =>
        layer === look.layer && addrs.has(addr)
      );
      const deafUntil = belief.isLost ? believed.deafUntil(light) : -Infinity;
      const alike = needs.get(belief) ?? new Map<Look, Need>();
      let need = alike.get(look);
      if (need?.situation.isSpokenFor !== isSpokenFor || need.situation.deafUntil !== deafUntil) {
        const wanted = layers.wanted(look, now);
        need = needOf({
          look,
          wanted,
          belief,
          groupId,
          deafUntil,
          isSpokenFor,
          isTriggerFar,
          upkeep,
          now,
        });
        needs.set(belief, alike.set(look, need));
      }
      return { addr, groupId, need };
    });
  }

  #claimsAt(now: number): Claim[] {
    return [...this.#claims].filter(({ from, to }) => from <= now && now < to);
  }

  #begin(radio: Radio, lights: readonly (Light & { need: Need })[], reason: Reason): void {
    const { clock, believed, lock, log, isRegrouping } = this.#deps;
    const network = this.#network(radio.networkId);
    const patients = [...Map.groupBy(lights, ({ need }) => need)].flatMap(([need, alike]) => {
      const ripe = need.reasons.filter(({ at }) => at <= need.situation.now);
      const isTaken = ripe.some((own) => rank(own) === rank(reason));
      const due = new Set(isTaken ? ripe.map(({ about }) => about) : []);
      return alike.map((light): Patient => ({ ...light, due }));
    });
    const round = { reason, reached: [] as Light[], controller: new AbortController() };
    const takeLock = (): boolean => lock.tryAcquire(round, new Set([radio.networkId]));
    let repairs = repairPackets(patients, isRegrouping());
    // A trigger fires whatever is armed, and a phase is not worth that.
    if (repairs.some(({ request }) => isTrigger(request))) {
      const isClear = !lights.some(({ need }) => isArmed(need.believed)) && takeLock();
      if (isClear) round.reached.push(...lights);
      else repairs = repairPackets(patients.map(withoutPhase), isRegrouping());
    }
    if (repairs.length === 0) return;
    // A trigger that comes now waits until the arms are back.
    if (repairs.some(({ request }) => isArm(request))) takeLock();
    for (const [{ differing, reasons }, alike] of Map.groupBy(patients, ({ need }) => need)) {
      const reached = alike.filter((light) =>
        repairs.some(({ request }) => isAddressed(request, light))
      );
      round.reached.push(...reached);
      if (differing || reasons.some(({ about }) => about === "disarm")) {
        believed.changing(reached, differing ?? []);
      }
    }
    network.rounds.push(round);
    const from = clock.now() - network.burst.to < REPLY_PAUSE_MS ? network.burst.from : clock.now();
    const { signal } = round.controller;
    const send = (): Promise<FailureReason | undefined> => this.#send(radio, repairs, round);
    (reason.isQuiet ? radio.replies.inQuiet({ priority: reason.priority, signal }, send) : send())
      .then((failure) => {
        lock.release(round);
        network.rounds.splice(network.rounds.indexOf(round), 1);
        const to = clock.now();
        network.burst = { from, to };
        const isLong = to - from >= LONGEST_BURST_MS && !signal.aborted;
        if (isLong && lights.some((light) => believed.mayWaitToReply(light))) {
          network.pausesUntil = to + REPLY_PAUSE_MS;
        }
        if (failure) {
          network.retryAt = clock.now() + RETRY_MS;
          answer(network, failure);
        }
        // Whoever withdrew it may not have finished changing things.
        if (signal.aborted && network.waiting.length === 0) this.#wake();
        else this.#review(radio);
      })
      .catch((error) => log.error("The lights could not be put right", error));
  }

  async #send(
    radio: Radio,
    repairs: readonly Repair[],
    { reason, controller: { signal } }: Round,
  ): Promise<FailureReason | undefined> {
    // A latch's packets are queued together, so that nothing gets between them.
    const isLatch = urgency(reason.priority) <= urgency("safety");
    const { clock, sender } = this.#deps;
    const packets = sender.packer.repairs(repairs, radio.networkId);
    for (const batch of isLatch ? [packets] : packets.map((packet) => [packet])) {
      // Mere copies take turns with a scene that waits to open, or they could hold it up for seconds.
      const takesTurns = reason.priority === "cue" && !reason.isOwed &&
        this.#claimsAt(clock.now()).length > 0;
      const priority = takesTurns ? "command" : reason.priority;
      const deliveries = await Promise.all(
        batch.map(({ request, along, credit }) =>
          sender.send(request, { priority, signal, along, credit, radios: [radio] })
        ),
      );
      const failed = deliveries.find((delivery) => !delivery.ok);
      if (failed) return failed.reason === "cancelled" ? undefined : failed.reason;
    }
    return undefined;
  }
}

/** Smaller goes first. */
function rank({ priority, isQuiet }: Reason): number {
  return 2 * urgency(priority) + Number(isQuiet);
}

function answer({ waiting }: Network, failure?: FailureReason): void {
  for (const resolve of waiting.splice(0)) resolve(failure);
}

function withoutPhase(patient: Patient): Patient {
  return { ...patient, due: patient.due.difference(new Set(["phase"])) };
}
