/** `show` records travel in backups; `host` ones belong to this machine; `secret` ones stay put. */
export type Scope = "show" | "host" | "secret";

/** Names a collection of JSON records of one type. */
export interface Table<Value> {
  readonly collection: string;
  keyOf(value: Value): string;
}

/** A collection of at most one record. */
export interface Setting<Value> extends Table<Value> {
  readonly fallback: Value;
}

export const SETTING_KEY = "value";

export function defineTable<Value>(
  scope: Scope,
  name: string,
  keyOf: (value: Value) => string,
): Table<Value> {
  return { collection: `${scope}/${name}`, keyOf };
}

export function defineSetting<Value>(scope: Scope, name: string, fallback: Value): Setting<Value> {
  return { ...defineTable<Value>(scope, name, () => SETTING_KEY), fallback };
}

export function isInScope(collection: string, scope: Scope): boolean {
  return collection.startsWith(`${scope}/`);
}
