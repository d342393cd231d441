import { Slot } from "../../../protocol/constants.ts";
import type { Cancel, Clock } from "../../base/clock.ts";
import { slotsOn } from "../../fleet/extension/slotted_poll.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { SendOptions } from "../../radio/scheduler.ts";
import { type Slots, slotsMs } from "../../radio/slots.ts";
import type { Device } from "../../state/fleet_records.ts";
import type { Believed } from "../believed/believed.ts";
import { TICK_INTERVAL_MS } from "../upkeep/pace.ts";

export interface LookCheckDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly believed: Believed;
  readonly racing: () => string;
}

/** After so many checks without its digest, a node has likely rebooted or died. */
const SUSPECT_AFTER = 3;
/** A second chance for those that missed one check is a luxury, which a race day cannot afford. */
const RETRIES_BELOW = 0.3;

/**
 * Between heats, each clock tick also has one network's extended nodes send their digests. That
 * costs the gateway no airtime, whatever their number.
 */
export class LookChecks {
  readonly close: Cancel;
  /** For each node, the checks since its last digest. */
  readonly #missed = new Map<string, number>();
  #checkedAt = -Infinity;
  #turnAt = -Infinity;
  #endsAt = -Infinity;
  #hasAskedAgain = true;

  constructor(private readonly deps: LookCheckDeps, private readonly radio: Radio) {
    this.close = deps.fleet.intake.heard.on(({ device, heard: { reply } }) => {
      if (reply.op === "STATUS_REPLY" && reply.digest) this.#missed.set(device.addr, 0);
    });
  }

  /** Infinity while there is nobody to ask. */
  get dueAt(): number {
    return this.#nodes().length > 0 ? this.#turnAt + TICK_INTERVAL_MS : Infinity;
  }

  /** The slots that would follow a tick now. Undefined if they would be in something's way. */
  slots(): Slots | undefined {
    const { radios, fleet, racing } = this.deps;
    const { networkId, scheduler, replies } = this.radio;
    const count = fleet.extended.slotCount(networkId);
    const slots = slotsOn(this.radio, { count, wantsDigest: true, guardMs: Slot.GUARD_MS });
    const isInTheWay = racing() === "running" || radios.hush.isOn || fleet.tasks.isBusy ||
      replies.deafening.length > 0 || scheduler.hasCueWithin(2 * slotsMs(slots));
    return count === 0 || isInTheWay ? undefined : slots;
  }

  /** A tick has just ended on air. A check that it could not make is owed, except during a heat. */
  ticked(slots: Slots | undefined): void {
    const now = this.deps.clock.now();
    if (slots || this.deps.racing() === "running") this.#turnAt = now;
    if (!slots) return;
    this.#checkedAt = now;
    this.#endsAt = this.#checkedAt + slotsMs(slots);
    this.#hasAskedAgain = false;
    const counts = this.#nodes().map(({ addr }) =>
      [addr, (this.#missed.get(addr) ?? 0) + 1] as const
    );
    this.#missed.clear();
    for (const [addr, count] of counts) this.#missed.set(addr, count);
    this.deps.believed.unconfirm(this.#nodes().filter((device) => !this.watches(device)));
  }

  /** Whether a wrong look on this node would be noticed. */
  watches({ addr }: Device): boolean {
    const isChecking = this.deps.clock.now() < this.#checkedAt + SUSPECT_AFTER * TICK_INTERVAL_MS;
    return isChecking && (this.#missed.get(addr) ?? Infinity) < SUSPECT_AFTER;
  }

  /** Whether it is known to show its look, so that sending that again would add nothing. */
  vouchesFor(device: Device): boolean {
    return this.watches(device) && this.deps.believed.certainty(device) === "confirmed";
  }

  /** Polls those that the latest check missed. Undefined if there is nothing to do. */
  askAgain(options: SendOptions): Promise<unknown> | undefined {
    const { clock, radios, fleet } = this.deps;
    if (this.#hasAskedAgain || clock.now() < this.#endsAt || !this.slots()) return undefined;
    this.#hasAskedAgain = true;
    const missing = this.#nodes().filter((device) =>
      this.#missed.get(device.addr) && fleet.telemetry.presence(device) !== "offline"
    );
    const suspect = missing.find((device) => !this.watches(device));
    if (suspect) return fleet.rollCall([suspect], options);
    const hasRoom = this.radio.budget.spent().starts === 0 &&
      radios.airtimeOf(this.radio.networkId).fraction < RETRIES_BELOW;
    if (missing.length === 0 || !hasRoom) return undefined;
    return fleet.extended.poll(this.radio, missing, { ...options, isBrief: true });
  }

  #nodes(): Device[] {
    const { devices, extended } = this.deps.fleet;
    return devices.onNetwork(this.radio.networkId).filter((device) => extended.has(device));
  }
}
