import assert from "node:assert/strict";
import { seededRandom } from "../../../services/base/random.ts";
import { FlashLimit } from "../../../services/live/flash_limit.ts";
import { LIVE_SETTINGS } from "../../../services/live/settings.ts";
import { Sources } from "../../../services/live/sources.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { Strip } from "../../../services/live/strip.ts";

const FRAME_MS = 25;
const LOOK = {
  ...{ source: "average", color: null, brightness: 255, reverse: false },
  ...{ smoothing_ms: null, feed: "main" },
} as const;

function played(frameAt: (frame: number) => number[], perSecond = 3) {
  const limit = new FlashLimit(frameAt(0).length / 3);
  return Array.from(
    { length: 400 },
    (_, frame) => [...limit.pass(Uint8Array.from(frameAt(frame)), frame * FRAME_MS, perSecond)],
  );
}

/** The most times in one second that a value climbs by a tenth after it has fallen as far. */
function mostFlashes(values: number[]) {
  const times: number[] = [];
  let [low, high, isUp] = [0, 0, false];
  for (const [frame, value] of values.entries()) {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
    if (isUp ? high - value < 26 : value - low < 26) continue;
    [low, high, isUp] = [value, value, !isUp];
    if (isUp) times.push(frame * FRAME_MS);
  }
  return Math.max(
    ...times.map((from) => times.filter((at) => at >= from && at <= from + 1000).length),
  );
}

Deno.test("No strobe flashes an LED, or the whole strip, more than three times a second", () => {
  const random = seededRandom(1);
  const strobes: Record<string, (frame: number) => number[]> = {
    white: (frame) => Array(6).fill(frame % 2 * 255),
    blue: (frame) => [0, 0, frame % 4 < 2 ? 255 : 0, 0, 0, 0],
    halves: (frame) => frame % 2 ? [255, 0, 0, 0, 0, 0] : [0, 0, 0, 255, 0, 0],
    "red and green": (frame) => frame % 2 ? [255, 0, 0, 255, 0, 0] : [0, 76, 0, 0, 76, 0],
    "each LED slowly": (frame) => [frame % 16 ? 0 : 255, 0, 0, frame % 16 === 8 ? 255 : 0, 0, 0],
    "small steps": (frame) => Array(6).fill(Math.abs(frame % 8 - 4) * 20),
    noise: () => Array.from({ length: 6 }, () => Math.floor(random() * 256)),
  };
  for (const [name, strobe] of Object.entries(strobes)) {
    const worst = (frames: number[][]) =>
      Math.max(...[0, 1, 2].flatMap((part) => [
        mostFlashes(frames.map((frame) => frame[part]!)),
        mostFlashes(frames.map((frame) => (frame[part]! + frame[part + 3]!) / 2)),
      ]));
    assert.ok(worst(played(strobe, 0)) > 3, name);
    assert.ok([2, 3].includes(worst(played(strobe))), name);
  }
});

Deno.test("A source that stops after every frame shows the look underneath three times a second at most", async () => {
  const clock = new FakeClock();
  const sources = new Sources(clock, () => LIVE_SETTINGS.fallback);
  let returns = 0;
  sources.heard.on(({ feed }) => void (returns += Number(feed === undefined)));
  for (let frame = 0; frame < 20; frame++) {
    sources.takeFrame("main", Uint8Array.of(0, 0, 0));
    sources.stop("frames");
    await clock.advance(50);
  }
  assert.equal(returns, 3);
});

Deno.test("The flash limit lets a fade, a slow blink and a running dot through untouched", () => {
  const gentle: ((frame: number) => number[])[] = [
    (frame) => [1, 0.5, 0.2].map((share) => Math.round(Math.abs(frame % 80 - 40) * 6 * share)),
    (frame) => Array(3).fill(frame % 16 < 8 ? 255 : 0),
    (frame) => Array.from({ length: 90 }, (_, at) => at === frame % 30 * 3 ? 255 : 0),
  ];
  for (const frameAt of gentle) assert.deepEqual(played(frameAt), played(frameAt, 0));
});

Deno.test("A picture is smoothed by time, however many frames come", () => {
  for (const stepMs of [10, 50]) {
    const strip = new Strip(1);
    assert.deepEqual([...strip.next(Uint8Array.of(0, 0, 200), LOOK, 0, 3)], [0, 0, 200]);
    let shown;
    for (let now = stepMs; now <= 150; now += stepMs) {
      shown = strip.next(Uint8Array.of(200, 0, 0), LOOK, now, 0);
    }
    assert.deepEqual([...shown!], [126, 0, 74]);
  }
});
