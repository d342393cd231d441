import assert from "node:assert/strict";
import { apiEndpoints } from "../../../routes/api/endpoints.ts";
import { DISTURBING, PROMPT, STARTING } from "../../../routes/race_rules/route_lists.ts";
import { colours, GREEN } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const stage = (t: TestHost) => t.post("/race/events", { type: "staging", startInMs: 3000 });
const stored = ({ host }: TestHost) => JSON.stringify(host.repository.dump("show"));

Deno.test("The lists name only routes that exist, and leave out no task", async () => {
  await using t = await testHost();
  const mounted = t.app.routes.map(({ method, path }) => `${method} ${path.slice(9)}`);
  const listed = [...DISTURBING, ...STARTING, ...PROMPT];
  assert.deepEqual(listed.filter((route) => !mounted.includes(route)), []);
  const allowed = apiEndpoints(t.host)
    .filter(({ needsIdle, method, path }) => needsIdle && !DISTURBING.has(`${method} /api${path}`));
  assert.deepEqual(allowed.map(({ path }) => path).sort(), [
    "/devices/control",
    "/fw/upload",
    "/presets/select",
    "/presets/upload",
    "/save",
    "/specials/action",
    "/status",
  ]);
});

Deno.test("Every disturbing route is refused at once, in staging and in the race", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const before = stored(t);
  await stage(t);
  for (const phase of ["staging", "racing"]) {
    for (const route of DISTURBING) {
      const [method, pattern] = route.split(" ");
      const path = pattern!.replace(/:\w+\{.*/, "up").replace(/:\w+/g, "1");
      const response = await t.app.request(`/racelink${path}`, { method });
      const { reason, hint } = await response.json();
      assert.deepEqual([route, response.status, reason, hint], [
        route,
        409,
        "race",
        "Stop it first.",
      ]);
    }
    assert.equal(t.host.race.state.phase, phase);
    await t.clock.advance(4000);
  }
  assert.equal(stored(t), before);
  assert.deepEqual(colours(t), [GREEN, GREEN]);
  await t.post("/race/stop");
  await t.post("/groups/resort", { order: [0, 2, 1] });
});

Deno.test("A device can be renamed during a race, but neither moved nor reset", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const { mac } = t.track.nodes[0]!;
  await t.post("/race/events", { type: "start" });
  await t.post("/devices/update-meta", { macs: [mac], name: "Dive gate" });
  const refused = {
    "/devices/update-meta": { macs: [mac], groupId: 2 },
    "/specials/action": { mac, function: "wled_reset_overrides" },
    [`/lights/${mac}/clock/test`]: {},
  };
  for (const [path, body] of Object.entries(refused)) {
    assert.equal((await t.request("POST", path, body)).body.reason, "race", path);
  }
  const { name, groupId } = t.host.fleet.devices.get(mac);
  assert.deepEqual([name, groupId], ["Dive gate", 1]);
});

Deno.test("A restore whose upload ends after the race began is refused", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const backup = await (await t.app.request("/racelink/api/backup")).bytes();
  const { readable, writable } = new TransformStream();
  const answer = t.app.request("/racelink/api/restore", { method: "POST", body: readable });
  const upload = writable.getWriter();
  await upload.write(backup);
  await t.post("/race/events", { type: "start" });
  await upload.close();
  assert.equal((await (await t.clock.run(answer)).json()).reason, "race");
});

Deno.test("A start by hand is refused during a task, which it names; a roll call is no bar", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await t.post("/devices/prepare");
  for (const path of ["/api/race/start", "/ui/race/start"]) {
    const response = await fetch(t.url(`/racelink${path}`), { method: "POST" });
    const { error, reason } = await response.json();
    assert.deepEqual(
      [response.status, error, reason],
      [409, "Preparing for racing is still running", "task"],
    );
  }
  assert.equal((await t.taskEnd()).cancelled, false);
  await t.post("/status");
  await t.post("/race/start");
  assert.equal((await t.taskEnd()).cancelled, false);
});

Deno.test("A timer's race cancels a running task, and the log says why", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await t.post("/discover", { discoveryGroup: "all" });
  await stage(t);
  await t.clock.advance(3200);
  const { state, cancelled } = t.host.fleet.tasks.latest!;
  assert.deepEqual([state, cancelled], ["done", true]);
  assert.deepEqual(colours(t), [GREEN, GREEN, GREEN]);
  assert.ok(
    t.host.show.activity.list().some(({ subject, reason }) =>
      subject === "Discovery" && reason?.startsWith("A race began")
    ),
  );
});

Deno.test("A move that a timer's race interrupts is finished", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2, 3) });
  await t.post("/devices/update-meta", { macs: t.track.nodes.map(({ mac }) => mac), groupId: 2 });
  await stage(t);
  assert.equal((await t.taskEnd()).cancelled, false);
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [2, 2, 2, 2, 2, 2]);
});
