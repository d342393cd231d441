import type { Dump, Transaction } from "../../state/repository.ts";
import { type Setting, SETTING_KEY, type Table } from "../../state/tables.ts";

/** A saved show being put together. Unlike a transaction, it reads back what was written. */
export class ShowDraft implements Transaction {
  readonly #collections: Map<string, Map<string, unknown>>;

  constructor(records: Dump) {
    this.#collections = new Map(
      Object.entries(records).map(([collection, entries]) => [collection, new Map(entries)]),
    );
  }

  get<Value>({ collection }: Table<Value>, key: string): Value | undefined {
    return this.#collections.get(collection)?.get(key) as Value | undefined;
  }

  list<Value>({ collection }: Table<Value>): Value[] {
    return [...this.#collections.get(collection)?.values() ?? []] as Value[];
  }

  setting<Value>(setting: Setting<Value>): Value {
    return this.get(setting, SETTING_KEY) ?? setting.fallback;
  }

  put<Value>(table: Table<Value>, value: NoInfer<Value>): void {
    const records = this.#collections.get(table.collection) ?? new Map<string, unknown>();
    this.#collections.set(table.collection, records.set(table.keyOf(value), value));
  }

  delete<Value>({ collection }: Table<Value>, key: string): void {
    this.#collections.get(collection)?.delete(key);
  }

  replace<Value>(table: Table<Value>, records: readonly Value[]): void {
    this.#collections.delete(table.collection);
    for (const record of records) this.put(table, record);
  }

  /** Of all tables, or only of `tables`. */
  dump(tables?: readonly { readonly collection: string }[]): Dump {
    return Object.fromEntries(
      [...this.#collections]
        .filter(([name]) => tables?.some(({ collection }) => collection === name) ?? true)
        .map(([name, records]) => [name, [...records]]),
    );
  }
}
