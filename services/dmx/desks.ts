// Follows the desks that send to the fixture, and merges them into one set of channels.
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Frame } from "./frame.ts";
import type { Protocol } from "./settings.ts";

/** Each protocol's own limit. A resting Art-Net desk may send only every 4 s. */
export const SILENCE_MS: Readonly<Record<Protocol, number>> = { sacn: 2500, artnet: 10_000 };
const MAX_DESKS = 8;
/** A frame up to this far behind was overtaken. One further behind is from a desk that restarted. */
const STALE_WINDOW = 20;

export interface DeskStatus extends Pick<Frame, "protocol" | "name" | "address" | "priority"> {
  readonly state: "in_control" | "outranked" | "gone";
}

/** What one desk itself changed. Only this can be a press: a change of desks never is. */
export interface Move {
  readonly before: Uint8Array;
  readonly after: Uint8Array;
}

export interface DesksOptions {
  readonly clock: Clock;
  /** Where the fixture's channels are in the universe, counted from 0. */
  readonly from: number;
  readonly count: number;
  onChannels(merged: Uint8Array, move?: Move): void;
  /** A desk came, went or changed its priority. */
  onChange(): void;
  onSilence(desk: DeskStatus): void;
}

interface Desk {
  frame: Frame;
  channels: Uint8Array;
  heardAt: number;
  /** Undefined once it is gone. Its channels are kept, so that its return is no press. */
  stopWatching?: Cancel;
}

export class Desks {
  readonly #desks = new Map<string, Desk>();

  constructor(private readonly options: DesksOptions) {}

  list(): DeskStatus[] {
    return [...this.#desks.values()].map((desk) => this.#statusOf(desk));
  }

  take(frame: Frame): void {
    const { clock, from, count, onChange } = this.options;
    const known = this.#desks.get(frame.id);
    const live = known?.stopWatching && known;
    if (live && isStale(frame, live.frame)) return;
    if (frame.isLast) return live && this.#lose(live);
    if (!known) this.#makeRoom(frame);
    const before = known?.channels;
    const after = before?.slice() ?? new Uint8Array(count);
    after.set(frame.channels.subarray(from, from + count));
    const isAsItWas = live?.frame.priority === frame.priority;
    const desk = Object.assign(known ?? {}, { frame, channels: after, heardAt: clock.now() });
    if (isAsItWas && after.every((value, index) => value === before?.[index])) return;
    this.#desks.set(frame.id, desk);
    if (!live) this.#watch(desk);
    this.#merge(before && this.#inControl().includes(desk) ? { before, after } : undefined);
    if (!isAsItWas) onChange();
  }

  /** Lets go of the desks whose frames are no longer taken, and leaves the lights as they are. */
  forget(isMeant: (frame: Frame) => boolean = () => true): void {
    for (const [id, { frame, stopWatching }] of this.#desks) {
      if (!isMeant(frame)) continue;
      stopWatching?.();
      this.#desks.delete(id);
    }
  }

  #watch(desk: Desk): void {
    const { clock, onSilence } = this.options;
    const leftMs = desk.heardAt + SILENCE_MS[desk.frame.protocol] - clock.now();
    if (leftMs >= 1) return void (desk.stopWatching = clock.after(leftMs, () => this.#watch(desk)));
    onSilence(this.#statusOf(desk));
    this.#lose(desk);
  }

  #lose(desk: Desk): void {
    desk.stopWatching?.();
    desk.stopWatching = undefined;
    this.#merge();
    this.options.onChange();
  }

  #makeRoom({ address }: Frame): void {
    // A desk that restarts may come back under another id.
    this.forget((frame) => frame.address === address && !this.#desks.get(frame.id)?.stopWatching);
    if (this.#desks.size < MAX_DESKS) return;
    const [gone] = [...this.#desks].find(([, desk]) => !desk.stopWatching) ?? [];
    if (gone) return void this.#desks.delete(gone);
    throw new RequestError("too_many", `${address} is not heard: ${MAX_DESKS} desks are sending`);
  }

  #inControl(): Desk[] {
    const live = [...this.#desks.values()].filter((desk) => desk.stopWatching);
    const highest = Math.max(...live.map(({ frame }) => frame.priority));
    return live.filter(({ frame }) => frame.priority === highest);
  }

  /** Among equals the highest value wins. With no desk left, everything stays as it is. */
  #merge(move?: Move): void {
    const [first, ...others] = this.#inControl().map(({ channels }) => channels);
    const merged = first?.map((value, index) =>
      others.reduce((highest, other) => Math.max(highest, other[index] ?? 0), value)
    );
    if (merged) this.options.onChannels(merged, move);
  }

  #statusOf(desk: Desk): DeskStatus {
    const { protocol, name, address, priority } = desk.frame;
    const live = this.#inControl().includes(desk) ? "in_control" : "outranked";
    return { protocol, name, address, priority, state: desk.stopWatching ? live : "gone" };
  }
}

function isStale({ sequence }: Frame, { sequence: latest }: Frame): boolean {
  if (sequence === undefined || latest === undefined) return false;
  return ((latest - sequence) & 255) < STALE_WINDOW;
}
