import assert from "node:assert/strict";
import { changeDevice } from "../../../services/matter/devices.ts";
import { placePad } from "../../../services/show/pit_wall/cue_pads.ts";
import { matterHost } from "./rig.ts";

const RED = { on: true, brightness: 77, color: [255, 0, 0] };
const SLOW = [{ kind: "delay", duration_ms: 30_000 }];

type Rig = Awaited<ReturnType<typeof matterHost>>;
const lookOf = (
  t: Rig,
  group: number,
) => [t.lights(group).segment.color1, t.lights(group).brightness];

Deno.test("Groups are lights and pads are switches, with ids that outlast renames", async () => {
  await using t = await matterHost();
  const before = await t.devices();
  assert.deepEqual(
    before.map(({ name, kind }: Record<string, string>) => `${name}: ${kind}`),
    ["Blackout: switch", "Group 1: light", "Group 2: light", "Green: switch"],
  );
  await t.change("Group 2", RED);
  assert.deepEqual(lookOf(t, 2), [RED.color, 77]);
  assert.notDeepEqual(lookOf(t, 1), lookOf(t, 2));

  await t.post("/groups/rename", { id: 2, name: "Dive" });
  await t.put("/scenes/green", { label: "Go" });
  await t.restart();
  assert.equal((await t.device("Go")).id, before[3].id);
  await t.post("/groups/delete", { id: 1 });
  await t.taskEnd();
  await t.change("Dive", RED);
  assert.deepEqual(await t.device("Dive"), { ...before[2], name: "Dive", ...RED });
});

Deno.test("A pad is on while its scene runs, and off stops that scene alone", async () => {
  await using t = await matterHost();
  for (const label of ["One", "Two", "Operator's"]) {
    await t.post("/scenes", { label, actions: SLOW });
  }
  await t.change("One", { on: true });
  await t.change("Two", { on: true });
  await t.change("Green", { on: false });
  await t.change("One", { on: false });
  assert.deepEqual([(await t.device("One")).on, (await t.device("Two")).on], [false, true]);

  const { id } = await t.device("Operator's");
  t.host.show.run(t.host.scenes.get(id.replace("pad:", "")), { source: "page" });
  await t.change("Operator's", { on: false });
  assert.equal((await t.device("Operator's")).on, true);
  assert.equal(t.logged({ source: "matter", command: "stop", outcome: "refused" }).length, 1);
});

Deno.test("Blackout, a safety stop, a start and shutting out all win over Matter", async () => {
  await using t = await matterHost();
  const { show } = t.host;
  const stronger: Record<string, (on: boolean) => unknown> = {
    blackout: (on) => t.post("/blackout", { on }),
    safety_stop: (on) => t.post("/safety-stop", { on, resume: true }),
    shut_out: (on) => show.shutOutOutside(on, "page"),
    race_start: (on) => on ? t.post("/race/start", {}) : t.post("/race/stop"),
  };
  const changes = [
    { device: (await t.device("Group 1")).id, ...RED },
    { device: (await t.device("Green")).id, on: true },
  ];
  for (const [reason, hold] of Object.entries(stronger)) {
    await hold(true);
    for (const change of changes) {
      const { status, body } = await t.request("POST", "/matter/commands", change);
      assert.deepEqual([status, body.reason], [409, reason]);
    }
    await hold(false);
    await t.clock.advance(5000);
    assert.notEqual(t.lights(1).brightness, RED.brightness, reason);
  }
  assert.equal(t.logged({ source: "matter", outcome: "refused" }).length, 4);
});

Deno.test("A home app can engage both latches, and release only a blackout", async () => {
  await using t = await matterHost();
  const { show } = t.host;
  await t.post("/scenes", { label: "Safety stop", actions: [] });
  placePad(t.host.repository, "safety_stop", 0);
  await t.change("Safety stop", { on: true });
  assert.equal((await t.change("Safety stop", { on: false })).status, 409);
  assert.equal(show.authority.latches.safetyStop, true);

  await show.shutOutOutside(true, "page");
  await t.change("Blackout", { on: true });
  assert.equal((await t.change("Blackout", { on: false })).status, 409);
  assert.deepEqual([(await t.device("Blackout")).on, t.lights(1).brightness], [true, 0]);
  await show.shutOutOutside(false, "page");
  await t.change("Blackout", { on: false });
  assert.equal((await t.device("Blackout")).on, false);
});

Deno.test("A slider costs a few packets, and its last value arrives", async () => {
  await using t = await matterHost();
  const { id: device } = await t.device("Group 1");
  t.takeFrames();
  for (let brightness = 1; brightness <= 60; brightness++) {
    changeDevice(t.host, t.host.control.dispatchers.matter, { device, brightness });
    await t.clock.advance(50);
  }
  await t.clock.advance(3000);
  assert.equal(t.lights(1).brightness, 60);
  assert.ok(t.frames.length < 15, `${t.frames.length} packets`);
});

Deno.test("With the gateway unplugged, a light is unreachable and unchanged until it is back", async () => {
  await using t = await matterHost({ upkeep: true });
  const before = await t.device("Group 1");
  t.track.gateway().unplug();
  await t.change("Group 1", RED, 5000);
  assert.deepEqual(await t.device("Group 1"), { ...before, reachable: false });
  assert.equal(t.logged({ source: "matter", outcome: "failed" }).length, 1);
  t.track.gateway().plugIn();
  await t.clock.advance(5000);
  assert.partialDeepStrictEqual(await t.device("Group 1"), { ...RED, reachable: true });
  assert.deepEqual(t.lights(1).segment.color1, RED.color);
});

Deno.test("A faulty command names its field", async () => {
  await using t = await matterHost();
  const { id } = await t.device("Group 1");
  for (
    const [body, status, words] of [
      [{ on: true }, 400, /device/],
      [{ device: "group:gone", on: true }, 404, /no Matter device/],
      [{ device: "blackout", brightness: 3 }, 400, /only on/],
      [{ device: id }, 400, /on, brightness or color/],
      [{ device: id, brightness: 256 }, 400, /brightness/],
      [{ device: id, color: [1, 2] }, 400, /color/],
    ] as const
  ) {
    const answer = await t.request("POST", "/matter/commands", body);
    assert.equal(answer.status, status);
    assert.match(answer.body.error, words);
  }
});
