import { AsyncLocalStorage } from "node:async_hooks";
import type { Clock } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import { PENDING_MOVES } from "../../fleet/devices.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Race } from "../../race/race.ts";
import { HEATS, TIMER_URL } from "../../race/settings.ts";
import type { Repository, Transaction, Write } from "../../state/repository.ts";
import type { Table } from "../../state/tables.ts";
import {
  describeEdit,
  disturbsRace,
  isEdit,
  isIn,
  movesDevice,
  renumbersGroups,
  usesGroupNumbers,
  whyFinal,
} from "./edit_rules.ts";
import { isSameRecord, type RecordChange, reverted } from "./record_change.ts";

export const MAX_EDITS = 50;
const CHANGED_SINCE = "It has been changed again since, from somewhere else.";

export type Direction = "undo" | "redo";

export interface EditHistoryDeps {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly fleet: Fleet;
  readonly race: Race;
}

interface Edit {
  readonly name: string;
  readonly changes: readonly RecordChange[];
  /** Why it cannot be taken back. */
  obstacle?: string;
}

interface Recording {
  readonly changes: Map<string, RecordChange>;
  /** Work that an edit set going, such as a task, is no part of it. */
  isOver: boolean;
}

function tableOf({ collection, key }: Pick<Write, "collection" | "key">): Table<unknown> {
  return { collection, keyOf: () => key };
}

/**
 * Undo for whatever a page stores. It notes the records that an edit writes, so a feature needs no
 * undo of its own. The history is the host's, shared by all pages, and ends with a restart.
 */
export class EditHistory {
  readonly #edits: Record<Direction, Edit[]> = { undo: [], redo: [] };
  readonly #recording = new AsyncLocalStorage<Recording>();

  constructor(private readonly deps: EditHistoryDeps) {
    deps.repository.applying.on((writes) => this.#note(writes));
  }

  /** What `work` stores becomes one edit. `onEdit` is told of one that can be undone. */
  async record<Result>(work: () => Result | Promise<Result>, onEdit?: () => void): Promise<Result> {
    const recording: Recording = { changes: new Map(), isOver: false };
    try {
      return await this.#recording.run(recording, work);
    } finally {
      const changes = finish(recording);
      if (changes.length > 0) {
        const obstacle = changes.map(whyFinal).find(Boolean);
        this.#edits.undo.push({ name: describeEdit(changes), changes, obstacle });
        this.#edits.undo.splice(0, this.#edits.undo.length - MAX_EDITS);
        this.#edits.redo = [];
        if (!obstacle) onEdit?.();
      }
    }
  }

  /** For when the whole saved show was swapped, which leaves nothing of the edits before it. */
  clear(): void {
    this.#recording.getStore()?.changes.clear();
    const obstacle = "Switch back, or go back to a snapshot, under Settings.";
    this.#edits.undo = [{ name: "the change of saved show", changes: [], obstacle }];
    this.#edits.redo = [];
  }

  /** Gives the edit's name. One that cannot be taken back is refused once, and then passed over. */
  step(direction: Direction, requireNoRace: () => void): string {
    const { repository, clock } = this.deps;
    const edit = this.#edits[direction].at(-1);
    if (!edit) throw new RequestError("conflict", `There is nothing to ${direction}`);
    const values = edit.changes.map((change) =>
      reverted(change, repository.get(tableOf(change), change.key), clock.wallTime())
    );
    const obstacle = edit.obstacle ?? (values.includes(undefined) ? CHANGED_SINCE : undefined);
    if (obstacle) {
      this.#edits[direction].pop();
      throw new RequestError("conflict", `Cannot ${direction} ${edit.name}`, { hint: obstacle });
    }
    if (edit.changes.some(disturbsRace)) requireNoRace();
    const recording: Recording = { changes: new Map(), isOver: false };
    this.#recording.run(recording, () => this.#store(edit.changes, values.map((v) => v?.value)));
    this.#edits[direction].pop();
    const opposite = direction === "undo" ? "redo" : "undo";
    this.#edits[opposite].push({ name: edit.name, changes: finish(recording) });
    this.#tellServices(edit.changes);
    return edit.name;
  }

  #store(changes: readonly RecordChange[], values: readonly unknown[]): void {
    const { repository } = this.deps;
    repository.transact((transaction) => {
      const stored = new Map(changes.map((change, index) => [idOf(change), values[index]]));
      for (const change of changes) {
        const value = stored.get(idOf(change));
        put(transaction, change, value);
        if (movesDevice(change)) {
          put(transaction, { ...PENDING_MOVES, key: change.key }, value ? change.key : undefined);
        }
      }
      // A table is in the order of storing, so one that gets a record back is stored anew.
      const orders = new Map(
        changes.flatMap(({ collection, order }) => order ? [[collection, order]] : []),
      );
      for (const [collection, order] of orders) {
        for (const key of new Set([...order, ...repository.keys(collection)])) {
          const place = { collection, key };
          const value = stored.has(idOf(place))
            ? stored.get(idOf(place))
            : repository.get(tableOf(place), key);
          put(transaction, place, undefined);
          put(transaction, place, value);
        }
      }
    });
  }

  /** Most services watch the repository. These act only when they are asked to change it. */
  #tellServices(changes: readonly RecordChange[]): void {
    const { fleet, race } = this.deps;
    fleet.pairing.assignSoon(
      fleet.devices.findAll(changes.filter(movesDevice).map(({ key }) => key)),
    );
    if (changes.some((change) => isIn(change, TIMER_URL))) race.configure({});
    const heat = race.heats.current();
    if (heat && changes.some((change) => isIn(change, HEATS))) race.saveHeat(heat, heat.id);
  }

  #note(writes: readonly Write[]): void {
    const { repository } = this.deps;
    const recording = this.#recording.getStore();
    const edits = [...this.#edits.undo, ...this.#edits.redo];
    const isRecorded = recording !== undefined && !recording.isOver;
    if (!isRecorded && edits.length === 0) return;
    const orders = new Map<string, string[]>();
    for (const { collection, key, value: after } of writes.filter(isEdit)) {
      const place = { collection, key };
      const change = { ...place, before: repository.get(tableOf(place), key), after };
      if (!isRecorded) {
        outdate(edits, change);
        continue;
      }
      const earlier = recording.changes.get(idOf(place));
      if (after === undefined && !orders.has(collection)) {
        orders.set(collection, repository.keys(collection));
      }
      const order = after === undefined ? orders.get(collection) : undefined;
      recording.changes.set(idOf(place), { ...change, ...earlier, after, order });
    }
  }
}

function idOf({ collection, key }: Pick<Write, "collection" | "key">): string {
  return `${collection} ${key}`;
}

function put(transaction: Transaction, place: Omit<Write, "value">, value: unknown): void {
  if (value === undefined) transaction.delete(tableOf(place), place.key);
  else transaction.put(tableOf(place), value);
}

function finish(recording: Recording): RecordChange[] {
  recording.isOver = true;
  return [...recording.changes.values()].filter(({ before, after }) =>
    !isSameRecord(before, after)
  );
}

/** An edit knows group numbers only as they were, so a script's use or change of them ends it. */
function outdate(edits: readonly Edit[], change: RecordChange): void {
  const isAffected = renumbersGroups(change)
    ? usesGroupNumbers
    : usesGroupNumbers(change) && renumbersGroups;
  if (!isAffected) return;
  for (const edit of edits) if (edit.changes.some(isAffected)) edit.obstacle ??= CHANGED_SINCE;
}
