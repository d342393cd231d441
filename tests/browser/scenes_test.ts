import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { readStoredActions } from "../../services/scenes/parse/stored.ts";
import { eventually } from "../support/eventually.ts";
import { browserTest, SIZES } from "./support.ts";

const button = (page: Page, name: string | RegExp) =>
  page.getByRole("button", { name, exact: true });
const titles = (page: Page) => page.locator(".step .entry strong").allTextContents();
const hasTitles = (page: Page, ...expected: string[]) =>
  eventually(async () => assert.deepEqual(await titles(page), expected) ?? true);
const add = (page: Page, kind: string, where = "Add an action") =>
  page.getByRole("group", { name: where }).getByRole("button", { name: kind, exact: true }).click();

browserTest(
  "A track builder makes a scene of every kind of action, previews it and runs it",
  async ({ page, rig, host, open, check }) => {
    await open("scenes");
    await button(page, "Run Countdown").tap();
    await page.getByText("Running: Countdown").waitFor();
    await rig.post("/scenes/stop");
    await page.getByRole("link", { name: "New scene" }).tap();
    await page.getByLabel("Name").fill("Lap of honour");

    await add(page, "Preset");
    await page.getByRole("combobox", { name: "Preset" }).selectOption("Staging red");
    await page.getByRole("radio", { name: "Groups" }).tap();
    await page.getByRole("checkbox", { name: "Start gate" }).uncheck();
    await page.getByText("Choose at least one group.").waitFor();
    await page.getByRole("checkbox", { name: "Finish gate" }).check();
    await page.getByRole("img", { name: "Finish gate changes at 0 ms" }).waitFor();

    await add(page, "Wait");
    await page.getByLabel("Milliseconds").fill("20");
    await hasTitles(page, "Staging red", "Wait 20 ms");
    await add(page, "Cascade");
    await page.getByLabel("Step in ms").fill("40");
    await page.getByRole("group", { name: "Delay of each group" }).getByText("320 ms").waitFor();
    await page.getByLabel("Backwards").check();
    await page.getByText("backwards, 40 ms a group").waitFor();
    assert.deepEqual(
      await page.locator(".delays .num").allTextContents(),
      [320, 280, 240, 200, 160, 120, 80, 40, 0].map((ms) => `${ms} ms`),
    );
    await add(page, "Effect", "Add to this cascade");
    await page.getByLabel("Main colour", { exact: true }).fill("#00ff00");
    await page.getByText("is too short for its packets").waitFor();
    await check();
    await page.getByRole("button", { name: /^Wait 20 ms/ }).tap();
    await page.getByLabel("Milliseconds").fill("600");
    await page.getByText("is too short for its packets").waitFor({ state: "detached" });

    await add(page, "Pilot names");
    await page.getByRole("radio", { name: "One device" }).tap();
    const devices = page.getByRole("combobox", { name: "Device" });
    await devices.waitFor();
    assert.deepEqual(await devices.locator("option").allTextContents(), [
      "Start block 1-4",
      "Start block 5-8",
    ]);
    await page.getByRole("radio", { name: "Fixed list" }).tap();
    await page.getByLabel("Callsign in slot 1").fill("Jürgen");

    await add(page, "WLED preset");
    await add(page, "Sync");
    const made = ["Staging red", "Wait 600 ms", "Cascade", "Solid", "Pilot names"];
    await hasTitles(page, ...made, "Red (WLED preset 1)", "Sync");
    await button(page, "Remove action").tap();
    await button(page, "Undo removal").tap();
    await page.getByRole("button", { name: /^Sync Fire/ }).tap();
    await button(page, "Move up").tap();
    await hasTitles(page, ...made, "Sync", "Red (WLED preset 1)");
    await button(page, "Remove action").tap();
    await page.getByRole("button", { name: /^Red \(WLED/ }).tap();
    await button(page, "Remove action").tap();
    await hasTitles(page, ...made);

    rig.takeFrames();
    await button(page, "Preview").tap();
    await eventually(() =>
      page.evaluate(
        `[...document.querySelectorAll(".gate")].every(({ dataset }) => /^0,.*,00FF00\\w+(,\\d+)?$/.test(dataset.uiLook))`,
      )
    );
    assert.deepEqual(rig.takeFrames(), []);

    await button(page, "Run").tap();
    await page.locator("#step-3").getByText("Sent").waitFor();
    const greenCount = () =>
      rig.track.nodes.filter(({ lights }) => String(lights.segment.color1) === "0,255,0").length;
    await eventually(() => greenCount() === rig.track.nodes.length);
    assert(JSON.stringify(rig.track.nodes.map(({ display }) => display?.rows)).includes("JUERGEN"));
    assert.equal(host.scenes.find("lap_of_honour"), undefined);

    await button(page, "Save").tap();
    await page.waitForURL("**/scenes/edit/lap_of_honour");
    assert.deepEqual(host.scenes.get("lap_of_honour").actions.map(({ kind }) => kind), [
      "rl_preset",
      "delay",
      "offset_group",
      "startblock",
    ]);
    await page.getByText("Run it from a script").tap();
    await page.getByText(`curl -X POST ${rig.url("/racelink/api/scenes/lap_of_honour/run")}`)
      .waitFor();
  },
);

/** Keeps one address for the browser while the host behind it restarts on another port. */
function steadyAddress(currentUrl: () => string) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const relay = async (near: Deno.Conn) => {
    const far = await Deno.connect({
      hostname: "127.0.0.1",
      port: Number(new URL(currentUrl()).port),
    });
    await Promise.all([near.readable.pipeTo(far.writable), far.readable.pipeTo(near.writable)]);
  };
  (async () => {
    // Connections break when the host stops, which is the point.
    for await (const near of listener) relay(near).catch(() => near[Symbol.dispose]());
  })();
  return {
    origin: `http://127.0.0.1:${listener.addr.port}`,
    [Symbol.dispose]: () => listener.close(),
  };
}

