import assert from "node:assert/strict";
import { BURST, ButtonGuard, CALM_MS } from "../../../services/control/button_guard.ts";
import {
  FaderPacer,
  MAX_STEPS,
  RESERVE_FROM,
  RESERVE_GAP_MS,
  REST_MS,
} from "../../../services/control/fader_pacer.ts";
import { mergeLooks } from "../../../services/control/group_looks.ts";
import { RefusalLimiter, REFUSALS_PER_MINUTE } from "../../../services/control/refusal_limiter.ts";
import { FakeClock } from "../../support/fake_clock.ts";

function faders(airtimeUsed = 0) {
  const clock = new FakeClock();
  const sent: number[] = [];
  const pacer = new FaderPacer<number>({
    clock,
    airtimeUsed: () => airtimeUsed,
    merge: (_, newer) => newer,
    deliver: (value) => Promise.resolve(void sent.push(value)),
  });
  return { clock, sent, pacer };
}

Deno.test("A fader's first value goes at once, a few follow, and the last arrives when it rests", async () => {
  const { clock, sent, pacer } = faders();
  for (let value = 0; value < 200; value++) {
    pacer.move("a", value);
    assert.equal(sent[0], 0);
    await clock.advance(10);
  }
  await clock.advance(REST_MS);
  assert.equal(sent.at(-1), 199);
  assert.ok(sent.length >= 4 && sent.length <= 8, `${sent}`);
});

Deno.test("Clicks a second apart are each sent at once", async () => {
  const { clock, sent, pacer } = faders();
  for (let click = 0; click < 15; click++) {
    pacer.move("a", click);
    assert.equal(sent.at(-1), click);
    await clock.advance(1000);
  }
});

Deno.test("Faders that move for an hour send about a value a minute, however many they are", async () => {
  for (const count of [1, 8]) {
    const { clock, sent, pacer } = faders();
    for (let step = 0; step < 7200; step++) {
      for (let fader = 0; fader < count; fader++) pacer.move(String(fader), step);
      await clock.advance(500);
    }
    assert.ok(
      sent.length <= 60 + (MAX_STEPS + 1) * count,
      `${sent.length} values of ${count} faders`,
    );
  }
});

Deno.test("A desk that keeps repeating a resting value does not hold that value back", async () => {
  const { clock, sent, pacer } = faders();
  for (let step = 0; step < 3000; step++) {
    pacer.move("a", Math.min(step, 2000));
    await clock.advance(10);
    if (step === 2000 + REST_MS / 10) assert.equal(sent.at(-1), 2000);
  }
  assert.equal(sent.filter((value) => value === 2000).length, 1);
});

Deno.test("With the airtime nearly used, a last value is late but not lost", async () => {
  const { clock, sent, pacer } = faders(RESERVE_FROM);
  for (const value of [1, 2, 3]) {
    pacer.move("a", value);
    await clock.advance(5000);
  }
  assert.deepEqual(sent, [1]);
  await clock.advance(RESERVE_GAP_MS);
  assert.deepEqual(sent, [1, 3]);
});

Deno.test("Looks that wait are merged as if each had been sent", () => {
  const color = [1, 2, 3] as const;
  const merged = (...pair: Parameters<typeof mergeLooks>) =>
    JSON.parse(JSON.stringify(mergeLooks(...pair)));
  assert.deepEqual(merged({ color }, { brightness: 5 }), { color, brightness: 5 });
  assert.deepEqual(merged({ brightness: 5 }, { on: false }), { on: false });
  assert.deepEqual(merged({ on: false }, { brightness: 5 }), { brightness: 5 });
  assert.deepEqual(merged({ brightness: 0 }, { on: true }), { on: true });
  assert.deepEqual(merged({ color, brightness: 5 }, { preset: "p" }), {
    brightness: 5,
    preset: "p",
  });
});

Deno.test("A flood of presses is cut off until it pauses, while a stop still passes", async () => {
  const clock = new FakeClock();
  const guard = new ButtonGuard(clock);
  const verdicts: string[] = [];
  for (let press = 0; press < 200; press++) {
    verdicts.push(guard.judge(`scene ${press % 2}`, { urgent: false }));
    await clock.advance(10);
  }
  assert.equal(verdicts.filter((verdict) => verdict === "accept").length, BURST);
  assert.equal(guard.judge("stop", { urgent: true }), "accept");
  assert.equal(guard.judge("scene 0", { urgent: false }), "flood");
  assert.equal(guard.judge("stop", { urgent: true }), "bounce");
  await clock.advance(CALM_MS);
  assert.equal(guard.judge("scene 0", { urgent: false }), "accept");
  assert.equal(guard.judge("scene 0", { urgent: false }), "bounce");
});

Deno.test("Of many refusals a few are reported, and the rest are counted", async () => {
  const clock = new FakeClock();
  const reported: string[] = [];
  const limiter = new RefusalLimiter(clock, (reason) => reported.push(reason));
  for (let index = 0; index < 1000; index++) limiter.add(`junk ${index >> 1}`);
  assert.deepEqual(reported, ["junk 0", "junk 1", "junk 2", "junk 3", "junk 4"]);
  await clock.advance(60_000);
  assert.deepEqual(reported.slice(REFUSALS_PER_MINUTE), [
    "995 more were refused in the last minute",
  ]);
  assert.equal(clock.pendingTimers, 0);
});
