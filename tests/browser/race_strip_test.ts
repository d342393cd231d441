import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { eventually } from "../support/eventually.ts";
import { ALL, solid } from "../support/lights.ts";
import { QUICK_AIR } from "../support/quick_air.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest, centreOf, dragByFinger, holdDown, SIZES } from "./support.ts";

const HEAT_CONTROLS = "#safety-stop, #blackout, #stop, .race-buttons > *, .pad:visible";
const HOST = { nodes: nodesInGroups(2), conditions: QUICK_AIR };

const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const shownPads = (page: Page) => page.locator(".pad:visible > .name").allTextContents();

/** Where each control is, once it is known that all are in the window and that it cannot scroll. */
async function places(page: Page) {
  const { width, height } = page.viewportSize()!;
  assert.equal(await page.evaluate("document.documentElement.scrollHeight"), height);
  const boxes = await page.locator(HEAT_CONTROLS).evaluateAll((controls) =>
    controls.map((
      { offsetLeft, offsetTop, offsetWidth, offsetHeight },
    ) => [offsetLeft, offsetTop, offsetWidth, offsetHeight])
  );
  assert.equal(boxes.length, 3 + 4 + 9);
  for (const [x, y, w, h] of boxes) {
    assert.ok(x + w <= width && y + h <= height && Math.min(w, h) >= 48, `${[x, y, w, h]}`);
  }
  return boxes;
}

async function doubleTap(page: Page, name: string, between: () => Promise<unknown>) {
  const { x, y } = await centreOf(button(page, name));
  await page.touchscreen.tap(x, y);
  await between();
  await page.touchscreen.tap(x, y);
}

/** What the second half of a double tap would meet. It is asked in the page, where load cannot delay it. */
function underSecondTap(page: Page, selector: string) {
  return page.evaluate(`(async () => {
    const control = document.querySelector("${selector}");
    const { x, y } = control.getBoundingClientRect();
    control.dispatchEvent(new MouseEvent("click", { bubbles: true, detail: 1, clientX: x + 20, clientY: y + 20 }));
    await null;
    return document.elementFromPoint(x + 20, y + 20).id;
  })()`);
}

browserTest("Through a heat and every banner, no control moves or leaves the window", async (
  { page, rig, host, open, check },
) => {
  for (let index = 1; index <= 24; index++) {
    host.scenes.create({ label: `Look ${index}`, actions: [] });
  }
  const pilots = [..."ABCDEFGH"].map((letter, seat) => ({ seat, callsign: letter.repeat(20) }));
  for (const name of ["Heat 1", "Heat 2"]) await rig.post("/race/heats", { name, pilots });
  host.race.setManualStart({ tones: 1, delayMs: 200, randomMs: 0 });
  const strip = page.getByRole("region", { name: "Race" });
  const atBothSizes = async () => {
    await page.setViewportSize(SIZES.tablet.viewport);
    const onTablet = await places(page);
    await page.setViewportSize(SIZES.phone.viewport);
    return [onTablet, await places(page)];
  };
  await open("");
  const atRest = await atBothSizes();

  await doubleTap(page, "Next heat", async () => {});
  await strip.getByText("Heat 1").waitFor();
  await button(page, "Start race").tap();
  await page.getByRole("dialog").getByText(/Not heard since the host started|may fade/).first()
    .waitFor();
  assert.equal(host.race.state.phase, "ready");
  assert.equal(await underSecondTap(page, "dialog [data-close]"), "tap-patch");
  // Start race counts once in 700 ms.
  await page.waitForTimeout(700);
  await button(page, "Start race").tap();
  await button(page, "Start anyway").tap();
  await strip.getByText("Racing").waitFor();
  assert.equal(host.race.state.heat?.name, "Heat 1");
  assert.deepEqual(await atBothSizes(), atRest);

  await doubleTap(page, "Safety stop", () => page.getByText("Safety stop is held.").waitFor());
  await button(page, "Release safety stop").tap();
  await page.getByText("Keep it pressed").waitFor();
  await button(page, "Look 1").tap();
  const refusal = page.locator(".toast.bad", { hasText: "A safety stop is held" });
  await refusal.waitFor();
  assert.ok(host.show.authority.latches.safetyStop);
  await holdDown(button(page, "Resume"));
  assert.equal(await refusal.count(), 0);
  assert.equal(await page.getByRole("dialog").count(), 0);

  await page.keyboard.press("x");
  const releaseAt = await centreOf(button(page, "Release safety stop"));
  await page.keyboard.press("b");
  await button(page, "+1 more: show all banners").waitFor();
  assert.equal((await centreOf(button(page, "Release safety stop"))).x, releaseAt.x);
  assert.deepEqual(await atBothSizes(), atRest);
  await button(page, "+1 more: show all banners").tap();
  await check();
  await button(page, "Release blackout").focus();
  await page.keyboard.down("Enter");
  await eventually(() => !host.show.authority.latches.blackout);
  await page.keyboard.up("Enter");
  await button(page, "Release safety stop").dispatchEvent("click");
  await page.getByRole("alertdialog").getByRole("button", { name: "Release" }).tap();
  await eventually(() => !host.show.authority.latches.safetyStop);

  await doubleTap(page, "End race", () => strip.getByText("Finished").waitFor());
  await button(page, "Next heat").tap();
  await strip.getByText("Heat 2").waitFor();
  assert.equal(host.race.state.phase, "ready");
  assert.deepEqual(await atBothSizes(), atRest);

  await open("race");
  const startAt = await centreOf(button(page, "Start race"));
  await rig.post("/race/heats", { name: "Final", pilots: pilots.slice(0, 2) });
  await button(page, "Next heat").tap();
  await page.getByRole("heading", { name: "Final" }).waitFor();
  assert.deepEqual(await centreOf(button(page, "Start race")), startAt);

  await button(page, "Start race").tap();
  await button(page, "Start anyway").waitFor();
  host.race.startManually();
  await page.getByRole("dialog").waitFor({ state: "detached" });
}, { host: HOST });

browserTest("Pads come in pages, light with their look, and are dragged into order", async (
  { page, rig, host, open },
) => {
  for (const label of "ABCDEFGHIJK") {
    await rig.post("/scenes", { label, actions: [solid(ALL, [label.charCodeAt(0), 0, 255])] });
  }
  const lit = async () => (await page.locator(".pad.lit > .name").allTextContents()).join();
  await open("");
  await button(page, "B").tap();
  await eventually(async () => await lit() === "B");
  await button(page, "Page 2 of pads").tap();
  assert.deepEqual(await shownPads(page), ["J", "K"]);
  await page.keyboard.press("2");
  await eventually(async () => await lit() === "K");

  await button(page, "Order pads").tap();
  const commands = host.show.activity.list().length;
  await button(page, "J").tap();
  await dragByFinger(button(page, "K"), button(page, "Page 1 of pads"));
  await eventually(async () => (await shownPads(page)).join("") === "IJ");
  await button(page, "Page 1 of pads").tap();
  await dragByFinger(button(page, "A"), button(page, "D"));
  await eventually(async () => (await shownPads(page)).join("") === "KBCDAEFGH");
  await button(page, "K").press("ArrowRight");
  await eventually(async () => (await shownPads(page)).join("") === "BKCDAEFGH");
  await page.keyboard.press("Control+z");
  await page.getByText("Undid the change to the pads").waitFor();
  await eventually(async () => (await shownPads(page)).join("") === "KBCDAEFGH");
  assert.equal(host.show.activity.list().length, commands);
}, { host: HOST });
