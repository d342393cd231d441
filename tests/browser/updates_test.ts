import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { sampleImage } from "../../services/simulator/wled/sample_image.ts";
import { browserTest } from "./support.ts";

browserTest(
  "An operator drops an image, sees what it fits, updates a gate and retries it with its PIN",
  async ({ page, host, open, check }) => {
    const { track, wifi } = host.simulator!;
    const gate = wifi.wled(track.nodes[0]!);
    gate.security.pin = "4711";
    const drop = (name: string, bytes: Uint8Array | string) =>
      page.getByLabel("Drop a file here")
        .setInputFiles({ name, mimeType: "application/octet-stream", buffer: Buffer.from(bytes) });
    const press = (name: string) => page.getByRole("button", { name }).tap();
    const see = (text: string | RegExp) => page.getByText(text).first().waitFor();

    await open("updates");
    await drop("half.bin", sampleImage().subarray(0, 2000));
    await see(/half.bin is cut off/i);
    await press("Use a sample image");
    await see("It fits 16 devices");
    await drop("<b>gate.bin", sampleImage({ version: "16.0.7" }));
    await see("16.0.7");
    await page.locator("html[data-connected]").waitFor({ state: "attached" });
    await page.getByText(/It does not fit \d+ devices/).tap();
    assert.ok(await page.getByLabel("Start block 1-4").first().isDisabled());

    await page.getByLabel("Gate 1", { exact: true }).check();
    await press("Start update");
    await page.getByRole("progressbar", { name: "Progress of Gate 1" }).waitFor();
    await see(/0 of 1 done, about \d+ s left/);
    await see("Its settings are protected by a PIN.");
    await page.getByText("PIN, passwords and WiFi").tap();
    await page.getByLabel("Settings PIN").fill("4711");
    await press("Retry 1 failed");
    await check();
    await see("Runs WLED 16.0.7.");
    assert.equal(gate.firmware.version, "16.0.7");

    await press("Fetch presets");
    await page.locator("#choose-presetsName option", { hasText: "presets.json of Gate 1" })
      .waitFor({ state: "attached" });
    await page.setViewportSize({ width: 390, height: 844 });
    await press("View backups of Gate 1");
    await see(/100 LEDs. 2 presets/);
    await check();
  },
);
