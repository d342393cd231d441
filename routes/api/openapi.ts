import type { JsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import manifest from "../../package.json" with { type: "json" };
import { loadModule, type Pause } from "../../services/base/first_use.ts";
import { DISTURBING, STARTING } from "../race_rules/route_lists.ts";
import { type Endpoint, endpoint, type Role, roleOf } from "./endpoint.ts";
import { IGNORED, NAMED_SHAPES, PROPER_FORMS } from "./openapi_shapes.ts";
import { TOPIC_NAMES, topicOf } from "./openapi_topics.ts";
import { API_ROOT } from "./root.ts";

type Content = Record<string, { schema: JsonSchema }>;

export interface Operation {
  readonly operationId: string;
  readonly summary: string;
  readonly tags: readonly [string];
  readonly "x-role": Role;
  readonly parameters: readonly object[];
  readonly requestBody?: { readonly required: boolean; readonly content: Content };
  readonly responses: Readonly<Record<string, { description: string; content: Content }>>;
}

export interface OpenApiDocument {
  readonly openapi: string;
  readonly info: { readonly title: string; readonly version: string; readonly description: string };
  readonly servers: readonly { url: string }[];
  readonly security: readonly object[];
  readonly tags: readonly { name: string }[];
  readonly paths: Readonly<Record<string, Record<string, Operation>>>;
  readonly components: { securitySchemes: object; schemas: Record<string, JsonSchema> };
}

type Convert = (schema: v.GenericSchema) => JsonSchema;

export { API_ROOT };
export const SHAPES_PATH = "#/components/schemas/";
export const JSON_TYPE = "application/json";

const DESCRIPTION = "A body is JSON, whatever its content type, or a form. Members may be spelt " +
  "in snake_case or camelCase, and those that were not understood are named in `ignored`. " +
  "Numbers may also be sent as decimal strings, and booleans as 0 or 1. Clients on the host " +
  "itself need no token; any other needs one with the role that the route names.";

const FILE: JsonSchema = { type: "string", format: "binary" };
const REFUSAL: Content = { [JSON_TYPE]: { schema: { $ref: `${SHAPES_PATH}Error` } } };

/** Made once for the route and the page. As text it takes a tenth of the memory. */
const texts = new WeakMap<object, Promise<string>>();

export function openApiText(endpoints: readonly Endpoint[], pause?: Pause): Promise<string> {
  return texts.getOrInsertComputed(
    endpoints,
    () => openApiDocument(endpoints, pause).then(JSON.stringify),
  );
}

/** `endpoints` is read at the first request, so it may still gain members, this one included. */
export function openApiEndpoints(
  endpoints: readonly Endpoint[],
  newPause?: () => Pause,
): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/openapi.json",
      summary: "This API as an OpenAPI 3.1 document",
      answer: "application/json",
      handle: async ({ context }) =>
        context.body(await openApiText(endpoints, newPause?.()), 200, {
          "Content-Type": JSON_TYPE,
        }),
    }),
  ];
}

export async function openApiDocument(
  endpoints: readonly Endpoint[],
  pause?: Pause,
): Promise<OpenApiDocument> {
  await pause?.();
  const { toJsonSchema } = await loadModule<typeof import("@valibot/to-json-schema")>(
    import.meta.resolve("@valibot/to-json-schema"),
  );
  const names = new Map<object, string>(
    Object.entries(NAMED_SHAPES).map(([name, shape]) => [shape, name]),
  );
  /** `defining` is the named shape that is written out instead of being referred to. */
  const convert = (schema: v.GenericSchema, defining?: object): JsonSchema => {
    const { $schema: _, ...converted } = toJsonSchema(schema, {
      target: "draft-2020-12",
      // Lenient schemas coerce first and check afterwards; the checks describe the proper form.
      typeMode: "output",
      errorMode: "ignore",
      overrideSchema: ({ valibotSchema, jsonSchema }) => {
        const name = valibotSchema === defining ? undefined : names.get(valibotSchema);
        if (name) return { $ref: SHAPES_PATH + name };
        const proper = PROPER_FORMS.get(valibotSchema);
        return proper ? convert(proper) : withTrueRequired(valibotSchema, jsonSchema);
      },
    });
    return converted;
  };
  const paths: Record<string, Record<string, Operation>> = {};
  for (const each of endpoints) {
    await pause?.();
    (paths[openApiPath(each.path)] ??= {})[each.method.toLowerCase()] ??= operation(each, convert);
  }
  return {
    openapi: "3.1.0",
    info: { title: "RaceLink", version: manifest.version, description: DESCRIPTION },
    servers: [{ url: API_ROOT }],
    security: [{}, { token: [] }],
    tags: TOPIC_NAMES.map((name) => ({ name })),
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      schemas: Object.fromEntries(
        Object.entries(NAMED_SHAPES).map(([name, shape]) => [name, convert(shape, shape)]),
      ),
    },
  };
}

/** `/scenes/:key/run` becomes `/scenes/{key}/run`. */
export function openApiPath(routerPath: string): string {
  return routerPath.replace(/:(\w+)(\{[^}]*\})?/g, "{$1}");
}

function operation(each: Endpoint, convert: Convert): Operation {
  const { method, summary, answer, needsIdle } = each;
  const path = openApiPath(each.path);
  const route = `${method} /api${each.path}`;
  const conflict = [
    ...needsIdle || STARTING.has(route) ? ["A task is running"] : [],
    ...DISTURBING.has(route) ? ["A race is under way"] : [],
  ].join(". ");
  const ignored: v.ObjectEntries = method === "GET" || each.upload ? {} : { ignored: IGNORED };
  const content: Content = typeof answer === "string"
    ? { [answer]: { schema: {} } }
    : { [JSON_TYPE]: { schema: convert(v.object({ ok: v.boolean(), ...answer, ...ignored })) } };
  return {
    operationId: `${method.toLowerCase()}${path.replace(/\{/g, "by_").replace(/\W+/g, "_")}`
      .replace(/_$/, ""),
    summary,
    tags: [topicOf(path)],
    "x-role": roleOf(each),
    parameters: [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => (
      { name, in: "path", required: true, schema: { type: "string" } }
    )),
    requestBody: requestBody(each, convert),
    responses: {
      200: { description: "Carried out", content },
      ...(conflict && { 409: { description: conflict, content: REFUSAL } }),
      default: { description: "Refused or failed", content: REFUSAL },
    },
  };
}

function requestBody({ body, upload }: Endpoint, convert: Convert): Operation["requestBody"] {
  if (upload) {
    const schema: JsonSchema = { type: "object", properties: { file: FILE }, required: ["file"] };
    return { required: true, content: { "multipart/form-data": { schema } } };
  }
  return body &&
    { required: !v.is(body, {}), content: { [JSON_TYPE]: { schema: convert(body) } } };
}

/** A member is required if its schema refuses its absence, however that schema is wrapped. */
function withTrueRequired(schema: object, converted: JsonSchema): JsonSchema | undefined {
  if (!("entries" in schema) || !converted.properties) return undefined;
  const entries = schema.entries as v.ObjectEntries;
  const { issues = [] } = v.safeParse(v.object(entries), {});
  const required = Object.keys(entries).filter((name) =>
    issues.some(({ path }) => path?.[0].key === name)
  );
  for (const name of required) {
    const property = converted.properties[name];
    if (typeof property === "object") delete property.default;
  }
  return { ...converted, required };
}
