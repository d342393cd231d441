import { type Cancel, type Clock, every } from "../../../services/base/clock.ts";

/** Changes that come together are shown together, after the packet they caused has left. */
const SETTLE_MS = 20;
/** The least time between two passes, so that a flood of events cannot keep the host rendering. */
const PASS_GAP_MS = 50;
/** A request that arrives during a pass waits about this long. */
const SLICE_MS = 0.3;
/** Between slices. Going straight on would keep the core from whatever carries a request or a packet. */
const REST_MS = 1;
/** A pass that has taken this long goes on without rests, so that pages stay within 100 ms. */
const HURRY_AFTER_MS = 20;
export const HEARTBEAT_MS = 1000;
/** Messages a page may leave unconfirmed. Past that it only collects keys, and skips states. */
export const WINDOW = 4;
export const SILENCE_LIMIT_MS = 30_000;

export interface LiveSocket {
  send(message: string): void;
  close(): void;
}

export interface LivePage {
  /** Replaces the regions that the page shows, and sends it those it did not have. */
  watch(keys: readonly string[]): void;
  confirm(): void;
  leave(): void;
}

interface Page {
  readonly socket: LiveSocket;
  keys: ReadonlySet<string>;
  readonly due: Set<string>;
  unconfirmed: number;
  heardAt: number;
}

export interface LiveHubOptions {
  readonly clock: Clock;
  render(key: string): string;
  /** A region for which this holds stays stale, and is tried again in the next pass. */
  mustWait?(key: string): boolean;
  /** How long to keep off the event loop because the radio has a deadline coming. */
  holdOffMs(): number;
}

/** Renders each watched region once per change, and sends it to the pages for which it differs. */
export class LiveHub {
  readonly #pages = new Set<Page>();
  /** The latest rendering of each watched region, as a JSON string. */
  readonly #latest = new Map<string, string>();
  readonly #stale = new Set<string>();
  #pass: (() => void)[] = [];
  #passStartedAt = -Infinity;
  #cancelStep: Cancel | undefined;
  #cancelHeartbeat: Cancel | undefined;

  constructor(private readonly options: LiveHubOptions) {}

  get pageCount(): number {
    return this.#pages.size;
  }

  join(socket: LiveSocket): LivePage {
    const { clock } = this.options;
    const page: Page = {
      socket,
      keys: new Set(),
      due: new Set(),
      unconfirmed: 0,
      heardAt: clock.now(),
    };
    this.#pages.add(page);
    this.#cancelHeartbeat ??= every(clock, HEARTBEAT_MS, () => this.#beat());
    return {
      watch: (keys) => this.#watch(page, keys),
      confirm: () => {
        page.unconfirmed = Math.max(page.unconfirmed - 1, 0);
        page.heardAt = clock.now();
        if (page.due.size > 0) this.#send(page);
      },
      leave: () => this.#leave(page),
    };
  }

  /** Cheap enough to call from any event: the rendering happens later. */
  changed(affects: (key: string) => boolean = () => true): void {
    for (const key of this.#latest.keys()) if (affects(key)) this.#stale.add(key);
    this.#schedulePass();
  }

  #watch(page: Page, keys: readonly string[]): void {
    if (!this.#pages.has(page)) return;
    for (const key of keys.filter((key) => !page.keys.has(key))) {
      if (!this.#latest.has(key)) this.#latest.set(key, "");
      page.due.add(key);
      this.#stale.add(key);
    }
    page.keys = new Set(keys);
    for (const key of page.due) if (!page.keys.has(key)) page.due.delete(key);
    this.#forgetUnwatched();
    this.#schedulePass();
  }

  #leave(page: Page): void {
    this.#pages.delete(page);
    this.#forgetUnwatched();
    if (this.#pages.size > 0) return;
    this.#cancelHeartbeat?.();
    this.#cancelStep?.();
    this.#cancelHeartbeat = this.#cancelStep = undefined;
  }

  #forgetUnwatched(): void {
    for (const key of this.#latest.keys()) {
      if ([...this.#pages].some((page) => page.keys.has(key))) continue;
      this.#latest.delete(key);
      this.#stale.delete(key);
    }
  }

  /** Also re-renders everything, since ages and deadlines change with no event. */
  #beat(): void {
    for (const page of this.#pages) {
      if (this.options.clock.now() - page.heardAt > SILENCE_LIMIT_MS) {
        this.#leave(page);
        page.socket.close();
      } else this.#send(page);
    }
    this.changed();
  }

  #schedulePass(): void {
    if (this.#cancelStep || this.#stale.size === 0) return;
    const { clock } = this.options;
    const delayMs = Math.max(SETTLE_MS, this.#passStartedAt + PASS_GAP_MS - clock.now());
    this.#cancelStep = clock.after(delayMs, () => {
      this.#passStartedAt = clock.now();
      this.#pass = [
        ...[...this.#stale].map((key) => () => this.#refresh(key)),
        ...[...this.#pages].map((page) => () => page.due.size > 0 && this.#send(page)),
      ];
      this.#step();
    });
  }

  /** Works for one slice, then lets the radio have the event loop. */
  #step(): void {
    const { clock, holdOffMs } = this.options;
    const waitMs = holdOffMs();
    const sliceEnd = clock.now() + SLICE_MS;
    while (waitMs <= 0 && this.#pass.length > 0 && clock.now() < sliceEnd) {
      this.#pass.shift()?.();
    }
    if (this.#pass.length > 0) {
      const step = (): void => this.#step();
      const isInAHurry = waitMs <= 0 && clock.now() - this.#passStartedAt > HURRY_AFTER_MS;
      this.#cancelStep = isInAHurry
        ? clock.exactlyAt(clock.now(), step)
        : clock.after(Math.max(waitMs, REST_MS), step);
      return;
    }
    this.#cancelStep = undefined;
    this.#schedulePass();
  }

  #refresh(key: string): void {
    if (this.options.mustWait?.(key) || !this.#stale.delete(key)) return;
    const json = JSON.stringify(this.options.render(key));
    if (json === this.#latest.get(key)) return;
    this.#latest.set(key, json);
    for (const page of this.#pages) if (page.keys.has(key)) page.due.add(key);
  }

  #send(page: Page): void {
    if (page.unconfirmed >= WINDOW || !this.#pages.has(page)) return;
    const ready = [...page.due].filter((key) => this.#latest.get(key));
    for (const key of ready) page.due.delete(key);
    const regions = ready.map((key) => `${JSON.stringify(key)}:${this.#latest.get(key)}`);
    page.unconfirmed += 1;
    page.socket.send(`{"time":${this.options.clock.wallTime()},"regions":{${regions.join(",")}}}`);
  }
}
