import assert from "node:assert/strict";
import { colourFault } from "../../../services/commissioning/verdict.ts";
import { ALL, BLUE, brightnesses, colours, GREEN, play, RED, solid } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const AMBER = [255, 120, 0];

async function litTrack(nodes: object[] = nodesInGroups(3)) {
  const t = await testHost({ nodes, upkeep: true });
  await t.clock.advance(5000);
  await play(t, [solid(ALL, AMBER)]);
  await t.clock.advance(5000);
  return t;
}

async function walkTo(t: TestHost, step: string) {
  while ((await t.get("/commissioning")).step !== step) {
    await t.post("/commissioning/next");
    await t.clock.advance(15_000);
  }
}

const refusal = async (t: TestHost, path: string, body = {}) =>
  (await t.request("POST", `/commissioning${path}`, body)).body.error;

Deno.test("The check shows each step on the gates, records their faults, and leaves the look as it was", async () => {
  await using t = await litTrack([
    { group: 1 },
    { group: 1 },
    { group: 2, batteryMv: 10_200, drainMvPerHour: 0 },
    { group: 2 },
  ]);
  const [good, swapped, , dead] = t.track.nodes;
  dead!.switchOff();
  await t.post("/commissioning");
  for (const [colour, seen] of [[RED, "green"], [GREEN, "red"], [BLUE, null]] as const) {
    assert.deepEqual(colours(t).slice(0, 3), [colour, colour, colour]);
    await t.post("/commissioning/seen", { addr: swapped!.mac, seen });
    await t.post("/commissioning/next");
  }
  assert.partialDeepStrictEqual(good!.lights.segment, { mode: 10, intensity: 0 });
  await t.restart();
  await t.post("/commissioning/next");
  assert.deepEqual(brightnesses(t).slice(0, 3), [0, 0, 0]);
  assert.match(await refusal(t, "/next"), /still being asked/);
  await t.clock.advance(30_000);
  await t.post("/commissioning/next");
  assert.deepEqual(brightnesses(t).slice(0, 3), [80, 80, 80]);
  await walkTo(t, "measure");

  const { record } = await t.post("/commissioning/finish", { checked_by: "<b>" });
  assert.deepEqual(record.lights.map(({ faults }: { faults: string[] }) => faults), [
    [],
    ["Wrong colour order: red and green are swapped"],
    ["Low battery"],
    ["Did not confirm blackout", "No answer to the roll call"],
  ]);
  assert.partialDeepStrictEqual(record, { accepted: false, checked_by: "<b>", simulated: true });
  assert.ok(record.lights[0].signal_dbm < 0 && record.lights[2].volts === 10.2);
  assert.deepEqual(colours(t).slice(0, 3), [AMBER, AMBER, AMBER]);
  await t.restart();
  assert.deepEqual((await t.get(`/commissioning/records/${record.id}`)).record, record);
});

Deno.test("Three wrong colours are a wrong order only if all three were seen", () => {
  const fault = (seen: object) => colourFault({ seen, missedIn: [] });
  assert.match(
    fault({ red: "green", green: "blue", blue: "red" })!,
    /order: .* as green, blue, red/,
  );
  assert.equal(fault({ red: "wrong", blue: "green" }), "Does not show red, blue");
  assert.equal(fault({ pixel: "wrong" }), undefined);
});

Deno.test("A step that cannot be shown is refused, and the check stays where it was", async () => {
  await using t = await litTrack();
  await t.post("/commissioning");
  assert.match(await refusal(t, "/finish"), /at red, not measure/);
  assert.match(await refusal(t, "/next", { step: "green" }), /at red, not green/);
  for (const latch of ["/blackout", "/safety-stop"]) {
    await t.post(latch, { on: true });
    assert.match(await refusal(t, "/next"), /blackout|safety stop/i);
    await t.post(latch, { on: false });
  }
  t.track.gateway().unplug();
  await t.clock.advance(1000);
  assert.match(await refusal(t, "/next"), /Not sent/);
  t.track.gateway().plugIn();
  await t.clock.advance(10_000);
  assert.equal((await t.get("/commissioning")).step, "red");
  assert.notDeepEqual(colours(t)[0], GREEN);
  await t.post("/race/events", { type: "start" });
  assert.match(await refusal(t, "/next"), /race/);
});

