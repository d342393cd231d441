import { Slot } from "../../../protocol/constants.ts";
import { againAfterOf, checkFlags } from "../../../protocol/extension.ts";
import type { Cancel, Clock } from "../../base/clock.ts";
import { slotsOn } from "../../fleet/extension/slotted_poll.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Purpose } from "../../radio/purpose.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import { type Slots, slotsMs } from "../../radio/slots.ts";
import type { Device } from "../../state/fleet_records.ts";
import type { Believed } from "../believed/believed.ts";
import { ROOMY_PERCENT, TICK_INTERVAL_MS } from "../upkeep/pace.ts";

export interface LookCheckDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly believed: Believed;
  readonly racing: () => string;
}

/** What a tick carries to be a check, and the replies that follow it. */
export interface Check {
  readonly flags: number;
  readonly slots: Slots;
}

/** After so many checks without its digest, a node has likely rebooted or died. */
const SUSPECT_AFTER = 3;
/** The next check comes this soon if a node has missed one. */
const SECOND_CHANCE_MS = 13_000;
/** Checks that need a tick of their own get what other upkeep leaves of this part of the limit. */
const UPKEEP_SHARE = 0.243;
const MOST_SAVED_MS = 200;
const MOST_OWED_MS = 300;
const UPKEEP: readonly Purpose[] = ["ticks", "polls", "repairs"];
/** For so long after a missed check, each node answers twice. */
const LOSSY_FOR_MS = 15 * 60_000;
/** The duty limit binds each node too, and second chances add up to half as many checks again. */
const TWICE_BELOW = 0.6;

/**
 * Between heats, each clock tick also has one network's extended nodes send their digests. That
 * costs the gateway no airtime, whatever their number.
 */
export class LookChecks {
  readonly close: Cancel;
  /** For each node, the checks since its last digest. */
  readonly #missed = new Map<string, number>();
  #checkedAt = -Infinity;
  #endsAt = -Infinity;
  #turnAt = -Infinity;
  #lossAt = -Infinity;
  #askedAt = -Infinity;
  #saved = { ms: 0, at: -Infinity };

