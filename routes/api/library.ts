import type { Context } from "hono";
import * as v from "valibot";
import { type Lenient, text } from "../../services/base/lenient.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

interface Records<Input, Saved> {
  list(): Saved[];
  get(key: string): Saved;
  create(input: Input): object;
  update(key: string, input: Input): object;
  duplicate(key: string, label?: string | null): object;
  delete(key: string): void;
}

interface Collection<Input, Saved> {
  readonly path: string;
  /** What one record is called in an answer. */
  readonly noun: "scene" | "preset";
  readonly library: Records<Input, Saved>;
  readonly input: Lenient<Input>;
  readonly record: v.GenericSchema;
  /** What this caller may read of a record. By default all of it. */
  readonly readable?: (context: Context, saved: Saved) => Saved;
}

/** The routes that scenes and presets have in common. Mount fixed paths before them. */
export function libraryEndpoints<Input, Saved>(
  { path, noun, library, input, record, readable = (_, saved) => saved }: Collection<Input, Saved>,
): Endpoint[] {
  const answer = { [noun]: record };
  return [
    endpoint({
      method: "GET",
      path,
      summary: `List the ${noun}s in order of creation`,
      answer: { [`${noun}s`]: v.array(record) },
      handle: ({ context }) => ({
        [`${noun}s`]: library.list().map((saved) => readable(context, saved)),
      }),
    }),
    endpoint({
      method: "POST",
      path,
      summary: `Create a ${noun}`,
      body: input,
      answer,
      handle: ({ body }) => ({ [noun]: library.create(body) }),
    }),
    endpoint({
      method: "GET",
      path: `${path}/:key`,
      summary: `Read a ${noun}`,
      answer,
      handle: ({ param, context }) => ({ [noun]: readable(context, library.get(param("key"))) }),
    }),
    endpoint({
      method: "PUT",
      path: `${path}/:key`,
      summary: `Replace the given fields of a ${noun}; with revision, only if it is unchanged`,
      body: input,
      answer,
      handle: ({ param, body }) => ({ [noun]: library.update(param("key"), body) }),
    }),
    endpoint({
      method: "DELETE",
      path: `${path}/:key`,
      summary: `Delete a ${noun}`,
      answer: {},
      handle({ param }) {
        library.delete(param("key"));
        return {};
      },
    }),
    endpoint({
      method: "POST",
      path: `${path}/:key/duplicate`,
      summary: `Copy a ${noun}`,
      body: v.object({ label: v.nullish(text("label")) }),
      answer,
      handle: ({ param, body }) => ({ [noun]: library.duplicate(param("key"), body.label) }),
    }),
  ];
}
