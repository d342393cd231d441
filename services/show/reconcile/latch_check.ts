import { type Clock, sleep } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import type { Log } from "../../base/log.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Status } from "../../fleet/roll_call.ts";
import type { Radios } from "../../radio/radios.ts";
import type { Device } from "../../state/fleet_records.ts";
import type { Believed } from "../believed/believed.ts";

export interface Check {
  readonly isChecking: boolean;
  /** MACs that reported something else: under blackout, a brightness above 0. */
  readonly stillLit: readonly string[];
  /** MACs that did not answer, or whose gateway is away, so that nothing is known of them. */
  readonly unconfirmed: readonly string[];
}

export interface LatchCheckDeps {
  readonly clock: Clock;
  readonly log: Log;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly believed: Believed;
  /** For the log. */
  readonly name: string;
  readonly obeys: (device: Device, status: Status) => boolean;
}

/** The look's first copies are out by then. No node is asked anything sooner, which would deafen it. */
const COPIES_MS = 2700;
/** A light that is asked again gets this long to be put right first. */
const REPAIR_MS = 700;
const ASK_AGAIN_MS = 30_000;
const LONGEST_COUNTDOWN_MS = 15_000;
const DRY_SWEEPS = 3;
const CHECK_ROUNDS = 4;
const UNCHECKED: Check = { isChecking: false, stillLit: [], unconfirmed: [] };

/** Asks every node whether it shows a latch's look. Putting it right is the reconciler's job. */
export class LatchCheck {
  readonly changed: Emitter = new Emitter();
  readonly #deps: LatchCheckDeps;
  /** Those still to be asked, each with how often it has been. */
  readonly #suspects = new Map<string, number>();
  #check = UNCHECKED;
  #begunAt = 0;
  #controller: AbortController | undefined;
  #checked: Promise<void> = Promise.resolve();
  /** Doubles each time: a gate that stays silent is most likely off, and asking costs airtime. */
  #askSilentAgainMs = ASK_AGAIN_MS;

