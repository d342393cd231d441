import assert from "node:assert/strict";
import type { Clock } from "../../../services/base/clock.ts";
import { systemClock } from "../../../services/base/clock.ts";
import { WledClient } from "../../../services/wled/http_client.ts";
import { yieldToEventLoop } from "../../support/fake_clock.ts";

const noPauses: Clock = { ...systemClock, after: (_, callback) => systemClock.after(0, callback) };

function serve(handler: (request: Request) => Response | Promise<Response>) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
  const baseUrl = `http://127.0.0.1:${server.addr.port}`;
  const client = new WledClient({ baseUrl, clock: noPauses });
  return { client, [Symbol.asyncDispose]: () => server.shutdown() };
}

Deno.test("Requests go out one at a time, in order, with a length and never in chunks", async () => {
  const events: string[] = [];
  await using device = serve(async (request) => {
    const body = await request.text();
    events.push(`start ${body} of ${request.headers.get("content-length")}`);
    for (let turn = 0; turn < 20; turn++) await yieldToEventLoop();
    events.push(`end ${body}`);
    return Response.json({});
  });
  await Promise.all([1, 22].map((body) => device.client.postJson("/json/state", body)));
  assert.deepEqual(events, ["start 1 of 1", "end 1", "start 22 of 2", "end 22"]);
});

Deno.test("A busy device is asked again, but only so often", async () => {
  const statuses = [503, 503, 200, 503, 503, 503, 200];
  await using device = serve(() => Response.json({}, { status: statuses.shift() }));
  assert.deepEqual(await device.client.getJson("/json/info"), {});
  await assert.rejects(device.client.getJson("/json/info"), { fault: "refused", status: 503 });
  assert.deepEqual(statuses, [200]);
});

Deno.test("A silent device times out, and the next request still goes", async () => {
  const released = Promise.withResolvers<void>();
  await using device = serve(async ({ url }) => {
    if (url.endsWith("/slow")) await released.promise;
    return new Response("<html>");
  });
  await assert.rejects(device.client.get("/slow", { timeoutMs: 20 }), { fault: "timeout" });
  released.resolve();
  await assert.rejects(device.client.getJson("/json/info"), { fault: "garbled" });
});

Deno.test("A closed port counts as unreachable, so the caller knows that nothing was sent", async () => {
  const device = serve(() => new Response());
  await device[Symbol.asyncDispose]();
  await assert.rejects(device.client.get("/json/info"), { fault: "unreachable" });
});
