import assert from "node:assert/strict";
import { trackMapView } from "../../../routes/ui/shared/track_map.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

Deno.test("The map lights a gate when it fires, not when it is armed, and flags trouble", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const states = () => trackMapView(t.host).gates.map(({ label }) => label.split(": ")[1]);
  const armRed = {
    kind: "wled_control",
    target: { kind: "broadcast" },
    params: { mode: 0, color1: [255, 0, 0], brightness: 255 },
    flags_override: { arm_on_sync: true },
  };
  await t.post("/scenes", { label: "arm", actions: [armRed] });
  await t.post("/scenes", { label: "fire", actions: [{ kind: "sync" }] });
  assert.ok(trackMapView(t.host).isUntold);
  await t.post("/scenes/arm/run");
  assert.deepEqual(states(), Array(3).fill("no colour sent yet"));

  await t.post("/scenes/fire/run");
  t.track.nodes[1]!.battery.set(10_200, t.clock.now());
  t.track.nodes[2]!.switchOff();
  await t.task("/status");
  assert.deepEqual(states(), ["red", "red, low battery", "offline"]);
  assert.equal(trackMapView(t.host).gates[0]!.colour, "#ff0000");
  assert.ok(!trackMapView(t.host).isUntold);

  await t.post("/blackout");
  assert.deepEqual(states(), ["off", "off, low battery", "offline"]);
});

Deno.test("The map tells a confirmed look from one that is assumed, in doubt or out of reach", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2), upkeep: true });
  const states = () => trackMapView(t.host).gates.map(({ state }) => state);
  await t.post("/safety-stop");
  assert.deepEqual(states(), ["assumed", "assumed"]);
  assert.ok(!trackMapView(t.host).isUntold);
  await t.clock.advance(30_000);
  await t.task("/status");
  assert.deepEqual(states(), ["confirmed", "confirmed"]);
  await t.post("/safety-stop", { on: false, resume: true });
  await t.clock.advance(1000);
  assert.deepEqual(states(), ["assumed", "assumed"]);

  t.track.gateway().unplug();
  await t.clock.advance(3000);
  assert.deepEqual(states(), ["unreachable", "unreachable"]);
  const seen = new Set<string>();
  t.track.gateway().plugIn();
  for (let ms = 0; ms < 20_000; ms += 10) {
    await t.clock.advance(10);
    seen.add(states()[0]!);
  }
  assert.deepEqual([...seen].slice(0, 3), ["unreachable", "doubtful", "assumed"]);
});

Deno.test("A gate that the pre-race check calls missing never looks well on the map", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await t.task("/status");
  const { telemetry, devices } = t.host.fleet;
  telemetry.update(devices.list()[0]!, { misses: 2 });
  assert.equal(telemetry.presence(devices.list()[0]!), "overdue");
  assert.deepEqual(trackMapView(t.host).gates.map(({ state }) => state === "doubtful"), [
    true,
    false,
  ]);
});

Deno.test("The map is told a cascade's next look and its time, and then each gate's phase", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const everyone = { kind: "broadcast" };
  const params = { mode: 9, speed: 9, intensity: 9, palette: 0, brightness: 200 };
  await t.post("/brightness", { value: 100 });
  await t.post("/scenes", {
    label: "wave",
    playback: "precise",
    actions: [{
      kind: "offset_group",
      target: everyone,
      offset: { mode: "linear", base_ms: 0, step_ms: 2000 },
      actions: [{ kind: "wled_control", target: everyone, params }],
    }],
  });
  await t.post("/scenes/wave/run", { wait: false });
  await t.clock.advance(1000);
  const before = trackMapView(t.host);
  const [coming, dueAt] = before.gates[1]!.next!;
  await t.clock.advance(dueAt - t.clock.wallTime() - 2);
  assert.equal(trackMapView(t.host).gates[1]!.label, before.gates[1]!.label);
  await t.clock.advance(4);
  const { gates, looks } = trackMapView(t.host);
  assert.equal(looks[gates[1]!.look], before.looks[coming]);
  assert.deepEqual(gates.map(({ look }) => looks[look]!.split(",").at(-1)), ["2000", "4000"]);
});
