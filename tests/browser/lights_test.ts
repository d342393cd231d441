import assert from "node:assert/strict";
import { eventually } from "../support/eventually.ts";
import { browserTest } from "./support.ts";

browserTest("A track builder adds WiFi lights, wires a clock and switches OSC on", async (test) => {
  const { page, host, open, check } = test;
  const press = (name: string | RegExp, within = page.locator("body")) =>
    within.getByRole("button", { name }).first().tap();
  const dialog = page.getByRole("dialog");

  await open("settings/lights");
  await press("Search the network");
  await dialog.getByLabel("Part").selectOption("1");
  await dialog.getByLabel("Group").selectOption("2");
  await check();
  await press("Add Pit tent");
  const card = page.locator("section", { hasText: "Pit tent segment 1" });
  await card.getByText(`Segment 1 · ${host.fleet.groups.get(2).name}`).waitFor();
  await press("Done", dialog);

  await press("Use as clock", card);
  await dialog.getByLabel("Wiring").fill("0;1;2");
  await press("Save", dialog);
  await page.getByText("digit 1 needs 7 segments").first().waitFor();
  await dialog.getByLabel("Wiring").fill("0-9;10-19;20-29;30-39;40-49;50-59;60-69");
  await press("Save", dialog);
  await press("Test the wiring", card);
  await card.getByText(/LED \d+: digit 1, segment/).waitFor();
  await check();
  await press("Stop the test", card);
  await card.getByText("Not showing").waitFor();

  await open("settings/control");
  await page.getByLabel("Take OSC commands").check();
  await page.getByLabel("UDP port").fill("0");
  await press("Save OSC");
  await page.getByText("Listening on UDP port").waitFor();
  await page.getByLabel("Broker", { exact: false }).and(page.locator("[name=url]")).fill(
    "127.0.0.1",
  );
  await page.getByLabel("User").fill("pit");
  await page.getByLabel("Password").fill("secret");
  await press("Save MQTT");
  await eventually(() => host.control.mqtt.has_password);
  assert.equal(host.control.mqtt.enabled, false);
  await check();

  await open("settings/api");
  await page.getByText("POST /scenes/{key}/run").tap();
  await page.getByText(/^curl -X POST \S+\/scenes\/KEY\/run/).waitFor();
});
