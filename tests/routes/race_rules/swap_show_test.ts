import assert from "node:assert/strict";
import { swapShow } from "../../../routes/race_rules/swap_show.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

/** Restores an empty show on a slow machine, and calls `meanwhile` once that has begun. */
async function restoreSlowly(t: TestHost, meanwhile: () => void) {
  const { shows } = t.host.storage;
  const bytes = new TextEncoder().encode(shows.backup().text);
  await t.post("/scenes", { label: "Added", actions: [] });
  let workMs = 0;
  const clock = Object.assign(Object.create(t.clock), {
    now: () => t.clock.now() + (workMs += 20),
    after: t.clock.after.bind(t.clock),
  });
  t.clock.after(1, meanwhile);
  await t.clock.runOrWait(swapShow({ ...t.host, clock }, shows.restoring(bytes)));
}

Deno.test("Blackout is taken while a backup is being read", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  let scenesAtBlackout;
  let dark = Promise.resolve();
  await restoreSlowly(t, () => {
    scenesAtBlackout = t.host.scenes.list().length;
    dark = t.host.show.setBlackout(true, "api");
  });
  await t.clock.runOrWait(dark);
  assert.deepEqual([scenesAtBlackout, t.host.scenes.list().length], [1, 0]);
  assert.equal((await t.get("/blackout")).on, true);
});

Deno.test("A race that begins while a backup is being read keeps its show", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await assert.rejects(restoreSlowly(t, () => t.host.race.startManually()), /race is under way/);
  assert.equal(t.host.scenes.list().length, 1);
});
