import assert from "node:assert/strict";
import { eventually } from "../support/eventually.ts";
import { QUICK_AIR } from "../support/quick_air.ts";
import { browserTest } from "./support.ts";

browserTest(
  "An operator moves a network to another channel, and lets a spare take over",
  async ({ page, rig: { track }, open, check }) => {
    const press = (name: string) => page.getByRole("button", { name, exact: true }).tap();
    await open("settings/networks");
    await press("Change channel");
    await page.getByRole("combobox", { name: "Channel" }).selectOption("EU868:5");
    await check();
    await press("Move the network");
    await page.getByText("1 node moved and answered").waitFor();
    assert.equal(track.nodes[0]!.rf.freqHz, 869_700_000);

    await open("settings/simulator");
    await press("Unplug");
    await page.getByRole("button", { name: "Plug in" }).waitFor();
    await check();

    const spare = track.addGateway();
    await open("settings/gateway");
    await page.getByRole("heading", { name: "A new gateway" }).waitFor();
    await check();
    await press("Take over Main radio");
    await page.getByText("Switch each node off and on").waitFor();
    await eventually(() => spare.rf.freqHz === 869_700_000);
  },
  { size: "phone", host: { nodes: [{ group: 1 }], conditions: QUICK_AIR } },
);
