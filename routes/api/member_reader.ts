import type { Context } from "hono";
import { RequestError } from "../../services/base/errors.ts";
import { type Lenient, parseInput } from "../../services/base/lenient.ts";
import { LIMITS } from "../../services/base/limits.ts";
import { declaredLength, EMPTY_BODY, encodedForm, type GivenBody, givenBody } from "../body.ts";
import type { Endpoint } from "./endpoint.ts";
import { FormField, formMembers } from "./form_fields.ts";
import { type Outline, outlineOf, spellingKey } from "./schema_outline.ts";

const MAX_NAMED = 100;
const MAX_NAME_LENGTH = 100;

type Member = readonly [name: string, value: unknown];

/** What `MemberReader` reads. Undefined if there is none, so that a command need not yield for it. */
export function pendingBody(
  context: Context,
  { upload, body }: Endpoint,
): Promise<GivenBody> | undefined {
  if (upload || declaredLength(context) === 0) return undefined;
  return body ? givenBody(context) : givenBody(context).catch(asUnread);
}

/** Reads the members of one request in either spelling, and remembers those that nothing took. */
export class MemberReader {
  readonly #ignored = new Set<string>();

  /** The endpoint's `body`, from the request's JSON or form and from its query. */
  readRequest(context: Context, { method, upload, body }: Endpoint, given: GivenBody): unknown {
    if (method === "GET" || upload) return undefined;
    if (!body) {
      for (const [name] of this.#membersOf(given)) this.ignore(name);
      return undefined;
    }
    const { url } = context.req;
    const query = url.includes("?") ? encodedForm(url.slice(url.indexOf("?") + 1)) : EMPTY_BODY;
    const members = [given, query].flatMap((each) => this.#membersOf(each));
    return parseInput(body, members.length > 0 ? this.#object(members, outlineOf(body), "") : {});
  }

  read<Output>(schema: Lenient<Output>, given: unknown, path: string): Output {
    return parseInput(schema, this.#value(given, outlineOf(schema), path));
  }

  /** The member for the answer. It is absent when all was understood. */
  report(): { ignored?: string[] } {
    return this.#ignored.size > 0 ? { ignored: [...this.#ignored] } : {};
  }

  ignore(path: string): void {
    if (this.#ignored.size < MAX_NAMED) this.#ignored.add(path.slice(0, MAX_NAME_LENGTH));
  }

  #membersOf({ json, fields, unread }: GivenBody): Member[] {
    for (const word of unread) this.ignore(word);
    return [...Object.entries(json), ...formMembers(fields)];
  }

  /** Without an outline, only form fields are resolved. */
  #value(given: unknown, outline: Outline | undefined, path: string): unknown {
    const value = given instanceof FormField ? given.resolve(outline, path) : given;
    if (typeof value !== "object" || value === null) return value;
    if (!outline && !(given instanceof FormField)) return value;
    // No schema takes a list this long, and its refusal must not wait for a walk through it.
    if (Array.isArray(value) && value.length > LIMITS.formFields) return value;
    return Array.isArray(value)
      ? value.map((item, index) => this.#value(item, outline?.item, `${path}[${index}]`))
      : this.#object(Object.entries(value), outline, `${path}.`);
  }

  #object(members: readonly Member[], given: Outline | undefined, prefix: string): object {
    const outline = given?.variant ? chosenOption(given.variant, members) : given;
    // What fits no object is passed on whole, for the schema to refuse or to read in an older form.
    const isClosed = outline !== undefined && outline.members.size > 0 && !outline.rest;
    const spelt = new Set(members.map(([name]) => name));
    const taken = new Map<string, unknown>();
    for (const [spelling, value] of members) {
      const name = outline?.members.has(spelling)
        ? spelling
        : outline?.spellings.get(spellingKey(spelling)) ?? spelling;
      const member = outline?.members.get(name);
      const isSecond = taken.has(name) || name !== spelling && spelt.has(name);
      if (isSecond || isClosed && !member) this.ignore(prefix + spelling);
      // Unknown members are passed on too: the scene parser refuses some, and stores `params` whole.
      if (!isSecond) taken.set(name, this.#value(value, member ?? outline?.rest, prefix + name));
    }
    return Object.fromEntries(taken);
  }
}

function chosenOption(
  { key, options }: NonNullable<Outline["variant"]>,
  members: readonly Member[],
): Outline | undefined {
  const [, given] = members.find(([name]) => spellingKey(name) === spellingKey(key)) ?? [];
  const value = given instanceof FormField ? given.values[0] : given;
  return options.find(({ members }) => members.get(key)?.choices.has(value));
}

/** A route that takes no body is carried out whatever was sent. */
function asUnread(error: unknown): GivenBody {
  if (error instanceof RequestError) return { ...EMPTY_BODY, unread: ["the body"] };
  throw error;
}
