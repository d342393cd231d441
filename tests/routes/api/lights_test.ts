import assert from "node:assert/strict";
import { SimulatedLight } from "../../../services/simulator/lights/simulated_light.ts";
import { eventually } from "../../support/eventually.ts";
import { nodesInGroups, realTimeHost } from "../../support/test_host.ts";

const look = (params: object, target: object = { kind: "groups", value: [1] }) => (
  { kind: "wled_control", target, params }
);

Deno.test("A WiFi light takes part in a show beside a radio node", async (test) => {
  await using t = await realTimeHost({ nodes: nodesInGroups(2), upkeep: true });
  const start = (port?: number) =>
    SimulatedLight.start({ clock: t.clock, mac: "a0b765000001", port });
  let light = await start();
  await using _ = { [Symbol.asyncDispose]: () => light.close() };
  const node = t.track.nodes[0]!;
  const shows = (brightness: number, color?: number[]) =>
    eventually(() => {
      assert.equal(light.model.brightness, brightness);
      if (color) assert.deepEqual(light.model.segments[0]?.col[0], color);
      return true;
    });
  const { addr } = await t.post("/lights", { address: light.url, groupId: "1" });
  const actions = [look({ mode: 0, color1: [0, 255, 0], brightness: 200 })];
  await t.post("/scenes", { label: "Green", playback: "precise", actions });

  await test.step("one scene lights both", async () => {
    assert.equal((await t.post("/scenes/green/run")).ok, true);
    await shows(200, [0, 255, 0]);
    await eventually(() => node.lights.brightness === 200);
  });

  await test.step("a cascade waits for its offset, and a plain scene works after it", async () => {
    const all = { kind: "broadcast" };
    const cascade = [
      {
        ...{
          kind: "offset_group",
          target: all,
          offset: { mode: "linear", base_ms: 0, step_ms: 80 },
        },
        actions: [{
          ...look({ color1: [0, 0, 255], brightness: 90 }, all),
          flags_override: { arm_on_sync: true },
        }],
      },
      { kind: "sync" },
    ];
    await t.post("/scenes", { label: "Wave", playback: "precise", actions: cascade });
    await t.post("/scenes/wave/run");
    await shows(90, [0, 0, 255]);
    await t.post("/scenes/green/run");
    await shows(200, [0, 255, 0]);
  });

  await test.step("master brightness and blackout reach it, and release restores it", async () => {
    await t.post("/brightness", { value: 51 });
    await shows(40);
    await t.post("/blackout");
    await shows(0);
    await t.post("/blackout", { on: false });
    await shows(40, [0, 255, 0]);
  });

  await test.step("a restarted host gives a restarted light its look back", async () => {
    light.model.boot();
    await t.restart();
    await shows(40, [0, 255, 0]);
  });

  await test.step("a dead light is named in the result and in the list", async () => {
    const port = Number(new URL(light.url).port);
    await light.close();
    for (const _ of ["before the host knows", "and after"]) {
      const { body } = await t.request("POST", "/scenes/green/run");
      assert.partialDeepStrictEqual(body.result, { ok: false, actions: [{ missed: [addr] }] });
    }
    assert.equal((await t.get("/lights")).devices[0].lights[0].reachable, false);
    light = await start(port);
    await t.post("/scenes/green/run");
    await shows(40, [0, 255, 0]);
  });

  await test.step("no other command calls it sent when the light has just died", async () => {
    const port = Number(new URL(light.url).port);
    const refused = async (path: string, body: object) => {
      const answer = await t.request("POST", path, body);
      assert.partialDeepStrictEqual(answer.body, { ok: false, missed: [addr] });
    };
    const commands = [
      () => refused("/devices/control", { groupId: 1, flags: 5, presetId: 1, brightness: 9 }),
      async () => {
        await refused("/devices/indicate", { macs: [addr, node.mac], duration_sec: 1 });
        assert.ok(t.frames.some(({ message }) => message?.op === "INDICATE"));
      },
      async () => assert.equal((await t.request("POST", "/show/sync")).body.ok, false),
      async () => {
        const body = new URLSearchParams({ group: "all", colour: "#0000ff" });
        const answer = await fetch(t.url("/racelink/ui/quick-look/colour"), {
          method: "POST",
          body,
        });
        assert.match(await answer.text(), /1 device was not reached/);
      },
    ];
    for (const command of commands) {
      const arm = { ...look({ brightness: 77 }), flags_override: { arm_on_sync: true } };
      await t.post("/scenes/arm/run", { actions: [arm] });
      await t.host.lights.controllerOf(addr).confirm();
      await light.close();
      await command();
      light = await start(port);
      await eventually(() => t.host.lights.controllerOf(addr).confirm());
    }
    await t.post("/scenes/green/run");
  });

  await test.step("it moves to another group, and answers a poll", async () => {
    await t.task("/devices/update-meta", { macs: [addr], groupId: 2 });
    await t.task("/status", { macs: [addr] });
    const { device } = await t.get(`/devices/${addr}`);
    assert.partialDeepStrictEqual(device, { groupId: 2, online: true, node_rssi: -58 });
  });

  await test.step("its clock is set, tested and removed", async () => {
    const path = `/lights/${addr}/clock`;
    const refused = await t.request("PUT", path, { wiring: "0;1;2" });
    assert.partialDeepStrictEqual(refused, { status: 400, body: { field: "wiring" } });
    await t.put(path, { wiring: "5;1;2;3;4;0;6" });
    await t.post(`${path}/test`);
    await eventually(() => light.model.livePixels?.some(Boolean));
    assert.equal((await t.request("DELETE", path)).status, 200);
    await eventually(() => light.model.livePixels === null);
    assert.deepEqual((await t.get(`/lights/${addr}/effects`)).effects[2], {
      id: 2,
      name: "Breathe",
    });
  });
});

Deno.test("The demo's lights are found again after a restart, and one is left to add", async () => {
  await using t = await realTimeHost({ simulate: true });
  await t.restart();
  const { found } = await t.post("/lights/search");
  assert.deepEqual(found.map(({ added }: { added: boolean }) => added), [true, true, false]);
  const { devices } = await t.get("/lights");
  assert.partialDeepStrictEqual(devices, [
    { lights: [{ reachable: true }], clock: null },
    { lights: [{ reachable: true }], clock: { mode: "countdown" } },
  ]);
});