browserTest(
  "Unsaved work survives a reload, a restart and somebody else's save",
  async ({ rig, visit }) => {
    using address = steadyAddress(rig.url);
    const { page, open, check, tolerate } = await visit({
      size: "desktop",
      origin: address.origin,
    });
    tolerate(/ERR_|WebSocket/);
    await open("scenes/edit/staging");
    await rig.put("/scenes/staging", { label: "Line up" });
    await page.getByRole("heading", { name: "Line up" }).waitFor();

    await page.getByRole("button", { name: /^Move Staging amber/ }).focus();
    await page.keyboard.press("ArrowDown");
    await hasTitles(page, "Staging red", "Staging amber");
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await button(page, "Duplicate action").press("Enter");
    await hasTitles(page, "Staging red", "Staging amber", "Staging amber");
    await button(page, /^Move Staging red/).hover();
    const { x, y } = (await page.locator("#grip-2").boundingBox())!;
    await page.mouse.down();
    await page.mouse.move(x, y, { steps: 3 });
    await page.mouse.up();
    const mine = ["Staging amber", "Staging red", "Staging amber"];
    await hasTitles(page, ...mine);
    await page.getByLabel("Name").fill("Mine");

    await rig.restart();
    await open("scenes/edit/staging");
    await hasTitles(page, ...mine);
    assert.equal(await page.getByLabel("Name").inputValue(), "Mine");

    await rig.put("/scenes/staging", { label: "Theirs" });
    await page.getByText("This scene was changed somewhere else").waitFor();
    await check();
    await button(page, "Save").click();
    await page.getByText("Not saved").waitFor();
    assert.equal(rig.host.scenes.get("staging").label, "Theirs");
    await button(page, "Overwrite with mine").click();
    await page.getByText("This scene was changed somewhere else").waitFor({ state: "detached" });
    const { label, actions } = rig.host.scenes.get("staging");
    assert.deepEqual([label, actions.length], ["Mine", 3]);

    await add(page, "Sync");
    await button(page, "Discard changes").click();
    await button(page, "Cancel").click();
    await add(page, "Wait");
    await hasTitles(page, ...mine, "Sync", "Wait 1 s");
    await button(page, "Discard changes").click();
    await button(page, "Yes").click();
    await hasTitles(page, ...mine);
    await open("scenes/edit/staging");
    assert.equal(await page.evaluate("localStorage.getItem('racelink:draft:scene:staging')"), null);
  },
);

