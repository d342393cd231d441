// Pure: what an edit did to one record, and how to take that back.
import { isDeepStrictEqual } from "node:util";
import { timestamp } from "../../scenes/records.ts";

/** A value of undefined means that there is no such record. */
export interface RecordChange {
  readonly collection: string;
  readonly key: string;
  readonly before: unknown;
  readonly after: unknown;
  /** Of a deleted record: its table's keys in order, so that it can have its place back. */
  readonly order?: readonly string[];
}

type Fields = Readonly<Record<string, unknown>>;

/** These only ever go forward, so that an editor notices an undo as it does any other change. */
const STAMPS = ["revision", "updated"];

export function fieldsOf(value: unknown): Fields | undefined {
  return typeof value === "object" && value !== null && !Array.isArray(value)
    ? value as Fields
    : undefined;
}

export function differingFields(one: unknown, other: unknown): string[] {
  const [a, b] = [fieldsOf(one) ?? {}, fieldsOf(other) ?? {}];
  return Object.keys({ ...a, ...b })
    .filter((name) => !STAMPS.includes(name) && !isDeepStrictEqual(a[name], b[name]));
}

export function isSameRecord(one: unknown, other: unknown): boolean {
  return fieldsOf(one) && fieldsOf(other)
    ? differingFields(one, other).length === 0
    : isDeepStrictEqual(one, other);
}

/**
 * The record without the change. Later changes to its other fields are kept. Undefined if what
 * the change set has been changed again since.
 */
export function reverted(
  { before, after }: RecordChange,
  current: unknown,
  wallTime: number,
): { value: unknown } | undefined {
  const [old, now] = [fieldsOf(before), fieldsOf(current)];
  if (!old || !now || !fieldsOf(after)) {
    return isSameRecord(current, after) ? { value: before } : undefined;
  }
  const changed = differingFields(before, after);
  if (differingFields(current, after).some((name) => changed.includes(name))) return undefined;
  const kept = Object.entries(now).filter(([name]) => !changed.includes(name) || name in old);
  const restored = Object.entries(old).filter(([name]) => changed.includes(name));
  const stamps = typeof now.revision === "number" &&
    { revision: now.revision + 1, updated: timestamp(wallTime) };
  return { value: { ...Object.fromEntries([...kept, ...restored]), ...stamps } };
}
