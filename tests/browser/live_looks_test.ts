import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { eventually } from "../support/eventually.ts";
import { browserTest } from "./support.ts";

const RATE = 16_000;

/** A second of 16-bit WAV with two thumps of a bass drum. */
function thumps() {
  const wav = Buffer.alloc(44 + RATE * 2);
  wav.write("RIFF....WAVEfmt ....................data");
  const header = [[4, wav.length - 8], [16, 16], [20, 0x10001], [24, RATE], [28, RATE * 2]];
  for (const [at, value] of [...header, [32, 0x100002], [40, RATE * 2]]) {
    wav.writeUInt32LE(value!, at);
  }
  for (let sample = 0; sample < RATE; sample++) {
    const seconds = sample / RATE % 0.5;
    const swing = Math.sin(2 * Math.PI * 80 * seconds) * Math.exp(-seconds * 20);
    wav.writeInt16LE(Math.round(20_000 * swing), 44 + sample * 2);
  }
  return wav;
}

const SHARE_RED_WINDOW = `navigator.mediaDevices.getDisplayMedia = async () => {
  const canvas = document.createElement("canvas");
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "red" });
  setInterval(() => pen.fillRect(0, 0, canvas.width, canvas.height), 50);
  return canvas.captureStream();
}; 0`;

browserTest("A file's beats and a shared window reach a WiFi light from the page", async (test) => {
  const { page, host } = test;
  await test.open("");
  await test.open(
    (await page.getByRole("link", { name: "Live" }).getAttribute("href"))!.split("/").at(-1)!,
  );
  const { sources } = await host.live.open();
  const look = () => host.live.list()[0]!;
  const give = async (source: string) => {
    await page.getByLabel("Source").selectOption(source);
    await page.getByRole("button", { name: "Set live look" }).click();
    await eventually(() => look().source === source);
  };

  await give("beat");
  await page.getByText("No sound").first().waitFor();
  await page.locator("input[type=file]")
    .setInputFiles({ name: "drum.wav", mimeType: "audio/wav", buffer: thumps() });
  await page.getByText("Showing").first().waitFor();
  await eventually(() => sources.paint(look(), 1)[0] === 0);
  await eventually(() => sources.paint(look(), 1)[0]! > 0);
  await test.check();
  await page.locator("#sound [data-stop]").click();
  await page.getByText("No sound").first().waitFor();

  await give("edges");
  await page.evaluate(SHARE_RED_WINDOW);
  await page.getByRole("button", { name: "Share a window" }).click();
  await eventually(() => sources.paint(look(), 1)[0]! > 240);
  assert.ok(sources.paint(look(), 1)[2]! < 15);
  await page.getByRole("button", { name: /^End the live look/ }).first().click();
  await page.getByText("Live look ended").waitFor();
});
