import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Heat } from "../race/events.ts";
import type { MessageAction } from "../scenes/actions.ts";

export interface Order {
  readonly id: number;
  readonly message: MessageAction;
  readonly heat: Heat | null;
  readonly seat: number | undefined;
}

export interface Answer {
  readonly id: number;
  readonly detail?: Record<string, number>;
  readonly failure?: string;
}

/** A request takes milliseconds, and the first by HTTPS some 40, which no cue could spare. */
export class SendingThread {
  readonly ready: Promise<unknown>;
  /** It has been closed, or has failed. */
  isOver = false;
  readonly #worker = new Worker(new URL("./worker.ts", import.meta.url));
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastId = 0;

  constructor() {
    this.ready = once(this.#worker, "message");
    this.#worker.on("message", (answer: Answer) => this.#waiting.get(answer.id)?.(answer));
    this.#worker.on("error", ({ message }: Error) => this.#end(message));
  }

  /** Gives the `detail` of the action's result, or throws what went wrong. */
  async send(order: Omit<Order, "id">): Promise<Answer["detail"]> {
    if (this.isOver) throw new Error("RaceLink is stopping");
    const id = ++this.#lastId;
    const answered = new Promise<Answer>((resolve) => this.#waiting.set(id, resolve));
    this.#worker.postMessage({ id, ...order });
    const { detail, failure } = await answered;
    this.#waiting.delete(id);
    if (failure !== undefined) throw new Error(failure);
    return detail;
  }

  async close(): Promise<void> {
    this.#end("RaceLink is stopping");
    await this.#worker.terminate();
  }

  #end(failure: string): void {
    this.isOver = true;
    for (const [id, resolve] of this.#waiting) resolve({ id, failure });
  }
}