browserTest(
  "On a phone, an imported scene is made precise, exported, deleted and brought back, and a long one is reordered by touch",
  async ({ page, host, open, check }) => {
    const label = `<script>=1+1 🏁 ${"W".repeat(200)}`;
    const everyGroup = { kind: "groups", value: [1, 2, 3, 4, 5, 6, 7, 8, 9] };
    const { actions } = readStoredActions([{
      kind: "rl_preset",
      target: everyGroup,
      params: { presetId: 4 },
    }, { kind: "<b>" }]);
    host.scenes.create({ key: "old", label, actions });
    await open("scenes");
    await page.getByLabel("Search scenes").fill("=1+1");
    assert.equal(await page.locator(".library > li:visible").count(), 1);
    await page.getByRole("link", { name: label }).tap();

    await page.getByText("Radio details").tap();
    await page.getByText("Precise would save 8 of 9 packets").waitFor();
    await page.getByText("it could not be read (invalid action kind '<b>'").waitFor();
    await page.getByRole("radio", { name: "Precise" }).tap();
    await page.getByText("Precise saves 8 of 9 packets").waitFor();
    await page.getByRole("button", { name: /^Go green/ }).tap();
    await button(page, "Remove action").waitFor();
    await check();
    await button(page, "Save").tap();
    await eventually(() => host.scenes.get("old").playback === "precise");
    assert.deepEqual(host.scenes.get("old").actions, actions);

    const download = page.waitForEvent("download");
    await page.getByRole("link", { name: "Export" }).tap();
    const file = await (await download).path();
    await button(page, "Delete").tap();
    await button(page, "Undo").tap();
    await page.getByRole("link", { name: label }).waitFor();

    host.presets.delete("go_green");
    await button(page, "Import").tap();
    await page.getByLabel("Scene file").setInputFiles(file);
    await page.getByRole("dialog").getByRole("button", { name: "Import" }).tap();
    await page.waitForURL("**/scenes/edit/old_2");
    await hasTitles(page, "Go green", "Disabled action");

    const waits = Array.from({ length: 14 }, () => ({ kind: "delay", duration_ms: 5 }));
    host.scenes.create({ label: "Long", actions: [{ kind: "sync" }, ...waits] });
    await open("scenes/edit/long");
    const { x, y } = (await page.locator("#grip-0").boundingBox())!;
    const browser = await page.context().newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...heights: number[]) =>
      browser.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: heights.map((y) => ({ x: x + 20, y })),
      });
    await touch("touchStart", y + 20);
    await touch("touchMove", SIZES.phone.viewport.height - 100);
    // The page scrolls under the resting finger, until the last row has made way.
    await page.locator(".step:last-child[style*=translate]").waitFor();
    await touch("touchEnd");
    await hasTitles(page, ...waits.map(() => "Wait 5 ms"), "Sync");
  },
  { size: "phone" },
);

browserTest(
  "A preset shows only its effect's controls, is tried on a group, and warns before deletion",
  async ({ page, rig, host, open, check }) => {
    await open("presets");
    await page.getByRole("link", { name: "New preset" }).tap();
    const sliders = () => page.locator(".slider > span").allTextContents();
    await page.getByLabel("Name", { exact: true }).fill("Flash");
    assert.deepEqual(await sliders(), ["Brightness78 %"]);

    await page.getByLabel("Search effects").fill("blink");
    await page.getByRole("checkbox", { name: "Only in step" }).check();
    assert.deepEqual(await page.locator(".effect:visible").allTextContents(), ["Blink in step"]);
    await page.getByRole("radio", { name: "Blink in step" }).tap();
    await page.getByLabel("Duty cycle").waitFor();
    assert.deepEqual(await sliders(), ["Brightness78 %", "Effect speed128", "Duty cycle128"]);
    assert.equal(await page.locator("[type=color]").count(), 2);
    await page.getByText("Palette: Default").tap();
    await page.getByRole("radio", { name: "Color Gradient" }).tap();
    await page.getByLabel("Third colour", { exact: true }).waitFor();
    await page.getByLabel("Duty cycle").fill("30");
    await check();

    await page.getByLabel("Try it on").selectOption("Chicane");
    await button(page, "Try").tap();
    await page.getByText("Sent to Chicane").waitFor();
    assert.deepEqual(
      rig.track.nodes.filter(({ lights }) => lights.segment.intensity === 30).map(({ group }) =>
        group
      ),
      [3, 3],
    );
    await button(page, "Save").tap();
    await page.getByText("No scene uses this preset.").waitFor();
    const { mode, speed, intensity, custom1, palette } = host.presets.get("flash").params;
    assert.deepEqual([mode, speed, intensity, custom1, palette], [1, 128, 30, null, 4]);

    await open("presets/edit/staging_red");
    await button(page, "Delete").tap();
    const question = page.getByRole("alertdialog");
    await question.getByText("It is used by Staging and Countdown").waitFor();
    await question.getByRole("button", { name: "Delete" }).tap();
    await page.waitForURL("**/presets");
    assert.equal(host.presets.find("staging_red"), undefined);
  },
);
