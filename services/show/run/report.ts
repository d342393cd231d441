import type { Clock } from "../../base/clock.ts";
import { FAILURE_TEXT, type FailureReason } from "../../radio/transmitter.ts";
import type { PlannedAction } from "../../scenes/plan.ts";

/** These three are in the shape that the API gives them. */
export interface ActionResult {
  readonly index: number;
  readonly kind: string;
  readonly ok: boolean;
  readonly duration_ms: number;
  readonly error?: string;
  readonly reason?: string;
  readonly degraded?: true;
  readonly detail?: Readonly<Record<string, unknown>>;
  readonly late_ms?: number;
  /** Devices (MACs) that it is known not to have reached. */
  readonly missed?: readonly string[];
}

export type Verdict = Omit<ActionResult, "index" | "kind" | "duration_ms">;

export interface RunResult {
  readonly scene_key: string;
  readonly ok: boolean;
  readonly actions: readonly ActionResult[];
  readonly aborted_at_index?: number;
  /** Why the run was cut short from outside. */
  readonly error?: Interruption["error"];
  readonly replaced_by?: string;
  /** The worst lateness of any beat, if one was late. */
  readonly late_ms?: number;
}

export interface SceneProgress {
  readonly scene_key: string;
  readonly index: number;
  readonly kind: string;
  readonly status: "running" | "ok" | "error" | "degraded" | "skipped";
  readonly error?: string | null;
  readonly duration_ms?: number;
}

export interface Interruption {
  readonly error: "stopped" | "replaced" | "blackout";
  readonly replaced_by?: string;
}

/** Lateness within a gateway's jitter is not worth reporting. */
export const LATE_FROM_MS = 5;

interface Notes {
  startedAt?: number;
  failure?: FailureReason;
  dropped?: FailureReason;
  lateMs: number;
  readonly missed: Set<string>;
}

export interface ReportOptions {
  readonly clock: Clock;
  readonly sceneKey: string;
  readonly stopOnError: boolean;
  readonly onProgress: (progress: SceneProgress) => void;
}

/** Collects what became of each action in one round of a scene. */
export class Report {
  readonly #options: ReportOptions;
  readonly #actions: readonly PlannedAction[];
  readonly #notes = new Map<number, Notes>();
  readonly #results = new Map<number, ActionResult>();
  readonly #awaited: Promise<void>[] = [];
  /** The actions that were played, and how long each took. */
  readonly #durations = new Map<number, number>();
  /** The messages that were released. Each is done when its answer is in, not with its beat. */
  readonly #messages = new Map<number, Promise<void>>();
  #abortedAt: number | undefined;

  constructor(actions: readonly PlannedAction[], options: ReportOptions) {
    this.#actions = actions;
    this.#options = options;
  }

  /** A packet failed, and the scene wants to stop at an error. */
  get mustStop(): boolean {
    return this.#abortedAt !== undefined;
  }

