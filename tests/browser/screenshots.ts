// Makes the pictures in docs/images from the demo: `deno task screenshots`.
import { fileURLToPath } from "node:url";
import type { Page } from "playwright-core";
import { realTimeHost } from "../support/test_host.ts";
import { launchBrowser, SIZES } from "./support.ts";

const FOLDER = new URL("../../docs/images/", import.meta.url);

await using rig = await realTimeHost({ simulate: true });
await using browser = await launchBrowser();

async function picture(
  name: string,
  path: string,
  colorScheme: "light" | "dark",
  pose?: (page: Page) => Promise<unknown>,
) {
  await using page = await browser.newPage({ ...SIZES.tablet, colorScheme });
  await page.goto(rig.url(`/racelink/${path}`));
  await page.locator("html[data-connected]").waitFor({ state: "attached" });
  await page.evaluate("document.fonts.ready");
  await pose?.(page);
  await page.screenshot({ path: fileURLToPath(new URL(`${name}.png`, FOLDER)) });
  console.log(`docs/images/${name}.png`);
}

await rig.task("/status");
rig.host.fleet.start.prepare({}, "page");
await rig.taskEnd();
await rig.post("/scenes/idle/run");
await picture("scene-editor", "scenes/edit/cascade", "dark");
await picture("devices", "devices", "light");
// A flash would hide the look of the pad that is lit.
for (const cue of ["lap", "leader"] as const) rig.host.race.book.change(cue, { enabled: false });
await picture("pit-wall", "", "light", async (page) => {
  await page.getByRole("button", { name: "Run a demo race" }).tap();
  await page.locator("#pilot-0 .num").waitFor({ timeout: 60_000 });
  await page.getByRole("button", { name: "Finish", exact: true }).tap();
  await page.locator(".pad.lit", { hasText: "Finish" }).getByText("On track").waitFor();
  await page.locator(".toast").waitFor({ state: "detached" });
});
await picture("race", "race", "dark", async (page) => {
  for (const cue of ["lap", "leader"] as const) rig.host.race.book.change(cue, { enabled: true });
  await page.locator("#seat-0").waitFor();
});
