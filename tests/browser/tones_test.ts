import assert from "node:assert/strict";
import { eventually } from "../support/eventually.ts";
import { browserTest } from "./support.ts";

browserTest("The page that was chosen plays the tones, and stays chosen", async (test) => {
  const { page, rig, open } = test;
  await page.addInitScript(`{
    const { start } = OscillatorNode.prototype;
    globalThis.played = [];
    OscillatorNode.prototype.start = function (at) {
      played.push([this.frequency.value, at]);
      start.call(this, at);
    };
  }`);
  await open("race");
  await page.getByRole("button", { name: "Sound off" }).tap();
  await page.getByRole("button", { name: "Sound on" }).waitFor();
  await rig.post("/race/start", { tones: 1, delayMs: 1000, randomMs: 0, raceSeconds: 0 });
  const played = () => page.evaluate<[number, number][]>("played");
  await eventually(async () => (await played()).length === 3);
  // The first is the beep that answers the tap.
  assert.deepEqual((await played()).map(([frequency]) => frequency), [440, 440, 880]);

  await open("");
  await page.getByRole("button", { name: /Sound on|Tap for sound/ }).waitFor();
});
