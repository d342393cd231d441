import { enqueue, type Priority } from "./priority.ts";

interface Ticket {
  readonly priority: Priority;
  /** The node that will reply; undefined for a broadcast, which needs the air to itself. */
  readonly address: string | undefined;
  admit(): void;
}

/**
 * Limits how many replies are awaited at once. The next request goes out the moment a reply ends,
 * which is when the air is most likely free.
 */
export class ReplyWindow {
  readonly #waiting: Ticket[] = [];
  readonly #admitted = new Set<Ticket>();

  constructor(private readonly size: () => number) {}

  /** Runs `work` when there is room, or as soon as `signal` aborts. */
  async run<Result>(
    { priority, address, signal }: Omit<Ticket, "admit"> & { signal?: AbortSignal },
    work: () => Promise<Result>,
  ): Promise<Result> {
    const turn = Promise.withResolvers<void>();
    const ticket: Ticket = { priority, address, admit: () => turn.resolve() };
    signal?.addEventListener("abort", ticket.admit);
    try {
      enqueue(this.#waiting, ticket);
      this.#admitNext();
      if (!signal?.aborted) await turn.promise;
      return await work();
    } finally {
      signal?.removeEventListener("abort", ticket.admit);
      if (!this.#admitted.delete(ticket)) this.#waiting.splice(this.#waiting.indexOf(ticket), 1);
      this.#admitNext();
    }
  }

  #admitNext(): void {
    for (let index = 0; index < this.#waiting.length && this.#admitted.size < this.size();) {
      const ticket = this.#waiting[index] as Ticket;
      const busy = [...this.#admitted].map(({ address }) => address);
      if (busy.includes(undefined) || (ticket.address === undefined && busy.length > 0)) return;
      if (busy.includes(ticket.address)) {
        index++;
        continue;
      }
      this.#waiting.splice(index, 1);
      this.#admitted.add(ticket);
      ticket.admit();
    }
  }
}
