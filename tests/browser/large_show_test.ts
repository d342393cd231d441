import assert from "node:assert/strict";
import { eventually } from "../support/eventually.ts";
import { ALL, BLUE, solid } from "../support/lights.ts";
import { QUICK_AIR } from "../support/quick_air.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest } from "./support.ts";

browserTest("A builder folds groups, renames by a pattern, keeps a look, and undoes edits", async (
  { page, rig, host, open },
) => {
  const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true });
  const names = () => host.fleet.devices.list().map(({ name }) => name);
  const shownRows = () => page.locator("tr[data-group]:visible").count();
  rig.track.nodes[2]!.swapBattery(10_200);
  await eventually(async () => (await rig.task("/status")).result.updated === 6);
  await open("devices");
  await button("Fold all").tap();
  assert.equal(await shownRows(), 0);
  await button("Group 2 2 of 2 online 1 low on battery").tap();
  assert.equal(await shownRows(), 2);

  const before = names();
  for (const group of [1, 3]) await page.getByLabel(`Select the group Group ${group}`).check();
  await button("Rename").tap();
  await page.getByLabel("Pattern").fill("{group}-##");
  await button("Save").tap();
  const renamed = ["Group 1-01", "Group 1-02", before[2], before[3], "Group 3-01", "Group 3-02"];
  await page.getByText("Renamed").waitFor();
  assert.deepEqual(names(), renamed);
  await page.keyboard.press("Control+z");
  await page.getByText("Undid the change to 4 devices").waitFor();
  assert.deepEqual(names(), before);
  await page.keyboard.press("Control+Shift+z");
  await eventually(() => names()[0] === renamed[0]);

  await open("updates");
  const ticked = () => page.locator("#update-fitting .chip:has(:checked)").allTextContents();
  await page.getByLabel("Tick a group").selectOption({ label: "Group 3 (2)" });
  await page.getByRole("searchbox").fill("1-02");
  await button("All or none").tap();
  await page.getByText("3 of 6 ticked, 2 not shown").waitFor();
  assert.deepEqual(await ticked(), ["Group 1-02", "Group 3-01", "Group 3-02"]);

  await rig.post("/scenes", { label: "Blue", actions: [solid(ALL, BLUE)] });
  await rig.post("/scenes/blue/run");
  await open("devices/groups");
  await button("Make a preset from Group 2").tap();
  await page.getByRole("heading", { name: "Look of Group 2" }).waitFor();
  assert.deepEqual(host.presets.list()[0]!.params.color1, BLUE);

  await open("scenes/edit/blue");
  const steps = page.locator(".step");
  const level = page.locator("#brightness .level");
  await button("Wait").tap();
  await eventually(async () => await steps.count() === 2);
  await page.locator("#action-0").tap();
  await page.getByRole("slider", { name: "Brightness" }).fill("64");
  await page.locator('[aria-valuetext="25 %"]').waitFor();
  assert.equal(await level.textContent(), "25 %");
  await page.keyboard.press("Control+z");
  await eventually(async () => await level.textContent() === "78 %");
  await page.keyboard.press("Control+z");
  await eventually(async () => await steps.count() === 1);
  await page.keyboard.press("Control+Shift+z");
  await eventually(async () => await steps.count() === 2);
  await button("Save").tap();
  await page.locator("#toolbar").getByText("Saved", { exact: true }).waitFor();
  await button("Undo the last edit").tap();
  await eventually(async () => await steps.count() === 1);
  assert.equal(host.scenes.get("blue").actions.length, 1);
}, {
  host: {
    nodes: nodesInGroups(3, 2).map((node) => ({ ...node, batteryMv: 12_600 })),
    conditions: QUICK_AIR,
  },
});
