// Cases that the seeded search rarely draws, or that need a real connection.
import { Buffer } from "node:buffer";
import assert from "node:assert/strict";
import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { LIMITS } from "../../../services/base/limits.ts";
import { testHost } from "../../support/test_host.ts";
import { fileForm } from "../../support/update_rig.ts";

async function offerUpgrade(url: string, upgrade: string, body?: string) {
  const headers = { connection: "Upgrade", upgrade };
  const sending = request(url, { method: body ? "POST" : "GET", headers, agent: false });
  const [response] = await once(sending.end(body), "response");
  return response as IncomingMessage;
}

Deno.test("A client that offers HTTP/2 is answered in HTTP/1.1", async () => {
  await using t = await testHost();
  const response = await offerUpgrade(t.url("/racelink/api/groups/create"), "h2c", '{"name":"A"}');
  assert.deepEqual([response.statusCode, await text(response)], [200, '{"ok":true,"id":1}']);
});

Deno.test("A WebSocket client aimed at the event stream uses up no places", async () => {
  await using t = await testHost();
  const url = t.url("/racelink/api/events");
  for (let count = 0; count <= LIMITS.liveClients + 10; count++) {
    const response = await offerUpgrade(url, "websocket");
    assert.notEqual(response.statusCode, 429);
    await once(response.destroy(), "close");
  }
});

Deno.test("An object that cannot be turned into text or a number is no 500", async () => {
  await using t = await testHost();
  const odd = { toString: 1, valueOf: 1 };
  const presets = JSON.stringify({ 1: { playlist: { ps: [odd], end: odd } } });
  await t.post("/presets/upload", fileForm("presets.json", presets));
  await t.post("/scenes", {
    label: "A",
    actions: [{ kind: "disabled", original: {}, reason: odd }],
  });
});

Deno.test("A JSON body keeps its letters in the encodings that Windows shells send", async () => {
  await using t = await testHost();
  const json = '{"label": "Süd", "actions": []}';
  for (const body of [Buffer.from(json, "latin1"), Buffer.from(`\uFEFF${json}`, "utf16le")]) {
    assert.equal((await t.request("POST", "/scenes", body)).body.scene.label, "Süd");
  }
});
