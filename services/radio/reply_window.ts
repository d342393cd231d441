import type { Clock } from "../base/clock.ts";
import { enqueue, type Priority } from "./priority.ts";

export interface WindowShape {
  /** How many requests may be under way at once. */
  readonly batch: number;
  /** A full window admits no more until only this many are left. */
  readonly refillAt: number;
}

interface Ticket {
  readonly priority: Priority;
  /** The node that will reply; undefined for an exchange that needs the air to itself. */
  readonly address: string | undefined;
  admit(): void;
}

/** Tells the window from when on a reply is unlikely, so that it no longer takes up room. */
export type GiveUpRoom = (at: number) => void;

/**
 * Limits how many replies are awaited at once. Most of an exchange is the node's own delay, so
 * requests go out back to back and their replies are collected together.
 */
export class ReplyWindow {
  readonly #waiting: Ticket[] = [];
  /** Each with the time until which it takes up room. */
  readonly #admitted = new Map<Ticket, number>();
  #isFilling = true;

  constructor(private readonly clock: Clock, private readonly shape: () => WindowShape) {}

  /** Whether more than one request is under way or waiting. */
  get isBusy(): boolean {
    return this.#waiting.length + this.#admitted.size > 1;
  }

  /** Runs `work` when there is room, or as soon as `signal` aborts. */
  async run<Result>(
    { priority, address, isRetry, signal }: Omit<Ticket, "admit"> & {
      isRetry: boolean;
      signal?: AbortSignal;
    },
    work: (giveUpRoom: GiveUpRoom) => Promise<Result>,
  ): Promise<Result> {
    const turn = Promise.withResolvers<void>();
    const ticket: Ticket = { priority, address, admit: () => turn.resolve() };
    signal?.addEventListener("abort", ticket.admit);
    try {
      // Retries go first, so that they share a batch instead of trailing behind the last one.
      enqueue(this.#waiting, ticket, isRetry ? "front" : "back");
      this.#admitNext();
      if (!signal?.aborted) await turn.promise;
      return await work((at) => this.#admitted.has(ticket) && this.#admitted.set(ticket, at));
    } finally {
      signal?.removeEventListener("abort", ticket.admit);
      if (!this.#admitted.delete(ticket)) this.#waiting.splice(this.#waiting.indexOf(ticket), 1);
      this.#admitNext();
    }
  }

  /** Never on a timer of its own: just after a reply or a long silence, the air is likely free. */
  #admitNext(): void {
    const { batch, refillAt } = this.shape();
    const now = this.clock.now();
    let taken = [...this.#admitted.values()].filter((until) => until > now).length;
    this.#isFilling ||= taken <= refillAt;
    for (let index = 0; index < this.#waiting.length && this.#isFilling;) {
      const ticket = this.#waiting[index] as Ticket;
      const busy = [...this.#admitted.keys()].map(({ address }) => address);
      if (busy.includes(undefined) || (ticket.address === undefined && busy.length > 0)) return;
      if (busy.includes(ticket.address)) {
        index++;
        continue;
      }
      this.#waiting.splice(index, 1);
      this.#admitted.set(ticket, Infinity);
      this.#isFilling = ++taken < batch;
      ticket.admit();
    }
  }
}
