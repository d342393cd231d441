import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Source } from "../base/source.ts";

export type TaskFields = Readonly<Record<string, unknown>>;

/** In the shape that the API gives it. Times are Unix seconds. */
export interface TaskSnapshot {
  readonly id: number;
  readonly name: string;
  readonly source: Source;
  readonly state: "running" | "done" | "error";
  readonly started_ts: number;
  readonly ended_ts: number | null;
  readonly elapsed_s: number;
  readonly cancelled: boolean;
  /** The same as `cancelled`, as newer Python hosts name it. */
  readonly cancel_requested: boolean;
  readonly meta: TaskFields;
  readonly rx_replies: number;
  readonly rx_window_events: number;
  readonly rx_count_delta_total: number;
  readonly last_error: string | null;
  readonly result: object | null;
}

export interface TaskControl {
  /** Aborts on cancel. The work should stop at its next safe point and return what it has. */
  readonly signal: AbortSignal;
  /** Replaces `meta`. */
  report(meta: TaskFields): void;
  countReply(): void;
}

export interface TaskOptions {
  readonly meta?: TaskFields;
  readonly source?: Source;
}

/** Thrown by work that failed but still has a result worth showing. */
export class TaskFailure extends Error {
  override readonly name = "TaskFailure";

  constructor(message: string, readonly result: object) {
    super(message);
  }
}

/** Runs long jobs, one at a time. */
export class Tasks {
  readonly changed: Emitter<TaskSnapshot> = new Emitter();
  readonly started: Emitter<TaskSnapshot> = new Emitter();
  #latest: TaskSnapshot | null = null;
  #running: { controller: AbortController; ended: Promise<void> } | undefined;

  constructor(private readonly deps: { clock: Clock; log: Log }) {}

  /** The running task, or else the one that ran last. */
  get latest(): TaskSnapshot | null {
    return this.#latest && this.isBusy ? this.#timed(this.#latest) : this.#latest;
  }

  get isBusy(): boolean {
    return this.#latest?.state === "running";
  }

  requireIdle(): void {
    if (!this.isBusy) return;
    throw new RequestError("conflict", `The task ${this.#latest?.name} is still running`, {
      hint: "Wait for it to end, or cancel it.",
      extra: { busy: true, task: this.latest },
    });
  }

  start(
    name: string,
    work: (control: TaskControl) => Promise<object>,
    { meta = {}, source = "api" }: TaskOptions = {},
  ): TaskSnapshot {
    this.requireIdle();
    const started: TaskSnapshot = {
      id: (this.#latest?.id ?? 0) + 1,
      name,
      source,
      state: "running",
      started_ts: this.deps.clock.wallTime() / 1000,
      ended_ts: null,
      elapsed_s: 0,
      cancelled: false,
      cancel_requested: false,
      meta,
      rx_replies: 0,
      rx_window_events: 0,
      rx_count_delta_total: 0,
      last_error: null,
      result: null,
    };
    this.#latest = started;
    this.started.emit(started);
    this.changed.emit(started);
    const controller = new AbortController();
    this.#running = { controller, ended: this.#run(work, controller.signal) };
    return started;
  }

  /** Asks the running task to stop. False if there is none. */
  cancel(): boolean {
    if (!this.isBusy) return false;
    this.#update({ cancelled: true, cancel_requested: true });
    this.#running?.controller.abort();
    return true;
  }

  /** Resolves when the running task, if any, has ended. */
  async ended(): Promise<void> {
    await this.#running?.ended;
  }

  async #run(work: (control: TaskControl) => Promise<object>, signal: AbortSignal): Promise<void> {
    let ending: Partial<TaskSnapshot>;
    try {
      const result = await work({
        signal,
        report: (meta) => this.#update({ meta }),
        countReply: () => this.#update({ rx_replies: (this.#latest?.rx_replies ?? 0) + 1 }),
      });
      ending = { state: "done", result };
    } catch (error) {
      const isExpected = error instanceof RequestError || error instanceof TaskFailure;
      this.deps.log[isExpected ? "warn" : "error"](`Task ${this.#latest?.name} failed`, error);
      const result = error instanceof TaskFailure ? error.result : null;
      ending = { state: "error", last_error: errorMessage(error), result };
    }
    this.#update({ ...ending, ended_ts: this.deps.clock.wallTime() / 1000 });
  }

  #update(changes: Partial<TaskSnapshot>): void {
    if (!this.#latest) return;
    this.#latest = this.#timed({ ...this.#latest, ...changes });
    this.changed.emit(this.#latest);
  }

  #timed(task: TaskSnapshot): TaskSnapshot {
    const until = task.ended_ts ?? this.deps.clock.wallTime() / 1000;
    return { ...task, elapsed_s: Math.max(0, Math.round((until - task.started_ts) * 1000) / 1000) };
  }
}
