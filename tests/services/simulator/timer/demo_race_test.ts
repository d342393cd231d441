import assert from "node:assert/strict";
import { eventually } from "../../../support/eventually.ts";
import { raceRig } from "../../race/support/race_rig.ts";

/** The timer is behind a real socket, so the clock moves in steps between which that can work. */
async function flyUntil(rig: Awaited<ReturnType<typeof raceRig>>, isReached: () => boolean) {
  await eventually(() => rig.host.race.link.state === "connected");
  await eventually(async () => {
    await rig.clock.advance(100);
    return isReached();
  }, 60_000);
}

Deno.test("A demo race shows every cue of a race, and leaves no timer configured", async () => {
  await using rig = await raceRig();
  await rig.post("/race/demo");
  assert.equal((await rig.request("POST", "/race/demo")).status, 409);
  await flyUntil(rig, () => !rig.host.demoRace!.isRunning);
  const expected = "idle,lap,leader,pilot_done,red 0,red 1,red 2,red 3,start,stop,time_up,winner";
  assert.equal([...new Set(rig.cues())].sort().join(), expected);
  const { timer, settings, race } = await rig.get("/race");
  assert.deepEqual([timer.state, settings.url, race.phase], ["off", "", "ready"]);
});

Deno.test("A false start ends a demo race without a green, and another can follow", async () => {
  await using rig = await raceRig();
  await rig.post("/race/demo");
  await flyUntil(rig, () => rig.cues().includes("red 1"));
  await rig.post("/race/false-start");
  await rig.clock.advance(8000);
  assert.deepEqual(rig.cues().slice(-3), ["red 1", "abort", "idle"]);
  await rig.post("/race/demo");
  await flyUntil(rig, () => rig.cues().includes("start"));
  assert.equal((await rig.get("/race")).race.heat, "Demo heat B");
});
