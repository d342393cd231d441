// Precise plans as the runner plays them on the simulated track, with other runs in the way.
import assert from "node:assert/strict";
import {
  ALL,
  armed,
  begin,
  BLUE,
  colours,
  delay,
  GREEN,
  groups,
  play,
  RED,
  solid,
  SYNC,
  watchFor,
} from "../../support/lights.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";
import { cascade } from "./support.ts";

const PRECISE = { playback: "precise" };
const FIRST_THREE = groups(1, 2, 3);

/** When each of the first three gates turned that colour, counted from the first gate. */
function spread(times: (index: number) => number[]) {
  return [0, 1, 2].map((index) => Math.round(times(index)[0]! - times(0)[0]!));
}

Deno.test("Groups change on one trigger again once another run has fired its arms", async () => {
  await using t = await testHost({ nodes: nodesInGroups(5) });
  const green = watchFor(t, GREEN);
  begin(t, "other", [armed(groups(5), BLUE), delay(600), SYNC, delay(9000)]);
  await t.clock.advance(300);
  await play(t, [solid(FIRST_THREE, RED), delay(2000), solid(FIRST_THREE, GREEN)], PRECISE);
  assert.deepEqual(spread(green), [0, 0, 0]);
  assert.deepEqual(colours(t)[4], BLUE);
});

for (const [when, waitMs] of [["at its start", 0], ["after a wait", 1000]] as const) {
  Deno.test(`The host times a cascade ${when} while another run has gates armed`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(5) });
    const [green, blue] = [watchFor(t, GREEN), watchFor(t, BLUE)];
    const other = begin(t, "other", [delay(waitMs / 2), armed(groups(5), BLUE), delay(5000), SYNC]);
    await t.clock.advance(200);
    const wave = cascade(FIRST_THREE, 200, solid(ALL, GREEN));
    const { ok, late_ms } = await play(t, [delay(waitMs), wave], PRECISE);
    assert.deepEqual([ok, late_ms, spread(green), blue(4)], [true, undefined, [0, 200, 400], []]);
    await t.clock.run(other.done);
    assert.equal(blue(4).length, 1);
  });
}

Deno.test("A sync fires what a finished scene armed, also while another scene runs", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, [armed(groups(3), GREEN)], PRECISE);
  begin(t, "other", [solid(groups(2), BLUE), delay(9000)], PRECISE);
  await t.clock.advance(300);
  await play(t, [armed(groups(1), RED), SYNC], PRECISE);
  assert.deepEqual(colours(t), [RED, BLUE, GREEN]);
});

Deno.test("A cascade that starts late still reaches its last gate before the next look", async () => {
  await using t = await testHost({ nodes: nodesInGroups(8) });
  const green = watchFor(t, GREEN);
  const wave = cascade(ALL, 100, solid(ALL, GREEN));
  const actions = [solid(ALL, RED), delay(20), wave, delay(850), solid(ALL, BLUE)];
  const { late_beats } = await t.post("/scenes/estimate", { actions, ...PRECISE });
  assert.deepEqual(late_beats.map(({ at_ms }: { at_ms: number }) => at_ms), [20, 870]);
  await play(t, actions, PRECISE);
  assert.equal(green(7).length, 1);
  assert.deepEqual(colours(t), Array(8).fill(BLUE));
});

Deno.test("A cascade after a wait leaves alone the offsets that a later run has set", async () => {
  await using t = await testHost({ nodes: nodesInGroups(9) });
  const wave = cascade(groups(1, 2, 3, 4, 5, 6, 7, 8), 10, solid(ALL, GREEN));
  const first = begin(t, "first", [delay(3000), wave], PRECISE);
  const own = (colour: number[]) => cascade(groups(9), 10, solid(ALL, colour));
  await play(t, [own(RED), delay(5000), own(BLUE), delay(200)], PRECISE);
  await t.clock.run(first.done);
  assert.deepEqual(colours(t), [...Array(8).fill(GREEN), BLUE]);
});