Deno.test("The test green leaves with a cancel, with time, and on every gate when a race is staged", async () => {
  for (
    const end of [
      (t: TestHost) => t.request("DELETE", "/commissioning"),
      (t: TestHost) => t.clock.advance(11 * 60_000),
      async (t: TestHost) => {
        await t.put("/race/cues/staging", { groups: [1] });
        await t.post("/race/events", { type: "staging", startInMs: 9000 });
      },
    ]
  ) {
    await using t = await litTrack();
    await t.post("/commissioning");
    await t.post("/commissioning/next");
    await end(t);
    await t.clock.advance(1000);
    assert.deepEqual(colours(t).slice(1), [AMBER, AMBER]);
  }
});

Deno.test("Cancelling releases the check's own blackout, and no other", async () => {
  await using t = await litTrack();
  for (const [step, isLeftOn] of [["blackout", false], ["red", true]] as const) {
    await t.post("/commissioning");
    await walkTo(t, step);
    await t.post("/blackout", { on: true });
    await t.request("DELETE", "/commissioning");
    assert.equal((await t.get("/blackout")).on, isLeftOn);
  }
});

Deno.test("A later blackout is not the check's own, and under a safety stop it releases none", async () => {
  await using t = await litTrack();
  await t.post("/commissioning");
  await walkTo(t, "blackout");
  await t.post("/safety-stop", { on: true });
  for (const move of ["/next", "/back"]) assert.match(await refusal(t, move), /safety stop/);
  assert.equal((await t.get("/blackout")).on, true);
  await t.post("/safety-stop", { on: false });

  await t.post("/blackout", { on: false });
  await t.post("/blackout", { on: true });
  await t.restart();
  assert.match(await refusal(t, "/next"), /released before it was checked/);
  assert.match(await refusal(t, "/again"), /Blackout is on/);
  await t.request("DELETE", "/commissioning");
  assert.equal((await t.get("/blackout")).on, true);
});

Deno.test("The check says when its look has left, recovers to white all the same, and passes no latecomer", async () => {
  await using t = await litTrack();
  const isShown = async () => (await t.get("/commissioning")).shown;
  await t.post("/commissioning");
  for (const end of [() => play(t, [solid(ALL, BLUE)]), () => t.clock.advance(11 * 60_000)]) {
    assert.equal(await isShown(), true);
    await end();
    assert.equal(await isShown(), false);
    await t.post("/commissioning/again");
  }
  await walkTo(t, "blackout");
  await t.restart();
  await t.clock.advance(15_000);
  await walkTo(t, "recovery");
  assert.deepEqual(brightnesses(t), [80, 80, 80]);

  t.track.addNode({});
  await t.task("/discover", {});
  await walkTo(t, "measure");
  const { record } = await t.post("/commissioning/finish", {});
  assert.deepEqual(record.lights[3].faults, ["Added during the check, so not checked"]);
  assert.equal(record.accepted, false);
});

Deno.test("The readings outlast a restart, and a roll call that did not finish blames no light", async () => {
  await using t = await litTrack([{ group: 1 }, { group: 2, batteryMv: 10_200 }]);
  await t.post("/commissioning");
  await walkTo(t, "measure");
  const interruptions = [
    () => t.post("/commissioning/again").then(() => t.restart()),
    () => t.post("/commissioning/again").then(() => t.post("/task/cancel")),
    async () => {
      t.track.gateway().unplug();
      await t.post("/commissioning/again");
      await t.clock.advance(5000);
      t.track.gateway().plugIn();
    },
  ];
  for (const interrupt of interruptions) {
    await interrupt();
    await t.clock.advance(15_000);
    assert.equal((await t.get("/commissioning")).shown, false);
    assert.match(await refusal(t, "/finish"), /did not finish/);
    const page = await (await t.app.request("/racelink/settings/commissioning")).text();
    assert.deepEqual(page.match(/Press Again|No answer|Passed/g), ["Press Again"]);
  }
  await t.post("/commissioning/again");
  await t.clock.advance(15_000);
  await t.restart();
  const [good, flat] = (await t.post("/commissioning/finish", {})).record.lights;
  assert.deepEqual([good.faults, flat.faults, flat.volts], [[], ["Low battery"], 10.2]);
  assert.ok(good.signal_dbm < 0);
});

Deno.test("At 10 % loss every gate shows each step, so that no good one is marked", async () => {
  await using t = await litTrack(nodesInGroups(4, 4));
  await t.post("/simulator", { loss: 0.1 });
  await t.post("/commissioning");
  const WHITE = [255, 255, 255];
  for (const colour of [RED, GREEN, BLUE, WHITE, null, WHITE]) {
    await t.clock.advance(colour ? 5000 : 30_000);
    assert.deepEqual(colours(t), Array(16).fill(colour));
    await t.post("/commissioning/next");
  }
});
