import { bootLights, type NodeLights, settle } from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Clock } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import { type Light, PerLight } from "../per_light.ts";
import {
  afterSending,
  type Belief,
  type Certainty,
  certaintyOf,
  CONFIRMED,
  EVERY_PART,
  inDoubt,
  isCopyFor,
  type Part,
  SURE,
  sureOf,
} from "./belief.ts";
import { type PresetDoubt, presetDoubtWithout } from "./preset_doubt.ts";

/** The lights for which a packet of the reconciler completes one more copy of their look. */
export interface Credit {
  readonly lights: readonly Light[];
  /** It went out for either offset mode, so doubt about that takes nothing from it. */
  readonly ignoresOffset: boolean;
  /** It carried every part that was in doubt. */
  readonly isWhole: boolean;
}

export interface Sending {
  readonly request: Request;
  /** Those on the network that carries it. */
  readonly lights: readonly Light[];
  /** When it will end on air. */
  readonly at: number;
  /** Only the reconciler's packets have one. */
  readonly credit?: Credit;
  /** It goes as a flash, which the nodes end by themselves after this long. */
  readonly flashMs?: number;
}

const BOOTED = sureOf(bootLights());
const UNKNOWN_ARM = { fields: { brightness: 0 }, delayMs: 0 };
const LONGEST_WAIT_MS = 3000;
const NO_COPIES = { count: 0, at: -Infinity };

/** What each light is believed to have: the node model run over every packet, and the doubt left. */
export class Believed {
  /** Fires for news of the lights. A packet of our own is none. */
  readonly changed: Emitter = new Emitter();
  readonly #beliefs = new PerLight(BOOTED);
  readonly #deaf = new Map<string, number>();
  readonly #askedAt = new Map<string, number>();

  constructor(private readonly clock: Clock) {}

  of(light: Pick<Light, "addr">): Belief {
    return this.#beliefs.get(light);
  }

  /** As of now: countdowns that have run out have fired. */
  lightsOf(light: Pick<Light, "addr">): NodeLights {
    return settle(this.of(light).lights, this.clock.now());
  }

  certainty(light: Pick<Light, "addr">): Certainty {
    return certaintyOf(this.of(light));
  }

  deafUntil({ addr }: Light): number {
    return this.#deaf.get(addr) ?? -Infinity;
  }

