import assert from "node:assert/strict";
import { failureOf } from "./play.ts";

const SEEDS = 48;

Deno.test("Whatever commands, races and faults come in whatever order, each gate shows what it should", async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const failure = await failureOf(seed);
    if (failure) assert.fail(failure);
  }
});