  constructor(private readonly deps: LookCheckDeps, private readonly radio: Radio) {
    const subscriptions = [
      deps.fleet.intake.heard.on(({ device, heard: { reply } }) => {
        if (reply.op === "STATUS_REPLY" && reply.digest) this.#missed.set(device.addr, 0);
      }),
      radio.scheduler.sent.on(({ purpose, airtimeMs }) => {
        if (!UPKEEP.includes(purpose)) return;
        const ms = Math.max(this.#savedMs - airtimeMs, -MOST_OWED_MS);
        this.#saved = { ms, at: deps.clock.now() };
      }),
    ];
    this.close = () => subscriptions.forEach((cancel) => cancel());
  }

  /** When a check may next be worth a tick of its own. Infinity while there is nobody to ask. */
  get dueAt(): number {
    return this.#nodes().length > 0 ? this.#turnAt + SECOND_CHANCE_MS : Infinity;
  }

  /** Whether one is: the last tick could not be a check, or a node has missed it. */
  get isDue(): boolean {
    const sinceMs = this.deps.clock.now() - this.#turnAt;
    if (sinceMs < SECOND_CHANCE_MS || !this.next()) return false;
    const { fleet, radios } = this.deps;
    const { networkId, budget } = this.radio;
    const isLate = sinceMs >= TICK_INTERVAL_MS;
    if (isLate && this.#nodes().length === fleet.devices.onNetwork(networkId).length) return true;
    // Where heats leave too little for short cues, those come first.
    const hasRoom = radios.dutyPercentOf(networkId) >= ROOMY_PERCENT || budget.spent().starts === 0;
    const misses = this.#mostMisses();
    // Half of what can be saved up is kept for those who have waited longer.
    const keptMs = isLate || misses > 1 ? 0 : MOST_SAVED_MS / 2;
    return hasRoom && this.#savedMs > keptMs && (isLate || (misses > 0 && this.#mayRepeat()));
  }

  /** The check that a tick could be now. Undefined if its slots would be in something's way. */
  next(): Check | undefined {
    const { clock, radios, fleet, racing } = this.deps;
    const { scheduler, replies } = this.radio;
    const once = this.#slots();
    const isLossy = this.#mostMisses() > 0 || clock.now() < this.#lossAt + LOSSY_FOR_MS;
    const againAfter = isLossy && this.#mayRepeat() ? once.count : 0;
    const slots = { ...once, count: once.count + againAfter };
    const isInTheWay = racing() === "running" || radios.hush.isOn || fleet.tasks.isBusy ||
      replies.deafening.length > 0 || scheduler.hasCueWithin(2 * slotsMs(slots));
    if (once.count === 0 || isInTheWay || this.#nodeUse(once) > 1) return undefined;
    return { flags: checkFlags(againAfter), slots };
  }

  /** A tick has just ended on air. A check that it could not make is owed, except during a heat. */
  ticked(check: Check | undefined): void {
    const now = this.deps.clock.now();
    if (check || this.deps.racing() === "running") this.#turnAt = now;
    if (!check) return;
    if (this.#mostMisses() > 0) this.#lossAt = now;
    [this.#checkedAt, this.#endsAt] = [now, now + slotsMs(check.slots)];
    const counts = this.#nodes().map(({ addr }) =>
      [addr, (this.#missed.get(addr) ?? 0) + 1] as const
    );
    this.#missed.clear();
    for (const [addr, count] of counts) this.#missed.set(addr, count);
    this.deps.believed.unconfirm(this.#nodes().filter((device) => !this.watches(device)));
  }

  /** Whether a wrong look on this node would be noticed. */
  watches(device: Device): boolean {
    const isChecking = this.deps.clock.now() < this.#checkedAt + SUSPECT_AFTER * TICK_INTERVAL_MS;
    return isChecking && this.#missesOf(device, Infinity) < SUSPECT_AFTER;
  }

  /** Whether it is known to show its look, so that sending that again would add nothing. */
  vouchesFor(device: Device): boolean {
    return this.watches(device) && this.deps.believed.certainty(device) === "confirmed";
  }

  /** A node that has missed too many checks to be watched, and has not been asked since the last. */
  takeSuspect(): Device | undefined {
    if (this.#askedAt > this.#checkedAt || !this.next()) return undefined;
    const suspect = this.#nodes().find((device) => this.#missesOf(device) >= SUSPECT_AFTER);
    if (suspect) this.#askedAt = this.deps.clock.now();
    return suspect;
  }

  get #savedMs(): number {
    const { clock, radios } = this.deps;
    const rate = UPKEEP_SHARE * radios.dutyPercentOf(this.radio.networkId) / 100;
    return Math.min(this.#saved.ms + (clock.now() - this.#saved.at) * rate, MOST_SAVED_MS);
  }

  /** More slots than a tick can name would also keep the channel busy for too long. */
  #mayRepeat(): boolean {
    const slots = this.#slots();
    return againAfterOf(checkFlags(slots.count)) === slots.count &&
      2 * this.#nodeUse(slots) < TWICE_BELOW;
  }

  /** The part of a node's own allowance that one reply to each tick takes. */
  #nodeUse({ replyMs }: Slots): number {
    return replyMs / TICK_INTERVAL_MS /
      (this.deps.radios.dutyPercentOf(this.radio.networkId) / 100);
  }

  #slots(): Slots {
    const count = this.deps.fleet.extended.slotCount(this.radio.networkId);
    return slotsOn(this.radio, { count, wantsDigest: true, guardMs: Slot.GUARD_MS });
  }

  #mostMisses(): number {
    return Math.max(0, ...this.#nodes().map((device) => this.#missesOf(device)));
  }

  /** The checks in a row that have ended without its digest. `unknown` if it is new or offline. */
  #missesOf(device: Device, unknown = 0): number {
    const { clock, fleet } = this.deps;
    const count = this.#missed.get(device.addr);
    if (count === undefined || fleet.telemetry.presence(device) === "offline") return unknown;
    return count - Number(clock.now() < this.#endsAt);
  }

  #nodes(): Device[] {
    const { devices, extended } = this.deps.fleet;
    return devices.onNetwork(this.radio.networkId).filter((device) => extended.has(device));
  }
}
