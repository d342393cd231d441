import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Repository, Transaction } from "../state/repository.ts";
import type { Setting, Table } from "../state/tables.ts";
import { type Identity, timestamp } from "./records.ts";

const UNDOABLE_DELETIONS = 20;
/** Deleting must make room in a full show, so only the latest deletion may be larger than this. */
const UNDOABLE_LENGTH = 2 ** 20;

export interface LibraryDeps {
  readonly repository: Repository;
  readonly clock: Pick<Clock, "wallTime">;
}

interface Tables<Content> {
  readonly noun: string;
  readonly table: Table<Identity & Content>;
  readonly nextId: Setting<number>;
  readonly deleted: Setting<readonly (Identity & Content)[]>;
  readonly limit: number;
  /** Keys that a fixed route would hide. */
  readonly reservedKeys: readonly string[];
}

export interface NewRecord<Content> {
  readonly content: Content;
  /** By default the key is made from the label. */
  readonly key?: string | null;
}

function toKey(wish: string, fallback: string): string {
  return wish.toLowerCase().replace(/[^a-z0-9]+/g, "_").replace(/^_|_$/g, "") || fallback;
}

/** What scenes and presets share: ids, keys, revisions, and deletions that can be undone. */
export class Library<Content extends { readonly label: string }> {
  protected readonly repository: Repository;
  readonly #clock: LibraryDeps["clock"];
  readonly #tables: Tables<Content>;

  constructor({ repository, clock }: LibraryDeps, tables: Tables<Content>) {
    this.repository = repository;
    this.#clock = clock;
    this.#tables = tables;
  }

  /** In order of creation. */
  list(): (Identity & Content)[] {
    return this.repository.list(this.#tables.table).toSorted((a, b) => a.id - b.id);
  }

  find(key: string): (Identity & Content) | undefined {
    return this.repository.get(this.#tables.table, key);
  }

  get(key: string): Identity & Content {
    const record = this.find(key);
    if (record) return record;
    const { noun } = this.#tables;
    throw new RequestError("not_found", `${noun} not found`, {
      hint: `Name a ${noun} by its key, not by its id or label.`,
    });
  }

  /** Adds records as part of a larger change. At most one call per library and transaction. */
  insert(
    transaction: Transaction,
    additions: readonly NewRecord<Content>[],
  ): (Identity & Content)[] {
    const { table, nextId } = this.#tables;
    this.#requireRoom(additions.length);
    const now = timestamp(this.#clock.wallTime());
    const taken = new Set<string>();
    let id = this.repository.list(table)
      .reduce((next, record) => Math.max(next, record.id + 1), this.repository.setting(nextId));
    const records = additions.map(({ content, key: wish }) => {
      const key = this.#freeKey(wish || content.label, taken);
      taken.add(key);
      const record = { ...content, id: id++, key, created: now, updated: now, revision: 1 };
      transaction.put(table, record);
      return record;
    });
    transaction.put(nextId, id);
    return records;
  }

  duplicate(key: string, label?: string | null): Identity & Content {
    const source = this.get(key);
    return this.add({ content: { ...source, label: label || `${source.label} copy` } });
  }

  delete(key: string): void {
    const { table, deleted } = this.#tables;
    const record = this.get(key);
    this.repository.transact((transaction) => {
      transaction.delete(table, key);
      const kept = [...this.repository.setting(deleted), record].slice(-UNDOABLE_DELETIONS);
      while (kept.length > 1 && JSON.stringify(kept).length > UNDOABLE_LENGTH) kept.shift();
      transaction.put(deleted, kept);
    });
  }

  /** The deletions that can still be undone, latest first. */
  deleted(): (Identity & Content)[] {
    return this.repository.setting(this.#tables.deleted).toReversed();
  }

  /** Undoes a deletion. The record gets a new key only if its own has been taken since. */
  restore(id: number): Identity & Content {
    const { noun, table, deleted } = this.#tables;
    const candidates = this.repository.setting(deleted);
    const record = candidates.find((candidate) => candidate.id === id);
    if (!record) {
      throw new RequestError("not_found", `that ${noun} cannot be brought back`, {
        hint: `It is back already, or is not among the last ${UNDOABLE_DELETIONS} deleted.`,
      });
    }
    this.#requireRoom(1);
    const restored = {
      ...record,
      key: this.find(record.key) ? this.#freeKey(record.key) : record.key,
    };
    this.repository.transact((transaction) => {
      transaction.put(table, restored);
      transaction.put(deleted, candidates.filter((candidate) => candidate !== record));
    });
    return restored;
  }

  protected add(addition: NewRecord<Content>): Identity & Content {
    const [record] = this.repository.transact((transaction) =>
      this.insert(transaction, [addition])
    );
    return record as Identity & Content;
  }

  /** Stores new content, unless `revision` shows that it was made from an older version. */
  protected replace(key: string, content: Content, revision?: number | null): Identity & Content {
    const current = this.get(key);
    if (typeof revision === "number" && revision !== current.revision) {
      throw new RequestError(
        "conflict",
        `this ${this.#tables.noun} has changed since it was read`,
        {
          field: "revision",
          hint: "Read it again and repeat the change, or leave out revision to overwrite it.",
          extra: { revision: current.revision },
        },
      );
    }
    const record = this.revised(current, content);
    this.repository.put(this.#tables.table, record);
    return record;
  }

  protected revised(current: Identity & Content, changes: Partial<Content>): Identity & Content {
    const updated = timestamp(this.#clock.wallTime());
    return { ...current, ...changes, updated, revision: current.revision + 1 };
  }

  #requireRoom(count: number): void {
    const { noun, table, limit } = this.#tables;
    if (this.repository.list(table).length + count <= limit) return;
    throw new RequestError("invalid", `a show holds at most ${limit} ${noun}s`, {
      hint: `Delete ${noun}s that are no longer used.`,
    });
  }

  #freeKey(wish: string, taken: ReadonlySet<string> = new Set()): string {
    const { noun, reservedKeys } = this.#tables;
    const base = toKey(wish, noun);
    let key = base;
    for (let count = 2; this.find(key) || taken.has(key) || reservedKeys.includes(key); count++) {
      key = `${base}_${count}`;
    }
    return key;
  }
}
