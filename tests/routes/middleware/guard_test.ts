import assert from "node:assert/strict";
import { request } from "node:http";
import { MAX_GUESSES } from "../../../services/access/guess_limiter.ts";
import { eventually } from "../../support/eventually.ts";
import { nodesInGroups, realTimeHost, testHost } from "../../support/test_host.ts";

type Rig = Pick<Awaited<ReturnType<typeof testHost>>, "url" | "post">;

const PROXIED = { "x-forwarded-for": "192.0.2.9" };
const UPGRADE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==",
};
const SURFACES = [["/"], ["/api/devices"], ["/api/events"], ["/live", UPGRADE]] as const;

/** Through `node:http`, because `fetch` will not set `Host` or ask for an upgrade. */
function statusOf(t: Rig, path: string, headers: Record<string, string> = {}, method = "GET") {
  return new Promise<number | undefined>((resolve, reject) => {
    const call = request(t.url(`/racelink${path}`), { method, headers, agent: false });
    for (const event of ["response", "upgrade"]) {
      call.on(event, (response, socket) => {
        resolve(response.statusCode);
        (socket ?? response).destroy();
      });
    }
    call.on("error", reject).end();
  });
}

async function statusesOf(t: Rig, headers: Record<string, string>) {
  const statuses = [];
  for (const [path, more] of SURFACES) {
    statuses.push(await statusOf(t, path, { ...headers, ...more }));
  }
  return statuses;
}

async function tokenFor(t: Rig, role: string) {
  const { token, grant } = await t.post("/access/tokens", { name: role, role });
  return { id: grant.id, headers: { ...PROXIED, authorization: `Bearer ${token}` } };
}

Deno.test("Pages, JSON, SSE and the socket are free on this machine and closed to anyone else", async () => {
  await using t = await realTimeHost();
  assert.deepEqual(await statusesOf(t, {}), [200, 200, 200, 101]);
  for (
    const headers of [PROXIED, { forwarded: "for=192.0.2.9" }, { host: "rebound.example" }, {
      host: "127.0.0.1.example",
    }]
  ) {
    assert.deepEqual(await statusesOf(t, headers as Record<string, string>), [401, 401, 401, 401]);
  }
  assert.deepEqual(await statusesOf(t, (await tokenFor(t, "view")).headers), [200, 200, 200, 101]);
  const fromLan = { incoming: { socket: { remoteAddress: "192.0.2.9" } } };
  assert.equal(
    (await t.app.request("http://localhost/racelink/api/devices", {}, fromLan)).status,
    401,
  );
});

Deno.test("Each role can do its own work and no more, in JSON and on pages", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const calls = [
    ["GET", "/api/scenes"],
    ["POST", "/api/scenes/stop"],
    ["POST", "/ui/stop"],
    ["POST", "/ui/track/reset"],
    ["GET", "/api/access/tokens"],
    ["GET", "/settings/access"],
  ] as const;
  for (const [role, allowed] of [["view", 1], ["run", 3], ["edit", 6]] as const) {
    const { headers } = await tokenFor(t, role);
    for (const [index, [method, path]] of calls.entries()) {
      const status = await statusOf(t, path, headers, method);
      assert.ok(index < allowed ? status! < 300 : status === 403, `${role} ${path}: ${status}`);
    }
  }
});

Deno.test("No route that changes anything is open to the view role", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const { headers } = await tokenFor(t, "view");
  const onlyCompute = /estimate|query-state|-editor\/edit$|updates\/plan$/;
  const writes = t.app.routes.filter(({ method, path }) =>
    !["GET", "ALL"].includes(method) && !onlyCompute.test(path)
  );
  assert.ok(writes.length > 50);
  const open = new Set();
  for (const { method, path } of writes) {
    const concrete = path.replace("/racelink", "").replace(/:\w+(\{.*?\})?/g, "1");
    if (![403, 404].includes((await statusOf(t, concrete, headers, method))!)) {
      open.add(`${method} ${path}`);
    }
  }
  assert.deepEqual([...open], []);
});

Deno.test("Another site gets 403, even from an open host, but may link to a page", async () => {
  await using t = await realTimeHost({ open: true });
  assert.deepEqual(await statusesOf(t, PROXIED), [200, 200, 200, 101]);
  const foreign = [{ origin: "http://other.example" }, { origin: "null" }, {
    origin: "http://127.0.0.1:1",
  }, { "sec-fetch-site": "cross-site" }];
  for (const headers of foreign as unknown as Record<string, string>[]) {
    assert.deepEqual(await statusesOf(t, headers), [403, 403, 403, 403]);
    assert.equal(await statusOf(t, "/api/blackout", headers, "POST"), 403);
  }
  assert.equal(t.host.show.authority.latches.blackout, false);
  assert.equal(
    await statusOf(t, "/", { "sec-fetch-site": "cross-site", accept: "text/html" }),
    200,
  );
  assert.equal(await statusOf(t, "/ui/stop", { origin: t.url() }, "POST"), 204);
});

Deno.test("Guessing tokens ends in 429", async () => {
  await using t = await testHost();
  const guess = (count: number) =>
    statusOf(t, "/api/devices", { ...PROXIED, authorization: `Bearer ${count}` });
  for (let count = 0; count < MAX_GUESSES; count++) assert.equal(await guess(count), 401);
  assert.equal(await guess(MAX_GUESSES), 429);
  assert.equal(await statusOf(t, "/api/devices"), 200);
});

Deno.test("Revoking a token ends its event stream and its socket", async () => {
  await using t = await realTimeHost();
  const { id, headers } = await tokenFor(t, "view");
  const events = await fetch(t.url("/racelink/api/events"), { headers });
  const socket = new WebSocket(t.url("/racelink/live"), { headers });
  const messages: string[] = [];
  socket.onmessage = ({ data }) => messages.push(data);
  await eventually(() => socket.readyState === WebSocket.OPEN);
  socket.send(JSON.stringify(["grants", "readiness", "no-such-region"]));
  const { regions } = JSON.parse(await eventually(() => messages[0]));
  assert.deepEqual(Object.keys(regions), ["readiness"], "a viewer is not sent the list of tokens");

  await t.request("DELETE", `/access/tokens/${id}`);
  await events.text();
  await eventually(() => socket.readyState === WebSocket.CLOSED);
  assert.equal(await statusOf(t, "/api/devices", headers), 401);
});
