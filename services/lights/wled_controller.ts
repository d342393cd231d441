import { type Cancel, sleep } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Catalog } from "../wled/catalog.ts";
import { Turns, WledError } from "../wled/http_client.ts";
import { effectClockOf, HostedLight } from "./hosted_light.ts";
import type { WledRecord } from "./light_records.ts";
import {
  findStrays,
  hasLostPreset,
  pictureOf,
  showsStream,
  type Strays,
  streamFault,
} from "./other_masters.ts";
import { rehearseCue } from "./rehearsal.ts";
import { type ConnectionOptions, WledConnection } from "./wled_connection.ts";
import {
  Override,
  segmentsOf,
  shownBrightness,
  type StateWrite,
  type WledReport,
} from "./wled_state.ts";
import { WriteComposer } from "./write_composer.ts";

export interface ControllerOptions extends Omit<ConnectionOptions, "signal" | "turns"> {
  readonly log: Log;
  /** Whether to look after the device unasked. */
  readonly upkeep: boolean;
  readonly isBlackout?: () => boolean;
  readonly isSafetyStop?: () => boolean;
  /** After each exchange, and when the device is lent out. */
  onExchange(controller: WledController): void;
  /** A change that had been reported as sent did not arrive. */
  onUndelivered(controller: WledController): void;
}

interface Known extends WledReport {
  readonly catalog: Catalog;
  readonly readAt: number;
}

export const POLL_MS = 10_000;
export const RETRY_MS = 3000;
/** Under a latch, or a playlist. A light that restarts or is pressed comes up lit, and says nothing. */
export const BLACKOUT_POLL_MS = 1000;
/** Time for the device to load a preset, or to leave the dark. */
const SETTLE_MS = 120;
/** A device that is still astray after being put right so often is named as not obeying. */
const TAKE_BACK_TRIES = 3;
const UPTIME_SLACK_SECONDS = 3;

/**
 * Keeps one device in the state that its lights are due. There is one request at a time, and what
 * comes in meanwhile is merged into the next, so nothing queues up behind a slow or dead device.
 */
export class WledController {
  lights: readonly HostedLight[] = [];
  known: Known | null = null;
  /** Why the device is out of reach. */
  problem: string | null = null;
  /** Why it is in reach and yet cannot be made to show what it should. */
  disobedience: string | null = null;
  /** What it could not show of the latest change. */
  warning: string | null = null;
  /** An update takes its turns here too. */
  readonly turns: Turns = new Turns();
  readonly #closing = new AbortController();
  readonly #composer = new WriteComposer();
  #record: WledRecord;
  #connection: WledConnection;
  #isIdentified = false;
  #isStreaming = false;
  #hasRival = false;
  #isLent = false;
  #isClockDue = false;
  #writtenAt = 0;
  #wasWoken = false;
  /** At the last reading. A playlist that is gone since may tell of a restart. */
  #wasPlaying = false;
  #waiters: ((responded: boolean) => void)[] = [];
  /** Like `#waiters`, but they are no reason for a request, and one failure is enough. */
  #onlookers: ((responded: boolean) => void)[] = [];
  #working: Promise<void> | undefined;
  #cancelUpkeep: Cancel | undefined;

  constructor(record: WledRecord, private readonly options: ControllerOptions) {
    this.#record = record;
    this.#connection = this.#connect();
  }

  get record(): WledRecord {
    return this.#record;
  }

  get isStreaming(): boolean {
    return this.#isStreaming;
  }

  /** Follows the stored record, keeping the state of the lights that stay. */
  update(record: WledRecord): void {
    const before = this.lights;
    this.#record = record;
    this.lights = record.parts.map((part) =>
      before.find((light) => light.part.addr === part.addr) ?? new HostedLight(part)
    );
    const hasMoved = record.url !== this.#connection.url;
    if (hasMoved) this.#connection = this.#connect();
    if (!hasMoved && this.lights.every((light) => before.includes(light))) return;
    this.#isIdentified = false;
    this.wake();
  }

  /** Why a light is known to be out of reach, or null. */
  problemOf({ part: { segment } }: HostedLight): string | null {
    if (this.#isLent) return "it is being updated";
    if (this.problem !== null || !this.known) return this.problem;
    return segmentsOf(this.known.state, segment).length ? null : `it has no segment ${segment} now`;
  }

  /** Whether a stream or a locate hides the light's look just now. */
  covers(light: HostedLight): boolean {
    return this.#composer.covers(light);
  }

  /** Gets ready for a change that is due in a moment. */
  expectChange(): void {
    if (!this.#isLent && !this.#isStreaming && this.problem === null) {
      this.#connection.connectAhead();
    }
  }

  /** Starts delivering whatever the lights are due. */
  wake(): void {
    this.#wasWoken = true;
    if (this.#isLent || this.#closing.signal.aborted) return;
    this.#working ??= this.#work();
  }

  /** Tells whether the device responds, once it has had everything that is due now. */
  confirm(): Promise<boolean> {
    if (this.#isLent || this.#closing.signal.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.#waiters.push(resolve);
      this.wake();
    });
  }

  /** Like `wake`, and tells whether the device took what is due now. */
  deliver(): Promise<boolean> {
    if (this.#isLent || this.#closing.signal.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.#onlookers.push(resolve);
      this.wake();
    });
  }

