import assert from "node:assert/strict";
import { colourName } from "../../routes/ui/shared/colours.ts";
import { eventually } from "../support/eventually.ts";
import { QUICK_AIR } from "../support/quick_air.ts";
import { browserTest, dragByFinger } from "./support.ts";

const CYAN = "0,255,220";

browserTest("From an empty host to eight ordered, prepared and lit gates in 13 presses", async (
  { page, rig, host, open, check },
) => {
  const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true });
  const isDone = (title: string) =>
    page.locator(".checklist li.ok", { hasText: title }).waitFor({ timeout: 60_000 });
  /** The track's nodes stand in flying order, which the host cannot know. */
  const { nodes } = rig.track;
  await open("");
  await page.evaluate(`presses = 0; addEventListener("pointerdown", () => presses++, true)`);

  await button("Find gates").tap();
  await button("Order gates").tap();
  await page.getByRole("dialog").waitFor();
  await check();
  for (const { lights: { segment: { color1 } } } of nodes) {
    await button(new RegExp(`^${color1!.join() === CYAN ? "cyan" : colourName(color1!)} New`))
      .tap();
  }
  await button("Save order").tap();
  await isDone("Order the gates");
  await button("Prepare").tap();
  await page.getByText("Ready to race").waitFor({ timeout: 60_000 });
  await button("Starter show").tap();
  await page.locator(".pad.lit", { hasText: "Idle" }).waitFor();

  assert.equal(await page.evaluate("presses"), 13);
  assert.deepEqual(nodes.map(({ group }) => group), [1, 2, 3, 4, 5, 6, 7, 8]);
  assert.deepEqual(
    nodes.map(({ mac }) => host.fleet.devices.get(mac).name),
    nodes.map((_, index) => `Gate ${index + 1}`),
  );
  await eventually(() =>
    nodes.every(({ lights }) =>
      lights.brightness > 0 && lights.segment.color1?.join() === "0,70,255"
    )
  );

  await open("devices/groups");
  await button("Order gates").tap();
  const tile = (name: string) => page.locator(".stops > li", { hasText: name });
  await dragByFinger(tile("Gate 3").locator(".handle"), tile("Gate 1"));
  await button("Save order").tap();
  await eventually(() => nodes.map(({ group }) => group).join("") === "23145678");
}, {
  host: { nodes: Array.from({ length: 8 }, () => ({})), known: false, conditions: QUICK_AIR },
});
