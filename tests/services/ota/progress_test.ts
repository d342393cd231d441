import assert from "node:assert/strict";
import { updateRig } from "../../support/update_rig.ts";

Deno.test("Progress never goes back, and the time left follows the pace of the first node", async () => {
  await using rig = await updateRig(3);
  await rig.start({ fwId: await rig.upload({ segmentBytes: 300_000 }) });
  const run = rig.t.host.updates.running!;
  const fractions: number[] = [];
  await rig.until(() => {
    if (run.record.devices[0]!.outcome) return true;
    fractions.push(run.current?.progress.fraction ?? 0);
  });
  assert.deepEqual(fractions, fractions.toSorted((a, b) => a - b));
  assert.ok(fractions[0]! < 0.1 && fractions.at(-1)! > 0.9);

  const [promisedS, promisedAt] = [run.secondsUntilDone.at(-1)!, rig.t.clock.now()];
  await rig.until(() => !rig.t.host.updates.running);
  const takenS = (rig.t.clock.now() - promisedAt) / 1000;
  assert.ok(Math.abs(promisedS / takenS - 1) < 0.4, `promised ${promisedS} s, took ${takenS} s`);
});