  /** While a stream covers the device, changes to its lights wait. */
  setStreaming(isStreaming: boolean): void {
    if (isStreaming === this.#isStreaming) return;
    this.#isStreaming = isStreaming;
    this.wake();
  }

  async reboot(): Promise<void> {
    await this.lend(() => this.#connection.write({ rb: true }));
  }

  /** Leaves the device to `work`, then gives it its look back. */
  async lend<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#isLent = true;
    this.options.onExchange(this);
    try {
      await this.#working;
      return await work();
    } finally {
      this.#isLent = false;
      this.#distrust();
      this.wake();
    }
  }

  /** A device that is in reach is not left flashing, or at the brightness of a stream. */
  async close(): Promise<void> {
    this.#isStreaming = false;
    for (const light of this.lights) light.stopLocating();
    if (this.problem === null && this.lights.some((light) => this.covers(light))) {
      await this.confirm();
    }
    this.#closing.abort();
    this.#cancelUpkeep?.();
    await this.#working;
  }

  #connect(): WledConnection {
    return new WledConnection(this.#record.url, {
      clock: this.options.clock,
      timeoutMs: this.options.timeoutMs,
      signal: this.#closing.signal,
      turns: this.turns,
    });
  }

  async #work(): Promise<void> {
    this.#cancelUpkeep?.();
    // The caller must have stored this promise before the loop can end.
    await Promise.resolve();
    while (!this.#isLent && !this.#closing.signal.aborted) {
      this.#wasWoken = false;
      const waiters = this.#waiters.splice(0);
      const onlookers = this.#onlookers.splice(0);
      const responded = await this.#attempt(waiters.length > 0);
      if (!responded) onlookers.push(...this.#onlookers.splice(0));
      for (const resolve of waiters) resolve(responded);
      for (const resolve of onlookers) resolve(responded && this.disobedience === null);
      this.options.onExchange(this);
      if (!this.#wasWoken && !(responded && this.#hasWork)) break;
    }
    for (const resolve of [...this.#waiters.splice(0), ...this.#onlookers.splice(0)]) {
      resolve(false);
    }
    this.#working = undefined;
    if (!this.#insists || this.#closing.signal.aborted) return;
    const isPlaying = (this.#wasPlaying || (this.known?.state.pl ?? -1) >= 0) &&
      this.lights.some((light) => light.wasCommanded);
    const usualMs = this.problem ? RETRY_MS : isPlaying ? BLACKOUT_POLL_MS : POLL_MS;
    const pauseMs = this.#isLatched ? BLACKOUT_POLL_MS : usualMs;
    this.#cancelUpkeep = this.options.clock.after(pauseMs, () => {
      this.#isIdentified = false;
      this.wake();
    });
  }

  get #isLatched(): boolean {
    return Boolean(this.options.isBlackout?.() || this.options.isSafetyStop?.());
  }

  /** Whether the device is watched, and taken back from whatever else sets it. */
  get #insists(): boolean {
    return this.options.upkeep || this.#isLatched;
  }

  get #hasWork(): boolean {
    return this.#isClockDue || this.#composer.hasWork(this.lights, this.#isStreaming);
  }

  get #hasClockDrifted(): boolean {
    return this.options.upkeep && this.options.clock.now() - this.#writtenAt >= POLL_MS &&
      this.lights.some((light) => light.wasCommanded && light.lights.brightness > 0);
  }

  async #attempt(mustHear: boolean): Promise<boolean> {
    const { log } = this.options;
    const { url } = this.#record;
    const wasInReach = this.problem === null;
    const hadChange = this.lights.some((light) => light.hasChange);
    try {
      const mustRead = !this.#isIdentified || (mustHear && !this.#hasWork) ||
        this.#composer.startsCover(this.lights, this.#isStreaming);
      const known = this.known && !mustRead ? this.known : await this.#read();
      if (this.#hasWork || this.#hasClockDrifted) await this.#write(known);
      await this.#takeBack(hadChange);
      if (!wasInReach) log.info(`The WiFi light at ${url} is back`);
      this.problem = null;
    } catch (error) {
      if (this.#closing.signal.aborted) return false;
      const level = error instanceof WledError ? "warn" : "error";
      if (wasInReach) log[level](`The WiFi light at ${url} is out of reach`, error);
      this.problem = errorMessage(error);
      this.#distrust();
      if (wasInReach && hadChange) this.options.onUndelivered(this);
    }
    return this.problem === null;
  }

  #strays(known: Known): Strays | undefined {
    if (!this.#isStreaming) {
      return findStrays(this.lights.filter((each) => !this.covers(each)), known);
    }
    const reason = this.#hasWork ? undefined : streamFault(known.state);
    return reason ? { lights: [], reason } : undefined;
  }

  /** Puts right what the device's own account shows astray, and reads whether that held. */
  async #takeBack(hadChange: boolean): Promise<void> {
    if (!this.#insists && !hadChange) return;
    const mostTries = this.disobedience === null ? TAKE_BACK_TRIES : 1;
    for (let tries = 0; this.known; tries++) {
      const strays = this.#strays(this.known);
      if (!strays || tries === mostTries) {
        // A light with a change due was not judged.
        if (strays || !this.#hasWork) this.disobedience = strays?.reason ?? null;
        return;
      }
      this.#hasRival ||= !this.#isStreaming && showsStream(this.known);
      for (const light of strays.lights) {
        light.reassert({ withPreset: hasLostPreset(light, this.known.state) });
      }
      await this.#write(this.known, { isForced: true });
      // A cue that has come meanwhile must not wait; its own answer is judged in turn.
      if (this.lights.some((light) => light.hasChange)) return;
      await sleep(this.options.clock, SETTLE_MS, this.#closing.signal);
      await this.#read();
    }
  }

  /** The device may have restarted, or another may have taken its address. */
  #distrust(): void {
    this.#isIdentified = false;
    for (const light of this.lights) light.resendAll();
  }

  async #read(): Promise<Known> {
    const connection = this.#connection;
    const { state, info } = await connection.read();
    if (info.mac !== this.#record.mac) {
      throw new WledError("refused", `another device, ${info.mac}, has its address now`);
    }
    const readAt = this.options.clock.now();
    const before = this.known;
    const uptimeDue = before ? before.info.uptime + (readAt - before.readAt) / 1000 : 0;
    if (info.uptime < Math.max(uptimeDue - UPTIME_SLACK_SECONDS, before?.info.uptime ?? 0)) {
      this.#distrust();
      this.#composer.forgetCovers();
      this.#hasRival = false;
    }
    // Darkness needs no names, and must not wait for them.
    const mayAsk = !this.options.isBlackout?.();
    const known = { state, info, readAt, catalog: await connection.catalog(info, mayAsk) };
    this.#isIdentified = connection === this.#connection;
    this.known = known;
    this.#wasPlaying = state.pl >= 0;
    if (!before) rehearseCue({ ...known, lights: this.lights });
    for (const light of this.lights) {
      if (this.covers(light) || (light.wasCommanded && this.#insists)) continue;
      light.observe(shownBrightness(state, light.part.segment), readAt);
    }
    return known;
  }

  async #write(known: Known, { isForced = false } = {}): Promise<void> {
    const presets = await this.#duePresets(known);
    const hasChange = isForced || this.#composer.hasWork(this.lights, this.#isStreaming);
    const loading = this.lights.filter((light) => light.duePresetId !== null);
    if (hasChange) this.warning = null;
    const write = hasChange
      ? this.#composer.compose({
        ...known,
        presets,
        lights: this.lights,
        fadeMs: this.#record.fadeMs,
        isStreaming: this.#isStreaming,
        hasRival: this.#hasRival,
        warn: (message) => this.warning = message,
      })
      : undefined;
    const body: StateWrite = {
      ...write?.body,
      tb: effectClockOf(this.lights, this.options.clock.now()),
    };
    this.#isClockDue = false;
    this.#writtenAt = this.options.clock.now();
    const state = await this.#connection.write(body);
    write?.confirm();
    // An override that is gone at once tells of a stream that cannot be overridden.
    const live = body.lor && state.lor === Override.NONE ? true : body.live ?? known.info.live;
    this.known = { ...known, state, info: { ...known.info, live } };
    if (body.ps !== undefined) {
      // Until it has loaded, the preset would overwrite whatever is sent.
      await sleep(this.options.clock, SETTLE_MS, this.#closing.signal);
      this.#isClockDue = true;
      await this.#read();
    } else if (state.on && !known.state.on) this.#setClockSoon();
    for (const light of this.known.state.pl < 0 ? loading : []) {
      if (light.isBarePreset && !this.covers(light)) {
        light.presetPicture = pictureOf(light, this.known.state);
      }
    }
  }

  /** WLED restarts its effect clock after a change that starts from dark. */
  async #setClockSoon(): Promise<void> {
    await sleep(this.options.clock, SETTLE_MS, this.#closing.signal);
    this.#isClockDue = true;
    this.wake();
  }

  async #duePresets({ info }: Known): Promise<Map<number, unknown>> {
    const presets = new Map<number, unknown>();
    for (;;) {
      // Asked anew each time, because a newer preset can arrive while one is fetched.
      const id = this.lights
        .map(({ part, duePresetId }) => part.segment === null ? null : duePresetId)
        .find((id): id is number => id !== null && !presets.has(id));
      if (id === undefined) return presets;
      presets.set(id, await this.#connection.preset(id, info));
    }
  }
}
