import type { Context } from "hono";
import type * as v from "valibot";
import type { Role } from "../../services/access/roles.ts";
import type { Lenient } from "../../services/base/lenient.ts";

export type { Role };

export interface Call<Body> {
  readonly body: Body;
  readonly context: Context;
  /** A `:name` part of the path. */
  param(name: string): string;
  /** Reads a member whose schema depends on the others, in the same way as the body. */
  readMember<Output>(name: string, schema: Lenient<Output>, given: unknown): Output;
  /** Names a member that was understood, but has no effect in this request. */
  ignore(name: string): void;
}

/** A JSON route as data, so that the router and the OpenAPI document come from one list. */
export interface Endpoint<Body = unknown> {
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** Below `/racelink/api`, such as `/scenes/:key/run`. Earlier endpoints match first. */
  readonly path: string;
  readonly summary: string;
  /** By default `view` for GET and `edit` for the rest. */
  readonly role?: Role;
  /** Answer 409 while a task is running, before the body is looked at. */
  readonly needsIdle?: boolean;
  /** JSON or a form, in either spelling. What it does not name is answered in `ignored`. */
  readonly body?: Lenient<Body>;
  /** The handler reads a file from the request itself, up to the upload limit. */
  readonly upload?: boolean;
  /** The members of a 200 answer beside `ok`; or its content type, if it is not JSON. */
  readonly answer: v.ObjectEntries | string;
  /** An object is sent as JSON, with `ok: true` unless it has an `ok`. Throw to refuse. */
  handle(call: Call<Body>): object | Promise<object>;
}

/** Lets the compiler infer the handler's `body` from the schema. */
export function endpoint<Body = undefined>(definition: Endpoint<Body>): Endpoint {
  return definition;
}

export function roleOf({ role, method }: Endpoint): Role {
  return role ?? (method === "GET" ? "view" : "edit");
}
