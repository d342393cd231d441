import assert from "node:assert/strict";
import { startSimulatedTimer } from "../../services/simulator/timer/timer_server.ts";
import { eventually } from "../support/eventually.ts";
import { browserTest } from "./support.ts";

browserTest(
  "A race director sets up cues, a heat and the timetable, races, and follows a timer",
  async (test) => {
    const { page, host, open, check } = test;
    const button = (name: string) => page.getByRole("button", { name, exact: true });
    const dialog = page.getByRole("dialog");
    const save = async () => {
      await button("Save").tap();
      await dialog.waitFor({ state: "hidden" });
    };
    await open("race");

    await button("Add heat").tap();
    await page.getByLabel("Callsign, seat 1").fill("<b>Jürgen</b>");
    await page.getByLabel("Callsign, seat 3").fill("Moth");
    await save();
    await button("Line up Heat 1").tap();
    await page.locator("#seat-0").getByText("<b>Jürgen</b>").waitFor();
    await page.locator("#seat-2").getByText("R6 MOTH").waitFor();

    await page.getByRole("switch", { name: "New leader cue" }).tap();
    await page.locator("#cue-leader").getByText("Off", { exact: true }).waitFor();
    const scene = host.scenes.list()[0]!;
    await button("Edit Winner").tap();
    await dialog.getByLabel("Shows").selectOption(scene.key);
    await dialog.locator(".chip").nth(1).tap();
    await save();
    await page.getByText(`Scene: ${scene.label}, on ${host.fleet.groups.get(1).name}`).waitFor();
    await button("Seat groups").tap();
    await dialog.getByLabel("Seat 2").selectOption("3");
    await save();
    assert.deepEqual(host.race.book.seatGroups().slice(0, 3), [null, 3, null]);
    await button("Try Lap").tap();
    await eventually(() => host.show.activity.list().some(({ subject }) => subject === "Try: Lap"));

    await button("Add time").tap();
    await dialog.getByLabel("Scene").selectOption(scene.key);
    await dialog.getByLabel("Time", { exact: true }).fill("19:30");
    await dialog.getByText("Sat").tap();
    await dialog.getByLabel("First day").fill("2090-01-01");
    await save();
    await page.getByText("Sat, from 2090-01-01. Next: 2090-01-07").waitFor();

    await page.getByText("Start: 3 red steps").tap();
    await page.getByLabel("Fixed delay").fill("30");
    await page.getByLabel("Fixed delay").blur();
    await page.getByText("green after 30 to 33 s").waitFor();
    await button("Start race").tap();
    await button("Start anyway").tap();
    await page.getByText("Hidden start").waitFor();
    await check();

    await open("");
    await page.getByRole("region", { name: "Race" }).getByText("Moth").waitFor();
    await button("False start").tap();
    await page.getByRole("region", { name: "Race" }).getByRole("status").getByText("False start")
      .waitFor();

    const timer = await startSimulatedTimer(host.clock);
    try {
      timer.model.selectHeat({ name: "Final", callsigns: ["Kestrel", null, "Сокол"] });
      await open("race");
      await page.getByLabel("RotorHazard address").fill(timer.url.replace("http://", ""));
      await button("Test").tap();
      await page.getByText("answers, with 3 seats").waitFor();
      await button("Follow").tap();
      await page.locator("#seat-2").getByText("R6 SOKOL").waitFor();
    } finally {
      await timer.close();
    }
    await page.getByRole("main").getByText("No contact with the timer").waitFor();
    await page.setViewportSize({ width: 390, height: 844 });
    await check();
    await button("Stop following the timer").tap();
    await eventually(() => host.race.link.state === "off");
  },
);