  /** It was asked and has not answered. A busy air keeps it from that, and so keeps it deaf. */
  mayWaitToReply({ addr }: Light): boolean {
    return (this.#askedAt.get(addr) ?? -Infinity) > this.clock.now() - LONGEST_WAIT_MS;
  }

  /** Takes a packet for received as it goes on air. `failed` takes that back. */
  sending(sending: Sending, { mindsDeaf }: { mindsDeaf: boolean }): void {
    const missing = mindsDeaf ? this.#missing(sending) : [];
    this.#received(sending);
    if (missing.length > 0) this.failed({ ...sending, lights: missing });
  }

  /** Nodes that wait to reply hear nothing. One that only misses a copy has lost nothing by that. */
  #missing({ request, lights, credit }: Sending): Light[] {
    for (const [addr, until] of this.#deaf) if (until <= this.clock.now()) this.#deaf.delete(addr);
    if (this.#deaf.size === 0) return [];
    return lights.filter((light) =>
      this.#deaf.has(light.addr) && !(credit && isCopyFor(this.of(light), request))
    );
  }

  #received({ request, lights, at, credit, flashMs }: Sending): void {
    const isRepair = credit !== undefined;
    this.#beliefs.change(
      lights,
      (belief, groupId) => afterSending(belief, request, { groupId, at, isRepair, flashMs }),
      request,
    );
    if (!credit) return;
    this.#beliefs.change(credit.lights, (belief) => {
      if (belief.look.isConfirmed) return belief;
      const most = credit.ignoresOffset ? Infinity : belief.offset.count;
      const count = Math.min(belief.look.count + 1, most);
      const isRepeated = belief.isRepeated || (credit.isWhole && count > 1);
      return { ...belief, look: { count, at }, isRepeated, isLost: false };
    });
  }

  /** The packet did not reach these lights, or may not have. */
  failed({ request, lights, at }: Sending, { isNews = false } = {}): void {
    this.#beliefs.change(lights, (belief) => {
      if (belief.touchedAt !== at) return belief;
      const lost = this.#lost(belief, request.op === "OFFSET" ? NO_COPIES : belief.offset);
      return { ...lost, preset: presetDoubtWithout(belief.preset, request) };
    }, request);
    if (isNews) this.changed.emit();
  }

  deafen(lights: readonly Light[], until: number): void {
    for (const { addr } of lights) {
      this.#deaf.set(addr, until);
      this.#askedAt.set(addr, this.clock.now());
    }
  }

  heard(light: Light): void {
    // A late reply shows how long it was deaf. No status would tell of a preset that it missed.
    const askedAt = this.#askedAt.get(light.addr) ?? Infinity;
    if (askedAt < this.of(light).preset.loadedAt) this.suspectPreset(light, { loads: 0 });
    this.#askedAt.delete(light.addr);
    if (this.#deaf.delete(light.addr) && this.of(light).isLost) this.changed.emit();
  }

  /** Takes this for what they have, with no doubt. */
  assume(lights: readonly Light[], has: NodeLights): void {
    const belief = sureOf(has);
    this.#learn(lights, () => belief);
  }

  rebooted(light: Light, { isLost }: { isLost: boolean }): void {
    this.#learn([light], () => isLost ? this.#lost(BOOTED, SURE) : BOOTED);
  }

  /** They are known to have something else, but not what. */
  lose(lights: readonly Light[], { keepsOffset = false } = {}): void {
    this.#learn(
      lights,
      (belief) =>
        withPreset(this.#lost(belief, keepsOffset ? belief.offset : NO_COPIES), { loads: 0 }),
    );
  }

  /** They were sent their present look so many times ahead of its instant. */
  foretold(lights: readonly Light[], copies: number): void {
    this.#learn(lights, (belief) => {
      const count = Math.min(belief.look.count + copies, belief.offset.count);
      return belief.isLost || count <= belief.look.count
        ? belief
        : { ...belief, look: { ...belief.look, count } };
    });
  }

  /** There is reason to suspect a preset's doing. */
  suspectPreset(light: Light, suspicion: Partial<PresetDoubt>): void {
    this.#learn([light], (belief) => withPreset(belief, suspicion));
  }

  /** Nothing says that they are wrong, but no more than so many copies still count. */
  doubt(
    lights: readonly Light[],
    { look = 0, offset = 0, parts = EVERY_PART }: {
      look?: number;
      offset?: number;
      parts?: readonly Part[];
    } = {},
  ): void {
    this.#learn(lights, (belief) => ({
      ...belief.look.count < look ? belief : inDoubt(belief, parts, { count: look, at: -Infinity }),
      offset: belief.offset.count <= offset ? belief.offset : { count: offset, at: -Infinity },
      preset: parts.includes("preset") ? { ...belief.preset, loads: 0 } : belief.preset,
    }));
  }

  /** Any of them may have missed the packet that took an arm back. */
  doubtArms(lights: readonly Light[]): void {
    this.#learn(lights, (belief) => ({
      ...belief,
      lights: { ...belief.lights, armed: belief.lights.armed ?? UNKNOWN_ARM },
    }));
  }

  /** The reconciler is about to change these parts, so the copies so far were of something else. */
  changing(lights: readonly Light[], parts: readonly Part[]): void {
    const look = { count: 0, at: this.clock.now() };
    this.#beliefs.change(lights, (belief) => inDoubt(belief, parts, look));
  }

  /** The light has said that it shows what it is believed to. That holds until its look changes. */
  confirm(light: Light): void {
    if (this.certainty(light) === "confirmed") return;
    this.#learn([light], (belief) => ({ ...belief, look: CONFIRMED, isLost: false }));
  }

  /** What they last said is too old to go by. Nothing speaks against it either. */
  unconfirm(lights: readonly Light[]): void {
    const confirmed = lights.filter((light) => this.certainty(light) === "confirmed");
    this.#learn(confirmed, (belief) => ({ ...belief, look: SURE }));
  }

  keepOnly(isKept: (addr: string) => unknown): void {
    this.#beliefs.keepOnly(isKept);
  }

  #lost(belief: Belief, offset: Belief["offset"]): Belief {
    const look = { count: 0, at: this.clock.now() };
    return { ...inDoubt(belief, EVERY_PART, look), offset, isLost: true };
  }

  #learn(lights: readonly Light[], change: (belief: Belief) => Belief): void {
    if (lights.length === 0) return;
    this.#beliefs.change(lights, change);
    this.changed.emit();
  }
}

function withPreset(belief: Belief, changes: Partial<PresetDoubt>): Belief {
  return { ...belief, preset: { ...belief.preset, ...changes } };
}