  constructor(deps: LatchCheckDeps) {
    const { fleet, radios } = this.#deps = deps;
    fleet.intake.heard.on(({ device, heard: { reply } }) => {
      if (this.#controller && reply.op === "STATUS_REPLY") this.#judge(device, reply);
    });
    fleet.pairing.paired.on(({ device }) => {
      if (!this.#controller) return;
      this.#suspects.set(device.addr, 0);
      if (!this.#check.isChecking) {
        this.#run(this.#controller.signal, (signal) => this.#ask(signal));
      }
    });
    radios.attachmentChanged.on(({ networkId, isAttached }) => {
      if (!this.#controller) return;
      if (isAttached) this.begin();
      else this.#nameSilent(fleet.devices.onNetwork(networkId));
    });
  }

  get check(): Check {
    return this.#check;
  }

  get isOn(): boolean {
    return this.#controller !== undefined;
  }

  /** Resolves when the check has ended. */
  async checked(): Promise<void> {
    while (this.#check.isChecking) await this.#checked;
  }

  begin(): void {
    const { clock, fleet, radios } = this.#deps;
    this.#controller?.abort();
    this.#controller = new AbortController();
    this.#askSilentAgainMs = ASK_AGAIN_MS;
    this.#begunAt = clock.now();
    const devices = fleet.devices.list();
    for (const { addr } of devices) this.#suspects.set(addr, 0);
    const away = devices.filter(({ networkId }) => !radios.get(networkId).scheduler.transmitter);
    this.#check = { ...UNCHECKED, unconfirmed: away.map(({ addr }) => addr) };
    this.#run(this.#controller.signal, async (signal) => {
      await sleep(clock, COPIES_MS, signal).finally(radios.hush.hold());
      // A rebooted node obeys nothing until it is paired. During a staging it is found by name.
      const swept = await this.#outlastsHush(signal) ? [] : radios.attached();
      await Promise.all(
        swept.map(({ networkId }) =>
          fleet.discovery.sweep(networkId, { priority: "command", signal }, DRY_SWEEPS)
        ),
      );
      await this.#ask(signal, 0);
    });
  }

  end(): void {
    this.#controller?.abort();
    this.#controller = undefined;
    this.#suspects.clear();
    this.#update(UNCHECKED);
  }

  #run(signal: AbortSignal, work: (signal: AbortSignal) => Promise<void>): void {
    const { log, fleet, name } = this.#deps;
    this.#update({ isChecking: true });
    this.#checked = work(signal)
      .catch((error) => log.error(`The check of the ${name} failed`, error))
      .then(() => {
        if (signal.aborted) return;
        const names = fleet.devices.findAll(this.#check.stillLit).map((device) => device.name);
        if (names.length > 0) log.warn(`Not obeying the ${name}: ${names.join(", ")}`);
        this.#update({ isChecking: false });
        void this.#askAgainLater(signal);
      });
  }

  /** The reconciler goes on repeating the look, so a light that was named may have it by then. */
  async #askAgainLater(signal: AbortSignal): Promise<void> {
    const ended = this.#checked;
    const kind = this.#check.stillLit.length > 0 ? "stillLit" : "unconfirmed";
    if (this.#check[kind].length === 0) return;
    const pauseMs = kind === "stillLit" ? ASK_AGAIN_MS : this.#askSilentAgainMs;
    await sleep(this.#deps.clock, pauseMs, signal);
    if (signal.aborted || ended !== this.#checked) return;
    if (kind === "unconfirmed") this.#askSilentAgainMs *= 2;
    for (const addr of this.#check[kind]) this.#suspects.set(addr, CHECK_ROUNDS);
    this.#run(signal, () => this.#ask(signal));
  }

  async #ask(signal: AbortSignal, firstPauseMs: number = REPAIR_MS): Promise<void> {
    const { clock, fleet } = this.#deps;
    for (let pauseMs = firstPauseMs; this.#suspects.size > 0; pauseMs = REPAIR_MS) {
      await sleep(clock, pauseMs, signal);
      const cannotWait = await this.#outlastsHush(signal);
      if (signal.aborted) return;
      const asked = new Map(this.#suspects);
      this.#suspects.clear();
      const targets = fleet.devices.findAll(asked.keys());
      const { statuses } = await fleet.rollCall(targets, {
        priority: "command",
        cannotWait,
        signal,
        onSilent: (device) => signal.aborted || this.#nameSilent([device]),
      });
      if (signal.aborted) return;
      for (const addr of this.#check.stillLit) {
        const rounds = (asked.get(addr) ?? CHECK_ROUNDS) + 1;
        if (rounds < CHECK_ROUNDS) this.#suspects.set(addr, rounds);
      }
      this.#nameSilent(targets.filter(({ addr }) => !statuses.has(addr)));
    }
  }

  /** A start may follow a release at once, so only a staging that goes on and on is not waited for. */
  async #outlastsHush(signal: AbortSignal): Promise<boolean> {
    const { clock, radios: { hush } } = this.#deps;
    if (!hush.isOn) return false;
    const over = new AbortController();
    const cancel = clock.after(
      this.#begunAt + LONGEST_COUNTDOWN_MS - clock.now(),
      () => over.abort(),
    );
    await hush.over(AbortSignal.any([signal, over.signal])).finally(cancel);
    return hush.isOn;
  }

  #nameSilent(devices: readonly Device[]): void {
    const { stillLit, unconfirmed } = this.#check;
    const silent = devices.map(({ addr }) => addr).filter((addr) => !stillLit.includes(addr));
    this.#update({ unconfirmed: [...new Set([...unconfirmed, ...silent])] });
  }

  #judge(device: Device, status: Status): void {
    const obeys = this.#deps.obeys(device, status);
    // A status tells nothing of colour, so it ends the repeats only after the first few.
    if (obeys && this.#deps.believed.of(device).look.count > 2) this.#deps.believed.confirm(device);
    const others = (addrs: readonly string[]): string[] =>
      addrs.filter((addr) => addr !== device.addr);
    this.#update({
      stillLit: [...others(this.#check.stillLit), ...(obeys ? [] : [device.addr])],
      unconfirmed: others(this.#check.unconfirmed),
    });
  }

  #update(changes: Partial<Check>): void {
    this.#check = { ...this.#check, ...changes };
    this.changed.emit();
  }
}
