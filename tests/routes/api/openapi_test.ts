import assert from "node:assert/strict";
import type { Hono } from "hono";
import { API_ROOT, type OpenApiDocument, openApiPath } from "../../../routes/api/openapi.ts";
import vectors from "../../fixtures/scenes.json" with { type: "json" };
import { ACTION_KINDS } from "../../../services/scenes/actions.ts";
import { testHost } from "../../support/test_host.ts";

function undocumented(routes: Hono["routes"], { paths }: OpenApiDocument) {
  return routes
    .filter(({ method, path }) => method !== "ALL" && path.startsWith(`${API_ROOT}/`))
    .map(({ method, path }) => [method.toLowerCase(), openApiPath(path.slice(API_ROOT.length))])
    .filter(([method, path]) => !paths[path!]?.[method!]);
}

Deno.test("The OpenAPI document", async (test) => {
  await using t = await testHost({ simulate: true });
  const document: OpenApiDocument = await t.get("/openapi.json");
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation }))
  );

  await test.step("lists every route that the router has mounted", () => {
    assert.deepEqual(undocumented(t.app.routes, document), []);
    const stray = { ...t.app.routes[0]!, method: "POST", path: `${API_ROOT}/scenes/:key/stray` };
    assert.deepEqual(undocumented([stray], document), [["post", "/scenes/{key}/stray"]]);
  });

  await test.step("has unique operations and paths, and no reference that leads nowhere", () => {
    const ids = operations.map(({ operationId }) => operationId);
    assert.deepEqual(ids, [...new Set(ids)]);
    const shapes = Object.keys(document.paths).map((path) => path.replace(/\{\w+\}/g, "{}"));
    assert.deepEqual(shapes, [...new Set(shapes)]);
    const references = new Set(JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g));
    const defined = Object.keys(document.components.schemas).map((name) =>
      `#/components/schemas/${name}`
    );
    assert.deepEqual(references, new Set(defined));
  });

  await test.step("gives a lenient body in its proper form, with what is really required", () => {
    const { schema } = document.paths["/lights"]!.post!.requestBody!.content["application/json"]!;
    assert.deepEqual(schema.required, ["address"]);
    assert.deepEqual(schema.properties!.address, { type: "string", maxLength: 256 });
    assert.partialDeepStrictEqual(schema.properties!.groupId, {
      anyOf: [{ type: "integer", minimum: 0, maximum: 254 }],
    });
  });

  await test.step("describes every kind of action, and the recorded scenes fit", async () => {
    const { Action, EffectAction } = document.components.schemas;
    const kinds = JSON.stringify([Action, EffectAction]);
    assert.deepEqual(ACTION_KINDS.filter((kind) => !kinds.includes(`"const":"${kind}"`)), []);
    const { schema } = document.paths["/scenes"]!.post!.requestBody!.content["application/json"]!;
    assert.deepEqual(schema.properties!.actions, {
      type: "array",
      items: { $ref: "#/components/schemas/Action" },
    });
    // `request` fails by itself if an answer does not fit its schema.
    for (const { input } of vectors.scenes) await t.request("POST", "/scenes", input);
    assert.ok((await t.get("/scenes")).scenes.length > 45);
  });

  await test.step("names every member that a plain GET answers with, and its content type", async () => {
    const gets = operations.filter(({ method, path, responses }) =>
      method === "get" && !path.includes("{") && !responses[200]!.content["text/event-stream"]
    );
    const drift: string[] = [];
    for (const { path, responses } of gets) {
      // `request` fails by itself if an answer does not fit its schema.
      const { status, headers, body } = await t.request("GET", path);
      if (status !== 200) continue;
      const [[type, { schema }]] = Object.entries(responses[200]!.content) as [[string, never]];
      if (!headers.get("content-type")?.startsWith(type)) drift.push(`${path} is not ${type}`);
      const { properties } = schema as { properties?: object };
      const unlisted = properties ? Object.keys(body).filter((key) => !(key in properties)) : [];
      drift.push(...unlisted.map((key) => `${path} also gives ${key}`));
    }
    assert.ok(gets.length > 30);
    assert.deepEqual(drift, []);
  });
});
