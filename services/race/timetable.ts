import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Repository } from "../state/repository.ts";
import {
  MAX_ENTRIES,
  nextOccurrence,
  occurrencesAround,
  TIME_ZONE,
  TIMETABLE,
  TIMETABLE_RUNS,
  type TimetableEntry,
  type TimetableInput,
} from "./timetable_entry.ts";

/** The wall clock can jump (a Raspberry Pi learns the date late), so it is read this often. */
const RECHECK_MS = 5000;
/** A time that passed while the host was off is made up for within this. */
const CATCH_UP_MS = 10 * 60_000;
/** A time that fell in a race waits at most this long for it to end. */
const WAIT_FOR_RACE_MS = 60 * 60_000;
const REMEMBERED_RUNS = 8;

export interface TimetableDependencies {
  clock: Clock;
  log: Log;
  repository: Repository;
  /** Throws if there is no such scene. */
  checkScene(key: string): void;
  /** Rejects with the reason if the scene did not play. */
  runScene(key: string): Promise<void>;
  isRaceOn(): boolean;
}

export interface TimetableRow extends TimetableEntry {
  /** In the site's time, such as "2026-05-01T20:00". */
  next: string | null;
  waitingForRace: boolean;
  last: { at: string; error: string | null } | null;
}

/** Runs scenes at times of day: each occurrence at most once, and never during a race. */
export class Timetable {
  readonly changed = new Emitter();
  #waitingForRace = new Set<string>();
  #cancelCheck: Cancel | undefined;
  #isOpen = false;

  constructor(private readonly host: TimetableDependencies) {}

  get timeZone(): string {
    return this.host.repository.setting(TIME_ZONE) || Temporal.Now.timeZoneId();
  }

  /** The first check waits, so that a timer can say first that a race is on. */
  start(): void {
    this.#isOpen = true;
    this.#checkIn(RECHECK_MS);
  }

  close(): void {
    this.#isOpen = false;
    this.#cancelCheck?.();
  }

  list(): TimetableRow[] {
    const { repository, clock } = this.host;
    return repository.list(TIMETABLE).map((entry) => {
      const runs = repository.get(TIMETABLE_RUNS, entry.id);
      return {
        ...entry,
        next: entry.enabled ? nextOccurrence(entry, this.timeZone, clock.wallTime()) : null,
        waitingForRace: this.#waitingForRace.has(entry.id),
        last: runs ? { at: runs.labels.at(-1)!, error: runs.error } : null,
      };
    }).sort((a, b) => a.time.localeCompare(b.time));
  }

  /** An empty name means the time zone of the machine. */
  setTimeZone(name: string): void {
    let zone = "";
    try {
      if (name) zone = Temporal.Now.zonedDateTimeISO(name).timeZoneId;
    } catch (cause) {
      const details = { field: "timeZone", hint: "Use a name such as Europe/Berlin.", cause };
      throw new RequestError("invalid", `"${name}" is not a time zone`, details);
    }
    this.host.repository.put(TIME_ZONE, zone);
    this.changed.emit();
  }

  /** Adds an entry, or replaces the one with `id`. */
  save(input: TimetableInput, id?: string): TimetableEntry {
    const { repository, clock } = this.host;
    if (id !== undefined) this.entry(id);
    else if (repository.list(TIMETABLE).length >= MAX_ENTRIES) {
      throw new RequestError("invalid", `The timetable holds at most ${MAX_ENTRIES} entries`);
    }
    if (input.enabled) this.host.checkScene(input.scene);
    const entry = { ...input, id: id ?? crypto.randomUUID(), savedAt: clock.wallTime() };
    repository.put(TIMETABLE, entry);
    this.changed.emit();
    return entry;
  }

  remove(id: string): void {
    this.entry(id);
    this.host.repository.transact((transaction) => {
      transaction.delete(TIMETABLE, id);
      transaction.delete(TIMETABLE_RUNS, id);
    });
    this.changed.emit();
  }

  entry(id: string): TimetableEntry {
    const entry = this.host.repository.get(TIMETABLE, id);
    if (!entry) throw new RequestError("not_found", "timetable entry not found");
    return entry;
  }

  #checkIn(delayMs: number): void {
    this.#cancelCheck = this.host.clock.after(delayMs, () => {
      try {
        this.#check();
      } catch (error) {
        // A backup edited by hand can hold a time or zone that is none.
        this.host.log.warn("The timetable cannot be read; check its entries and time zone", error);
        this.#checkIn(CATCH_UP_MS / 2);
      }
    });
  }

  #check(): void {
    const { repository, clock } = this.host;
    const now = clock.wallTime();
    const waited = this.#waitingForRace;
    this.#waitingForRace = new Set();
    const occurrences = repository.list(TIMETABLE)
      .filter((entry) => entry.enabled)
      .flatMap((entry) =>
        occurrencesAround(entry, this.timeZone, now).map((o) => ({ ...o, entry }))
      )
      .sort((a, b) => a.at - b.at);
    for (const { entry, at, label } of occurrences) {
      const patienceMs = waited.has(entry.id) ? WAIT_FOR_RACE_MS : CATCH_UP_MS;
      if (at > now || at < entry.savedAt || now - at > patienceMs) continue;
      if (repository.get(TIMETABLE_RUNS, entry.id)?.labels.includes(label)) continue;
      if (this.host.isRaceOn()) this.#waitingForRace.add(entry.id);
      else void this.#run(entry, label);
    }
    if (waited.symmetricDifference(this.#waitingForRace).size > 0) this.changed.emit();
    const nextAt = occurrences.find(({ at }) => at > now)?.at ?? Infinity;
    this.#checkIn(Math.min(RECHECK_MS, nextAt - now));
  }

  async #run({ id, scene }: TimetableEntry, label: string): Promise<void> {
    const { repository, log } = this.host;
    const before = repository.get(TIMETABLE_RUNS, id)?.labels ?? [];
    const labels = [...before, label].slice(-REMEMBERED_RUNS);
    const record = (error: string | null): void => {
      repository.put(TIMETABLE_RUNS, { id, labels, error });
      this.changed.emit();
    };
    try {
      // Stored first: a crash may lose a run, but a restart never repeats one.
      record(null);
      await this.host.runScene(scene).catch((error) => {
        log.warn(`The timetable could not run ${scene}`, error);
        if (this.#isOpen && repository.get(TIMETABLE, id)) record(errorMessage(error));
      });
    } catch (error) {
      log.warn(`The timetable could not record its run of ${scene}`, error);
    }
  }
}
