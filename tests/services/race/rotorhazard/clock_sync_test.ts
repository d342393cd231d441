import assert from "node:assert/strict";
import {
  betterSample,
  type ClockSample,
  clockSample,
} from "../../../../services/race/rotorhazard/clock_sync.ts";
import { readRecording } from "../support/recording.ts";

Deno.test("The recorded clock samples give the true offset within a millisecond at every point", () => {
  const { clockSamples, offsetMs } = readRecording();
  let best: ClockSample | null = null;
  for (const { sent, t, payload } of clockSamples) {
    best = betterSample(best, clockSample(sent! * 1000, t * 1000, payload.server_time_s));
    assert.ok(Math.abs(best.offsetMs - offsetMs) < 1, `off by ${best.offsetMs - offsetMs} ms`);
  }
});

Deno.test("A stalled answer does not replace a quick one until drift has outgrown it", () => {
  const quick = clockSample(0, 2, 100.001);
  assert.equal(betterSample(quick, clockSample(30_000, 30_046, 130.045)), quick);
  const muchLater = clockSample(600_000, 600_046, 700.045);
  assert.equal(betterSample(quick, muchLater), muchLater);
});

Deno.test("A sample that proves a clock jumped wins however slow it was", () => {
  const jumped = clockSample(1000, 1050, 900);
  assert.equal(betterSample(clockSample(0, 1, 100), jumped), jumped);
});
