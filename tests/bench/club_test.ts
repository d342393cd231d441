import assert from "node:assert/strict";
import { clubOptions, racingDay } from "./club.ts";

const hourAt = (loss: string) =>
  racingDay(clubOptions(["--hours=1", "--duty=10", `--loss=${loss}`]));

Deno.test("The club day's judge passes a day without loss, and fails one where nothing arrives", async () => {
  const [clean, deaf] = [await hourAt("0"), await hourAt("100")];
  assert.deepEqual(clean.starts, {
    count: 144,
    onInstant: 144,
    within200Ms: 144,
    notWithin5S: 0,
    early: 0,
  });
  assert.ok(clean.wrongShare < 0.01, `${clean.wrongShare}`);
  assert.deepEqual(deaf.starts, {
    count: 144,
    onInstant: 0,
    within200Ms: 0,
    notWithin5S: 144,
    early: 0,
  });
  assert.ok(deaf.wrongShare > 0.5, `${deaf.wrongShare}`);
});
