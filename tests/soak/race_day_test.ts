import assert from "node:assert/strict";
import { assertNoGrowth, runRaceDay } from "./race_day.ts";

Deno.test("Through 80 minutes of races and faults every node heals, and nothing starts early or piles up", async () => {
  const { tally, usage } = await runRaceDay({ seed: 1, heats: 4 });
  for (
    const fault of [
      "battery swaps",
      "gateway unplugs",
      "timer drop-outs",
      "host restarts",
      "starts on time",
    ]
  ) {
    assert.ok(tally[fault], `the day had no ${fault}`);
  }
  assertNoGrowth(usage);
});
