import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { eventually } from "../support/eventually.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest, holdDown } from "./support.ts";

const button = (page: Page, name: string | RegExp) =>
  page.getByRole("button", { name, exact: true });
const padNames = (page: Page) => page.locator(".pad > .name").allTextContents();
const look = (color1: number[]) => ({
  kind: "wled_control",
  target: { kind: "broadcast" },
  params: { mode: 0, color1, brightness: 255 },
});
const SLOW_SCENE = {
  label: "Countdown",
  playback: "precise",
  actions: [look([255, 0, 0]), { kind: "delay", duration_ms: 60_000 }, look([0, 255, 0])],
};

browserTest(
  "A race director runs the lights from the pit wall",
  async ({ page, rig, host, open, check }) => {
    const [first, second] = rig.track.nodes;
    await rig.post("/scenes", SLOW_SCENE);
    await rig.post("/scenes", { label: "Blue", actions: [look([0, 0, 255])] });
    await open("");

    await button(page, "Countdown").tap();
    await page.locator(".pad.running progress").waitFor();
    await page.getByRole("button", { name: `WLED ${first!.mac}: red` }).waitFor();
    assert.deepEqual(first!.lights.segment.color1, [255, 0, 0]);
    await check();
    await page.locator("#stop").tap();
    await page.getByText("Stopped 1 scene").waitFor();
    assert.ok(host.show.runs.isIdle);

    await page.keyboard.press("2");
    await eventually(() => first!.lights.segment.color1?.[2] === 255);
    await page.locator(".activity li", { hasText: "Blue" }).waitFor();

    await page.getByLabel("Group").selectOption({ label: "Group 2" });
    await button(page, "green").tap();
    await page.getByRole("button", { name: `WLED ${second!.mac}: green` }).waitFor();
    assert.deepEqual(first!.lights.segment.color1, [0, 0, 255]);
    await page.getByLabel("another colour").fill("#102030");
    await eventually(() => second!.lights.segment.color1?.join() === "16,32,48");
    await rig.post("/rl-presets", { label: "Amber", params: { mode: 0, color1: [255, 120, 0] } });
    await button(page, "Show preset").tap();
    await eventually(() => second!.lights.segment.color1?.join() === "255,120,0");
    await page.getByLabel("Brightness").fill("50");
    await page.getByText("Brightness 50 %: sent").waitFor();
    await eventually(() => first!.lights.brightness === 128);
    await rig.post("/brightness", { value: 255 });
    await eventually(async () => await page.getByLabel("Brightness").inputValue() === "100");

    await button(page, "Safety stop").tap();
    await page.getByText("Safety stop is held.").waitFor();
    await button(page, /^Blue/).tap();
    await page.locator(".toast.bad", { hasText: "A safety stop is held" }).waitFor();
    await holdDown(button(page, "Release safety stop"));

    await eventually(() => !host.show.authority.latches.safetyStop);
    host.show.run(host.scenes.get("countdown"), { source: "osc" });
    await page.getByText("OSC is in control").waitFor();
    await button(page, "Shut out").tap();
    await eventually(() => host.show.runs.isIdle);
    await holdDown(button(page, "Let in"));

    await button(page, "Show all").tap();
    await page.getByRole("dialog").getByText("An operator shut outside control out.").waitFor();
    await button(page, "Blackout").tap();
    await eventually(() => rig.track.nodes.every(({ lights }) => lights.brightness === 0));
    await page.getByText("Blackout is on.").waitFor();
    await check();
    await holdDown(button(page, "Release blackout"));
    await eventually(() => first!.lights.brightness > 0);
  },
  { host: { nodes: nodesInGroups(2) } },
);

browserTest(
  "A track builder orders the pads, places a gate and locks the wall",
  async ({ page, rig, open, check }) => {
    for (const label of ["One", "Two", "Three"]) {
      await rig.post("/scenes", {
        label,
        actions: [look([9, 9, 9])],
      });
    }
    await open("");
    await button(page, "Choose pads").click();
    await button(page, "Move Three earlier").click();
    await eventually(async () => (await padNames(page)).join() === "One,Three,Two");
    await button(page, "Remove the pad One").click();
    await button(page, "Add a pad for One").waitFor();
    await check();
    await page.keyboard.press("Escape");

    await button(page, "Arrange").click();
    const gate = page.locator(".gate").first();
    const map = (await page.locator(".map-view").boundingBox())!;
    const from = (await gate.boundingBox())!;
    const finger = await page.context().newCDPSession(page);
    for (
      const [type, ...touchPoints] of [
        ["touchStart", { x: from.x + from.width / 2, y: from.y + from.height / 2 }],
        ["touchMove", { x: map.x + map.width * 0.3, y: map.y + map.height * 0.4 }],
        ["touchEnd"],
      ] as const
    ) await finger.send("Input.dispatchTouchEvent", { type, touchPoints });
    await page.locator('.gate[data-style^="--x:30;--y:40;"]').waitFor();
    await gate.press("ArrowRight");
    await page.locator('.gate[data-style^="--x:32;--y:40;"]').waitFor();

    await button(page, "Lock editing").click();
    await open("");
    assert.deepEqual(await padNames(page), ["Three", "Two"]);
    assert.match((await gate.getAttribute("data-style"))!, /^--x:32;--y:40;/);
    assert.equal(await page.locator(".edit-only:visible").count(), 0);
    await page.keyboard.press("l");
    await button(page, "Arrange").waitFor();

    await open("settings/display");
    await page.getByLabel("Dark").check();
    await open("");
    assert.equal(
      await page.evaluate("getComputedStyle(document.documentElement).colorScheme"),
      "dark",
    );
  },
  { host: { nodes: nodesInGroups(2) } },
);

browserTest(
  "The pre-race check names each trouble and cures it",
  async ({ page, rig, open, check }) => {
    const [flat, distant] = rig.track.nodes;
    const line = (title: string) =>
      page.locator(".checks li", { has: page.getByText(title, { exact: true }) });
    const passes = (title: string) =>
      line(title).getByText("passes").waitFor({ state: "attached" });
    flat!.swapBattery(10_200);
    await open("");
    await page.locator("#readiness").tap();
    await button(page, "Call every gate").tap();
    await passes("Gates");
    await line("Signal").getByText(`WLED ${distant!.mac} (-112 dBm)`).waitFor();
    await line("Batteries").getByText(`WLED ${flat!.mac} (10.2 V)`).waitFor();
    await check();

    flat!.swapBattery();
    await line("Batteries").getByRole("button", { name: "Measure again" }).tap();
    await passes("Batteries");
    await button(page, "Prepare for racing").tap();
    await page.getByRole("alertdialog").getByRole("button", { name: "Prepare for racing" }).tap();
    await passes("Fade time");

    rig.track.gateway().unplug();
    await page.locator("#gateway-banner").waitFor();
    await line("Gateway").getByRole("button", { name: "Look again" }).tap();
    await page.locator(".toast.bad", { hasText: "Still no gateway" }).waitFor();
    rig.track.gateway().plugIn();
    await passes("Gateway");
  },
  {
    size: "phone",
    host: {
      nodes: [
        { group: 1, batteryMv: 12_600 },
        { group: 1, signalAtGateway: { rssi: -112, snr: -4 } },
      ],
    },
  },
);
