import type { JsonSchema } from "@valibot/to-json-schema";
import { betweenCues } from "../../../services/radio/between_cues.ts";
import {
  API_ROOT,
  JSON_TYPE,
  type OpenApiDocument,
  openApiText,
  type Operation,
  SHAPES_PATH,
} from "../../api/openapi.ts";
import type { Ui } from "../machinery/ui.ts";

interface Member {
  readonly name: string;
  readonly type: string;
  readonly required: boolean;
  readonly description: string | undefined;
}

/** Deeper members are in the document itself. */
const MAX_DEPTH = 2;

/** The OpenAPI document as a page that needs no script and no internet. */
export function mountApiReference(ui: Ui): void {
  ui.settingsSections.push({
    id: "api",
    title: "API",
    icon: "link",
    order: 65,
    template: "control/api_reference",
    async view(context) {
      const { info, tags, paths, components }: OpenApiDocument = JSON.parse(
        await openApiText(ui.endpoints, betweenCues(ui.host)),
      );
      const root = `${new URL(context.req.url).origin}${API_ROOT}`;
      const operations = Object.entries(paths).flatMap(([path, methods]) =>
        Object.entries(methods).map(([method, operation]) => ({ path, method, operation }))
      );
      const topics = tags.map(({ name }) => ({
        name,
        // Described as they are drawn, so that the descriptions never fill the memory together.
        routes: operations.values().filter(({ operation }) => operation.tags[0] === name)
          .map(({ path, method, operation }) =>
            describeRoute(method.toUpperCase(), { root, path }, operation)
          ),
      }));
      const shapes = Object.entries(components.schemas).map(([name, schema]) => ({
        name,
        forms: variantsOf(schema).map(describeForm),
      }));
      return { description: info.description, topics, shapes };
    },
  });
}

function describeRoute(
  method: string,
  { root, path }: { root: string; path: string },
  { operationId: id, summary, requestBody, responses, "x-role": role }: Operation,
): object {
  const body = requestBody?.content[JSON_TYPE]?.schema;
  const answers = responses[200]?.content ?? {};
  const url = root + path.replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase());
  const payload = body ? `-d '${JSON.stringify(exampleOf(body))}'` : requestBody && "-F file=@FILE";
  return {
    ...{ id, method, path, summary, role },
    curl: ["curl", method !== "GET" && `-X ${method}`, url, payload].filter(Boolean).join(" "),
    body: membersOf(body),
    answer: membersOf(answers[JSON_TYPE]?.schema).filter(({ name }) => name !== "ok"),
    answerType: Object.keys(answers)[0],
  };
}

/** One alternative of a named shape. */
function describeForm(form: JsonSchema): { type: string; members: Member[] } {
  return { type: typeOf(form), members: membersOf(form) };
}

function membersOf(schema: JsonSchema | undefined, prefix = "", depth = 1): Member[] {
  return Object.entries(schema?.properties ?? {}).flatMap(([key, definition]) => {
    const member = asSchema(definition);
    const inner = variantsOf(member).find(({ properties, items }) => properties ?? items);
    const name = prefix + key;
    const nested = depth >= MAX_DEPTH
      ? []
      : inner?.items
      ? membersOf(asSchema(inner.items), `${name}[].`, depth + 1)
      : membersOf(inner, `${name}.`, depth + 1);
    const required = schema?.required?.includes(key) ?? false;
    const description = [member, ...variantsOf(member)].find((each) => each.description)
      ?.description;
    return [{ name, type: typeOf(member), required, description }, ...nested];
  });
}

function typeOf(schema: JsonSchema): string {
  const words = variantsOf(schema).map(({ type, items, minimum, maximum, ...variant }) => {
    const values = variant.enum ?? ("const" in variant ? [variant.const] : undefined);
    if (variant.$ref) return variant.$ref.slice(SHAPES_PATH.length);
    if (values) return values.map((value) => JSON.stringify(value)).join(" or ");
    if (type === "array") return `list of ${typeOf(asSchema(items))}`;
    const isBounded = minimum !== undefined && maximum !== undefined && maximum < 2 ** 32;
    return isBounded ? `${type} ${minimum} to ${maximum}` : String(type ?? "any");
  });
  return [...new Set(words)].join(" or ");
}

/** The least that a body must hold, with placeholders. */
function exampleOf(schema: JsonSchema): unknown {
  const [{ type, properties = {}, required = [], minimum = 0, ...first } = {}] = variantsOf(schema);
  if (first.enum) return first.enum[0];
  if (type === "object") {
    return Object.fromEntries(required.map((key) => [key, exampleOf(asSchema(properties[key]))]));
  }
  if (type === "integer" || type === "number") return minimum;
  return type === "array" ? [] : type === "boolean" ? true : "…";
}

function variantsOf(schema: JsonSchema): JsonSchema[] {
  return (schema.anyOf ?? schema.oneOf)?.map(asSchema).flatMap(variantsOf) ?? [schema];
}

function asSchema(definition: unknown): JsonSchema {
  return typeof definition === "object" && definition !== null ? definition : {};
}
