import assert from "node:assert/strict";
import { raceRig } from "./support/race_rig.ts";

async function sounding(start: object) {
  const rig = await raceRig();
  const tones: { name: string; at: number; aheadMs: number }[] = [];
  rig.host.race.tones.coming.on((tone) =>
    tones.push({ ...tone, aheadMs: Math.round(tone.at - rig.clock.now()) })
  );
  await rig.post("/race/start", { tones: 3, delayMs: 1000, raceSeconds: 3, ...start });
  return Object.assign(rig, { tones, names: () => tones.map(({ name }) => name) });
}

Deno.test("Each tone is at its light's instant, and even a hidden start is told only just ahead", async () => {
  await using rig = await sounding({ randomMs: 3000 });
  await rig.clock.advance(12_000);
  assert.deepEqual(rig.names(), ["staging", "staging", "staging", "start", "time_up"]);
  ["red 1", "red 2", "red 3", "start"].forEach((cue, index) =>
    rig.assertShownAt(cue, rig.tones[index]!.at)
  );
  assert.ok(rig.tones.every(({ aheadMs }) => Math.abs(aheadMs - 500) <= 2));
});

Deno.test("A start that is called off takes its tones back", async () => {
  for (const path of ["/race/false-start", "/race/stop", "/blackout", "/safety-stop"]) {
    await using rig = await sounding({ randomMs: 0 });
    await rig.clock.advance(1000);
    await rig.post(path);
    await rig.clock.advance(10_000);
    assert.deepEqual(rig.names(), ["staging", "abort"], path);
  }
});
