import assert from "node:assert/strict";
import { once } from "node:events";
import { serve } from "../../routes/server.ts";
import { createLog } from "../../services/base/log.ts";
import { createHost } from "../../services/host.ts";
import { OPEN_ACCESS_POINTS } from "../../services/ota/journal.ts";
import { betweenCues, WIDE_GAP_PATIENCE_MS } from "../../services/radio/between_cues.ts";
import type { Host } from "../../services/host.ts";
import { yieldToEventLoop } from "../support/fake_clock.ts";
import { nodesInGroups, type TestHost, testHost } from "../support/test_host.ts";

async function lazyServer(host: Host) {
  const server = await serve(host, { hostname: "127.0.0.1", port: 0, loadOnFirstUse: true });
  const ask = async (path: string, init?: RequestInit) => {
    const response = await fetch(`http://127.0.0.1:${server.port}/racelink${path}`, init);
    return { status: response.status, text: await response.text() };
  };
  const has = (path: string) =>
    server.app.routes.some((route) => route.path === `/racelink${path}`);
  return { server, ask, has, [Symbol.asyncDispose]: () => server.close() };
}

async function startBeats(t: TestHost, everyMs: number) {
  const flash = (brightness: number) => [
    { kind: "wled_preset", target: { kind: "broadcast" }, params: { presetId: 1, brightness } },
    { kind: "delay", duration_ms: everyMs },
  ];
  const actions = Array.from({ length: 10 }, (_, beat) => flash(beat + 1)).flat();
  await t.post("/scenes", { label: "beats", playback: "precise", actions });
  await t.post("/scenes/beats/run", { wait: false });
}

Deno.test("Each size of the app is built when a request first needs it", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await using lazy = await lazyServer(t.host);
  assert.equal((await lazy.ask("/api/devices")).status, 200);
  assert.ok(!lazy.has("/api/groups"));
  const body = JSON.stringify({ name: "Finish" });
  const first = await Promise.all([
    lazy.ask("/api/groups/create", { method: "POST", body }),
    lazy.ask("/api/nothing"),
    lazy.ask("/api/health", { method: "DELETE" }),
  ]);
  assert.deepEqual(first.map(({ status }) => status), [200, 404, 405]);
  assert.ok(lazy.has("/ui/blackout") && !lazy.has("/devices"));
  assert.match((await lazy.ask("/devices")).text, /Finish/);
  const named = (routes: typeof t.app.routes) => routes.map(({ method, path }) => method + path);
  assert.deepEqual(named(lazy.server.app.routes), named(t.app.routes));
});

Deno.test("No route of the start takes a request that is meant for a later one", async () => {
  await using t = await testHost();
  await using lazy = await lazyServer(t.host);
  for (const { method, path } of t.app.routes.filter(({ method }) => method !== "ALL")) {
    const sample = path.replace(/:\w+(\{[^}]*\})?/g, "x");
    const [early, whole] = [lazy.server.app, t.app].map((app) =>
      app.router.match(method, sample)[0].map(([[, route]]) => route)
        .find((route) => route.method === method)?.path
    );
    if (early) assert.equal(early, whole, `${method} ${path}`);
  }
});

Deno.test("The live socket can be the first thing that is asked for", async () => {
  await using t = await testHost();
  await using lazy = await lazyServer(t.host);
  const socket = new WebSocket(`ws://127.0.0.1:${lazy.server.port}/racelink/live`);
  await once(socket, "open");
  const message = once(socket, "message");
  socket.send(JSON.stringify(["safety"]));
  assert.ok("regions" in JSON.parse((await t.clock.runOrWait(message))[0].data));
  socket.close();
});

Deno.test("A first page waits for a cue, while Blackout and the safety stop do not wait", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await using lazy = await lazyServer(t.host);
  await startBeats(t, 200);
  const timers = t.clock.pendingTimers;
  const page = lazy.ask("/");
  while (t.clock.pendingTimers === timers) await yieldToEventLoop();
  await t.clock.advance(1000);
  assert.ok(!lazy.has("/api/groups"));

  for (const path of ["/ui/safety-stop", "/api/safety-stop", "/ui/blackout", "/api/blackout"]) {
    const press = lazy.server.app.request(`/racelink${path}`, {
      method: "POST",
      body: path.startsWith("/api") ? '{"on":true}' : undefined,
    });
    const { status } = await t.clock.run(press);
    assert.equal(status, 200 + (path.startsWith("/ui") ? 4 : 0), path);
  }
  assert.ok(t.host.show.authority.latches.blackout);
  assert.equal((await t.clock.runOrWait(page)).status, 200);
});

Deno.test("Steps keep clear of cues, and an endless scene does not starve them", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const { radios } = t.host;
  await startBeats(t, 1000);
  const pause = betweenCues(t.host);
  for (let step = 0; step < 50; step++) {
    await t.clock.run(pause());
    assert.ok(!radios.hasCueWithin(250));
    await t.clock.advance(37);
  }
  await t.post("/scenes/stop");
  await t.request("DELETE", "/scenes/beats");

  await startBeats(t, 340);
  const impatient = betweenCues(t.host);
  const askedAt = t.clock.now();
  await t.clock.run(impatient());
  assert.ok(Math.abs(t.clock.now() - askedAt - WIDE_GAP_PATIENCE_MS) < 100);
  assert.equal(t.host.show.runs.list().length, 1);
});

Deno.test("The routes of the start need no optional part, and an update's leftovers load it", async () => {
  const dataDir = Deno.makeTempDirSync();
  const gateways = [`${dataDir}/no-gateway`];
  const updateEnvironment = {
    nmcli: () => Promise.resolve({ code: 0, stdout: "", stderr: "" }),
    baseUrl: "http://127.0.0.1:1",
    canaryWatchS: 0,
  };
  const options = {
    dataDir,
    log: createLog("error"),
    gateways,
    updateEnvironment,
    loadOnFirstUse: true,
  };
  const host = await createHost({ ...options, upkeep: false });
  {
    await using lazy = await lazyServer(host);
    for (const { method, path } of lazy.server.app.routes) {
      if (method !== "GET" || path.includes(":")) continue;
      // Some are streams that never end.
      const { status, body } = await lazy.server.app.request(path);
      await body?.cancel();
      assert.ok(status < 500, path);
    }
    for (const part of ["lights", "raceClocks", "updates"] as const) {
      assert.throws(() => host[part], /not loaded/);
    }
  }
  host.repository.put(OPEN_ACCESS_POINTS, { key: "AABBCCDDEEFF", value: true });
  await host.close();
  const next = await createHost({ ...options, upkeep: false });
  assert.equal(next.updates.running, undefined);
  await next.close();
  Deno.removeSync(dataDir, { recursive: true });
});

Deno.test("A host with WiFi lights drives them from the start", async () => {
  const dataDir = Deno.makeTempDirSync();
  const options = { dataDir, log: createLog("error"), simulate: true, upkeep: false };
  const host = await createHost({ ...options, loadOnFirstUse: true });
  assert.ok(host.lights.controllers.size > 0 && host.raceClocks);
  assert.throws(() => host.updates, /not loaded/);
  await host.close();
  Deno.removeSync(dataDir, { recursive: true });
});
