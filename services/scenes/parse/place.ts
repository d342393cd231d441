import * as v from "valibot";
import { RequestError } from "../../base/errors.ts";
import { type Lenient, parseInput, toInteger } from "../../base/lenient.ts";

export type Fields = Readonly<Record<string, unknown>>;

export function isFields(input: unknown): input is Fields {
  return typeof input === "object" && input !== null && !Array.isArray(input);
}

/** A value as the Python host's messages show it. Scripts match on those messages. */
export function quoted(value: unknown): string {
  if (value === undefined || value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  return typeof value === "string" ? `'${value}'` : JSON.stringify(value);
}

export function quotedChoices(choices: readonly string[]): string {
  return `(${choices.map(quoted).join(", ")})`;
}

export function rangedInteger(
  { min, max }: { readonly min: number; readonly max: number },
  messages: { notInteger(input: unknown): string; outOfRange(value: number): string },
): Lenient<number> {
  return v.pipe(
    v.unknown(),
    v.check((input) => toInteger(input) !== undefined, ({ input }) => messages.notInteger(input)),
    v.transform(Number),
    v.check((value) => value >= min && value <= max, ({ input }) => messages.outOfRange(input)),
  );
}

/** A position in the user's input, such as `actions[2].target`, for errors to name. */
export class Place {
  constructor(readonly field: string) {}

  at(key: string | number): Place {
    return new Place(typeof key === "number" ? `${this.field}[${key}]` : `${this.field}.${key}`);
  }

  refusal(message: string, hint: string): RequestError {
    return new RequestError("invalid", message, { field: this.field, hint });
  }

  parse<Output>(schema: Lenient<Output>, input: unknown, hint: string): Output {
    try {
      return parseInput(schema, input);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      const { field } = error.details;
      throw (field ? this.at(field) : this).refusal(error.message, hint);
    }
  }
}
