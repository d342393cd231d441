import { Emitter } from "../base/emitter.ts";
import type { Cancel } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Steps } from "../base/steps.ts";
import type { Database } from "./database.ts";
import { ShowSize, type Size, sizeOf } from "./show_size.ts";
import { isInScope, type Scope, type Setting, SETTING_KEY, type Table } from "./tables.ts";

/** Collects writes. Reads during a transaction still see the state before it. */
export interface Transaction {
  put<Value>(table: Table<Value>, value: NoInfer<Value>): void;
  delete<Value>(table: Table<Value>, key: string): void;
}

/** Records by collection, as `[key, value]` pairs in order. */
export type Dump = Record<string, [string, unknown][]>;

/** A value of undefined deletes. */
export interface Write {
  readonly collection: string;
  readonly key: string;
  readonly value: unknown;
}

/** A record as it is stored. */
interface Encoded {
  readonly key: string;
  readonly json: string;
  readonly size: Size;
}

/** Records that were turned into text ahead of their commit, by value. */
export interface EncodedDump {
  readonly records: Dump;
  readonly size: Size;
  readonly encoded: ReadonlyMap<unknown, Encoded>;
}

/** The slow part of storing many records, which the commit cannot pause for. */
export function* encoding(records: Dump): Steps<EncodedDump> {
  const encoded = new Map<unknown, Encoded>();
  const total = { bytes: 0, values: 0 };
  for (const entries of Object.values(records)) {
    for (const [key, value] of entries) {
      const json = JSON.stringify(value);
      const size = sizeOf(key, json);
      encoded.set(value, { key, json, size });
      total.bytes += size.bytes;
      total.values += size.values;
      yield;
    }
  }
  return { records, size: total, encoded };
}

/**
 * All state, in memory. A change is committed to SQLite, then applied, then announced, so memory
 * never holds what a restart would lose. Records are immutable: `put` a changed copy.
 */
export class Repository {
  /** The collections that each commit touched. */
  readonly changed: Emitter<ReadonlySet<string>> = new Emitter();
  /** A commit's writes, once they are stored and while reads still give the state before them. */
  readonly applying: Emitter<readonly Write[]> = new Emitter();
  readonly #collections = new Map<string, Map<string, unknown>>();
  readonly #lists = new Map<string, readonly unknown[]>();
  readonly #size = new ShowSize();
  /** Transactions that swap a whole scope. A show that was stored is taken back at any size. */
  readonly #swaps = new WeakMap<Transaction, EncodedDump["encoded"]>();

  constructor(readonly database: Database) {
    const rows = database.readAll();
    this.#size.after(rows).apply();
    for (const { collection, key, value } of rows) {
      this.#records(collection).set(key, JSON.parse(value ?? "null"));
    }
  }

  get<Value>(table: Table<Value>, key: string): Value | undefined {
    return this.#collections.get(table.collection)?.get(key) as Value | undefined;
  }

  /** In the order first stored. The same array until the table changes, so it can key a cache. */
  list<Value>({ collection }: Table<Value>): readonly Value[] {
    let list = this.#lists.get(collection);
    if (!list) this.#lists.set(collection, list = [...this.#records(collection).values()]);
    return list as readonly Value[];
  }

  keys(collection: string): string[] {
    return [...this.#records(collection).keys()];
  }

  setting<Value>(setting: Setting<Value>): Value {
    return this.get(setting, SETTING_KEY) ?? setting.fallback;
  }

  /** Stores one record or setting. */
  put<Value>(table: Table<Value>, value: NoInfer<Value>): void {
    this.transact((transaction) => transaction.put(table, value));
  }

  /** Stores all that `work` writes, or nothing if it throws or the disk refuses. */
  transact<Result>(work: (transaction: Transaction) => Result): Result {
    const writes: Write[] = [];
    const transaction: Transaction = {
      put: (table, value) =>
        writes.push({ collection: table.collection, key: table.keyOf(value), value }),
      delete: ({ collection }, key) => writes.push({ collection, key, value: undefined }),
    };
    const result = work(transaction);
    this.#commit(writes, this.#swaps.get(transaction));
    return result;
  }

  watch(tables: readonly { readonly collection: string }[], listener: () => void): Cancel {
    return this.changed.on((collections) => {
      if (tables.some(({ collection }) => collections.has(collection))) listener();
    });
  }

  dump(scope: Scope): Dump {
    const collections = [...this.#collections]
      .filter(([collection, records]) => isInScope(collection, scope) && records.size > 0);
    return Object.fromEntries(collections.map(([name, records]) => [name, [...records]]));
  }

  /** The writes that swap a whole scope for `dump`, for use inside `transact`. */
  replaceScope(
    transaction: Transaction,
    scope: Scope,
    dump: Dump,
    encoded: EncodedDump["encoded"] = new Map(),
  ): void {
    this.#swaps.set(transaction, encoded);
    for (const [collection, records] of Object.entries(this.dump(scope))) {
      for (const [key] of records) transaction.delete({ collection, keyOf: () => key }, key);
    }
    for (const [collection, records] of Object.entries(dump)) {
      if (!isInScope(collection, scope)) continue;
      for (const [key, value] of records) transaction.put({ collection, keyOf: () => key }, value);
    }
  }

  #commit(writes: readonly Write[], swap: EncodedDump["encoded"] | undefined): void {
    if (writes.length === 0) return;
    const rows = writes.map(({ collection, key, value }) => {
      const ahead = swap?.get(value);
      return ahead?.key === key
        ? { collection, key, value: ahead.json, size: ahead.size }
        : { collection, key, value: JSON.stringify(value) ?? null };
    });
    const size = this.#size.after(rows);
    if (!swap) size.requireRoom();
    try {
      this.database.write(rows);
    } catch (cause) {
      throw new RequestError("storage", `Could not save: ${errorMessage(cause)}`, {
        hint: "Nothing was changed. Free some space on the data folder's disk and try again.",
        cause,
      });
    }
    size.apply();
    this.applying.emit(writes);
    for (const { collection, key, value } of writes) {
      if (value === undefined) this.#records(collection).delete(key);
      else this.#records(collection).set(key, value);
      this.#lists.delete(collection);
    }
    this.changed.emit(new Set(writes.map(({ collection }) => collection)));
  }

  #records(collection: string): Map<string, unknown> {
    let records = this.#collections.get(collection);
    if (!records) this.#collections.set(collection, records = new Map());
    return records;
  }
}