  begin(index: number): void {
    const notes = this.#notesOf(index);
    if (notes.startedAt !== undefined) return;
    notes.startedAt = this.#options.clock.now();
    const { sceneKey: scene_key, onProgress } = this.#options;
    onProgress({ scene_key, index, kind: this.#actions[index]?.kind ?? "", status: "running" });
  }

  noteFailure(indexes: readonly number[], reason: FailureReason): void {
    for (const index of indexes) this.#notesOf(index).failure ??= reason;
    if (this.#options.stopOnError) this.#abortedAt ??= indexes[0] ?? 0;
  }

  /** Its look is in its layer, but the packet was too late or hidden by a latch. The scene goes on. */
  noteDropped(indexes: readonly number[], reason: FailureReason): void {
    for (const index of indexes) this.#notesOf(index).dropped ??= reason;
  }

  noteMissed(indexes: readonly number[], addrs: readonly string[]): void {
    for (const index of indexes) for (const addr of addrs) this.#notesOf(index).missed.add(addr);
  }

  noteLate(indexes: readonly number[], lateMs: number): void {
    for (const index of indexes) {
      this.#notesOf(index).lateMs = Math.max(this.#notesOf(index).lateMs, lateMs);
    }
  }

  /** For a note that may come after its action has finished. */
  awaitNote(noted: Promise<void>): void {
    this.#awaited.push(noted);
  }

  awaitMessage(index: number, verdict: Promise<Verdict>): void {
    const kind = this.#actions[index]?.kind ?? "message";
    const answered = (result: Verdict): void => {
      const status = result.ok ? "ok" : result.degraded ? "degraded" : "skipped";
      this.#publish(status, { index, kind, duration_ms: 0, ...result });
    };
    const detail = { pending: true };
    this.#results.set(index, { index, kind, ok: true, duration_ms: 0, detail });
    this.#messages.set(index, verdict.then(answered));
  }

  finish(index: number): void {
    const action = this.#actions[index];
    if (!action || action.message || action.live || this.#results.has(index)) return;
    this.begin(index);
    const { startedAt = 0 } = this.#notesOf(index);
    this.#durations.set(index, Math.round(this.#options.clock.now() - startedAt));
    const result = this.#resultOf(action);
    if (!result.ok && !result.degraded && this.#options.stopOnError) this.#abortedAt ??= index;
    this.#publish(result.ok ? "ok" : result.degraded ? "degraded" : "error", result);
  }

  /** Ends the round. Actions that were not reached count as skipped. */
  conclude(interruption?: Interruption): RunResult {
    for (const { index, kind } of this.#actions) {
      if (this.#notesOf(index).failure) this.finish(index);
      if (this.#results.has(index)) continue;
      const error = `skipped: ${interruption?.error ?? "aborted"}`;
      this.#publish("skipped", { index, kind, ok: false, duration_ms: 0, error });
    }
    return this.#sumUp(interruption);
  }

  /** The round's result once the awaited notes are in. Call after `conclude`. */
  async confirmed(interruption?: Interruption): Promise<RunResult> {
    if (!interruption) await Promise.all(this.#awaited);
    if (this.#messages.size > 0) await Promise.all(this.#messages.values());
    for (const action of this.#actions.filter(({ index }) => this.#durations.has(index))) {
      this.#results.set(action.index, this.#resultOf(action));
    }
    return this.#sumUp(interruption);
  }

  #resultOf(action: PlannedAction): ActionResult {
    const { index, kind } = action;
    const { lateMs } = this.#notesOf(index);
    return {
      index,
      kind,
      duration_ms: this.#durations.get(index) ?? 0,
      ...this.#verdict(action),
      ...(lateMs >= LATE_FROM_MS ? { late_ms: Math.round(lateMs) } : {}),
    };
  }

  #sumUp(interruption?: Interruption): RunResult {
    const actions = [...this.#results.values()].sort((a, b) => a.index - b.index);
    const lateMs = Math.max(0, ...actions.map(({ late_ms }) => late_ms ?? 0));
    return {
      scene_key: this.#options.sceneKey,
      ok: !interruption && !this.mustStop && actions.every(({ ok }) => ok),
      actions,
      ...(this.#abortedAt === undefined ? {} : { aborted_at_index: this.#abortedAt }),
      ...(lateMs > 0 ? { late_ms: lateMs } : {}),
      ...interruption,
    };
  }

  #verdict(
    { index, kind, problem, detail }: PlannedAction,
  ): Verdict {
    const { failure, dropped, missed } = this.#notesOf(index);
    if (failure) {
      const error = kind === "offset_group" ? "offset_group_partial_failure" : "send_failed";
      return { ok: false, error, reason: FAILURE_TEXT[failure] };
    }
    if (dropped) {
      return { ok: false, degraded: true, error: dropped, reason: FAILURE_TEXT[dropped] };
    }
    const details = detail ? { detail } : {};
    if (problem) {
      return {
        ok: false,
        error: problem.error,
        ...(problem.degraded ? { degraded: true } : {}),
        ...details,
      };
    }
    if (missed.size === 0) return { ok: true, ...details };
    const reason = `${missed.size} ${
      missed.size === 1 ? "device was" : "devices were"
    } not reached`;
    return { ok: false, degraded: true, error: "not_reached", reason, missed: [...missed] };
  }

  #publish(status: SceneProgress["status"], result: ActionResult): void {
    const { index, kind, error = null, duration_ms } = result;
    this.#results.set(index, result);
    this.#options.onProgress({
      scene_key: this.#options.sceneKey,
      index,
      kind,
      status,
      error,
      duration_ms,
    });
  }

  #notesOf(index: number): Notes {
    let notes = this.#notes.get(index);
    if (!notes) this.#notes.set(index, notes = { lateMs: 0, missed: new Set() });
    return notes;
  }
}
