// Input schemas as forgiving as existing scripts need: numbers as decimal strings, 0 and 1 for
// booleans, addresses in any spelling.
import * as v from "valibot";
import { RequestError } from "./errors.ts";
import { LIMITS } from "./limits.ts";

export type Lenient<Output> = v.GenericSchema<unknown, Output>;

interface IntegerOptions {
  readonly min: number;
  readonly max: number;
  /** Replaces the message for a value that is no integer at all. */
  readonly message?: string | ((input: unknown) => string);
}

export function toInteger(input: unknown): number | undefined {
  if (typeof input === "string" && /^\s*[+-]?\d+\s*$/.test(input)) return Number(input);
  return Number.isInteger(input) ? input as number : undefined;
}

export function integer(name: string, { min, max, message }: IntegerOptions): Lenient<number> {
  const range = `${name} must be a whole number from ${min} to ${max}`;
  const notInteger = (issue: { input: unknown }): string =>
    typeof message === "function" ? message(issue.input) : message ?? range;
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => toInteger(input) ?? input),
    v.number(notInteger),
    v.integer(notInteger),
    v.minValue(min, range),
    v.maxValue(max, range),
  );
}

export function decimal(name: string, min: number, max: number): Lenient<number> {
  const range = `${name} must be a number from ${min} to ${max}`;
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => typeof input === "string" && input.trim() ? +input : input),
    v.number(range),
    v.minValue(min, range),
    v.maxValue(max, range),
  );
}

export function byte(name: string, message?: string): Lenient<number> {
  return integer(name, { min: 0, max: 255, message });
}

export function toBoolean(input: unknown): boolean | undefined {
  if (typeof input === "boolean") return input;
  if (typeof input === "number") return input !== 0;
  if (typeof input !== "string") return undefined;
  if (/^(true|1|yes|on)$/i.test(input.trim())) return true;
  return /^(false|0|no|off|)$/i.test(input.trim()) ? false : undefined;
}

export function boolean(name: string): Lenient<boolean> {
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => toBoolean(input) ?? input),
    v.boolean(`${name} must be true or false`),
  );
}

/** Trimmed text of a bounded length, which may be empty. A number counts as its digits. */
export function text(name: string, maxLength: number = LIMITS.nameLength): Lenient<string> {
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => typeof input === "number" ? String(input) : input),
    v.string(`${name} must be text`),
    v.trim(),
    v.maxLength(maxLength, `${name} must be at most ${maxLength} characters long`),
  );
}

/** Upper-case hex digits of a whole MAC or its last three bytes; undefined for anything else. */
export function toAddress(input: unknown): string | undefined {
  if (typeof input !== "string") return undefined;
  const digits = input.replace(/[\s:.-]/g, "").toUpperCase();
  return /^([0-9A-F]{6}){1,2}$/.test(digits) ? digits : undefined;
}

export function address(message = "invalid mac/address"): Lenient<string> {
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => toAddress(input)),
    v.string(message),
    v.description("A MAC address or its last three bytes, in any case, separators optional"),
  );
}

/** Makes an absent key fail `schema` with its own message instead of valibot's "Invalid key". */
export function required<Output>(schema: Lenient<Output>, message: string): Lenient<Output> {
  const present = v.check((input: unknown) => input !== null, message);
  return v.optional(v.pipe(v.unknown(), present, schema), null) as Lenient<Output>;
}

/** Names the members that a transform reads before the object's schema sees them. */
export function alsoReads<Input>(
  names: readonly string[],
): v.MetadataAction<Input, { alsoReads: readonly string[] }> {
  return v.metadata({ alsoReads: names });
}

/** Parses user input, or throws the first problem as an error that names its field. */
export function parseInput<Output>(schema: Lenient<Output>, input: unknown): Output {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const field = v.getDotPath(issue) ?? undefined;
  const isMissingKey = issue.type.endsWith("object") && issue.input === undefined && field;
  const message = isMissingKey
    ? `${field} is required`
    : issue.message.replace(/^Invalid \w+:/, `invalid ${field ?? "input"}:`);
  throw new RequestError("invalid", message, { field });
}
