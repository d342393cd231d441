import { Emitter } from "../../base/emitter.ts";
import type { Clock } from "../../base/clock.ts";
import { errorMessage, RequestError } from "../../base/errors.ts";
import type { Source } from "../../base/source.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../../state/deferred_write.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";

export const OUTCOMES = [
  "sent",
  "late",
  "failed",
  "refused",
  "stopped",
  "replaced",
  "done",
  "waiting",
] as const;
export type Outcome = typeof OUTCOMES[number];

export interface Command {
  readonly source: Source;
  /** Such as `scene`, `blackout` or a task's name. */
  readonly command: string;
  /** What it was about, in the operator's words. */
  readonly subject: string;
}

export interface Ending {
  readonly outcome: Outcome;
  readonly reason?: string;
  readonly lateMs?: number;
}

export interface ActivityEntry extends Command, Ending {
  readonly id: number;
  /** When the command was given, or was due if it named an instant, in Unix milliseconds. */
  readonly time: number;
}

export const ACTIVITY_LIMIT = 500;
/** Sooner than the live pages are rendered, so that the two do not block the event loop in one go. */
const SAVE_DELAY_MS = 10;
const MAX_TEXT_LENGTH = 300;
const ENTRIES: Table<ActivityEntry> = defineTable("host", "activity", ({ id }) => String(id));

/** The log of commands, whoever gave them. */
export class Activity {
  readonly added: Emitter<ActivityEntry> = new Emitter();
  readonly #clock: Clock;
  readonly #repository: Repository;
  readonly #entries: ActivityEntry[];
  readonly #save: DeferredWrite;

  constructor(deps: DeferredWriteDeps) {
    this.#clock = deps.clock;
    this.#repository = deps.repository;
    this.#entries = [...deps.repository.list(ENTRIES)];
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => this.#store());
  }

  /** Newest first. */
  list(limit: number = ACTIVITY_LIMIT): ActivityEntry[] {
    return this.#entries.slice(Math.max(this.#entries.length - limit, 0)).reverse();
  }

  record(command: Command, ending: Ending, time: number = this.#clock.wallTime()): void {
    const entry: ActivityEntry = {
      id: (this.#entries.at(-1)?.id ?? 0) + 1,
      time,
      ...command,
      ...ending,
      subject: command.subject.slice(0, MAX_TEXT_LENGTH),
      reason: ending.reason?.slice(0, MAX_TEXT_LENGTH),
    };
    if (this.#entries.push(entry) > ACTIVITY_LIMIT) this.#entries.shift();
    this.#save.request();
    this.added.emit(entry);
  }

  recordError(command: Command, error: unknown, time?: number): void {
    const isRefusal = error instanceof RequestError &&
      ["conflict", "invalid", "not_found", "too_many"].includes(error.kind);
    this.record(
      command,
      { outcome: isRefusal ? "refused" : "failed", reason: errorMessage(error) },
      time,
    );
  }

  /** Runs a command and logs how it ended. What it throws is logged and thrown on. */
  async track<Result>(
    command: Command,
    work: () => Result | Promise<Result>,
    outcome: Outcome = "sent",
  ): Promise<Result> {
    const time = this.#clock.wallTime();
    try {
      const result = await work();
      this.record(command, { outcome }, time);
      return result;
    } catch (error) {
      this.recordError(command, error, time);
      throw error;
    }
  }

  close(): void {
    this.#save.close();
  }

  #store(): void {
    const stored = this.#repository.list(ENTRIES);
    const [oldestId, lastStoredId] = [this.#entries[0]?.id ?? 0, stored.at(-1)?.id ?? 0];
    this.#repository.transact((transaction) => {
      for (const { id } of stored) if (id < oldestId) transaction.delete(ENTRIES, String(id));
      for (const entry of this.#entries) {
        if (entry.id > lastStoredId) transaction.put(ENTRIES, entry);
      }
    });
  }
}
