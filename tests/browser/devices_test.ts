import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { Page } from "playwright-core";
import { ConfigOption } from "../../protocol/constants.ts";
import { eventually } from "../support/eventually.ts";
import { QUICK_AIR } from "../support/quick_air.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest } from "./support.ts";

const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const dialog = (page: Page) => page.getByRole("dialog");
const inDialog = (page: Page, name: string) =>
  dialog(page).getByRole("button", { name, exact: true });
const shownNames = (page: Page) => page.locator("tbody tr:visible th .truncate").allTextContents();
const expectNames = (page: Page, names: string[]) =>
  eventually(async () => assert.deepEqual(await shownNames(page), names) ?? true);

browserTest("A newcomer discovers gates, names each as it flashes, and arranges the groups", async (
  { page, open, check, rig, host },
) => {
  await open("devices");
  await page.getByText("No devices yet").waitFor();
  await button(page, "Discover").tap();
  await page.getByText("Found 2 devices").waitFor();
  const [first, second] = host.fleet.devices.list().map(({ addr }) => rig.track.node(addr));
  await rig.post("/devices/control", { groupId: 255, flags: 0, presetId: 1, brightness: 0 });
  await eventually(() => first!.lights.brightness === 0);

  await button(page, "Set up").tap();
  await page.getByText("1 more after this").waitFor();
  await eventually(() => first!.lights.indicator && first!.lights.brightness > 0);
  assert.equal(second!.lights.brightness, 0);
  await check();
  await dialog(page).getByLabel("Name", { exact: true }).fill("Start");
  await button(page, "Save and next").tap();
  await page.getByText("the last one").waitFor();
  await dialog(page).getByLabel("Name", { exact: true }).fill("Hairpin");
  await page.getByLabel("Name of the new group").fill("Far end");
  await button(page, "Save and finish").tap();
  await expectNames(page, ["Start", "Hairpin"]);
  assert.deepEqual([first!.group, second!.group], [1, 2]);

  const target = { kind: "groups", value: [1] };
  await rig.post("/scenes", { label: "Go green", actions: [{ kind: "wled_preset", target }] });
  await open("devices/groups");
  await page.getByLabel("Name of a new group").fill("Spare");
  await button(page, "Add").tap();
  await button(page, "Move Far end up").tap();
  await eventually(() => second!.group === 1 && first!.group === 2);
  await button(page, "Rename Spare").tap();
  await dialog(page).getByLabel("Name").fill("Pits");
  await inDialog(page, "Save").tap();
  await button(page, "Delete Start").tap();
  await dialog(page).getByText("Go green").waitFor();
  await check();
  await button(page, "Delete group").tap();
  await eventually(() => first!.group === 0);
  const names = host.fleet.groups.list().map(({ name }) => name);
  assert.deepEqual(names, ["Unconfigured", "Far end", "Pits"]);
}, { host: { nodes: [{}, {}], known: false, conditions: QUICK_AIR } });

browserTest(
  "On a phone, odd names come from a sheet, and devices are found, moved and forgotten",
  async (
    { page, open, check, rig, host },
  ) => {
    const names = ["<script>alert(1)</script>", "=1+1", "Süd 🏁", "W".repeat(200)];
    const { nodes } = rig.track;
    const lines = names.map((name, index) =>
      `${name};${index < 2 ? name : ""};${nodes[index]!.mac}`
    );
    await open("devices");
    await button(page, "CSV").tap();
    await page.getByLabel("Import names and groups").setInputFiles({
      name: "fleet.csv",
      mimeType: "text/csv",
      buffer: Buffer.from(["\uFEFFName;GROUP;Mac", ...lines].join("\r\n")),
    });
    await button(page, "Import CSV").tap();
    await page.getByText("Changed 4 devices and added 2 groups").waitFor();
    await eventually(() => nodes[0]!.group === 2 && nodes[1]!.group === 3);
    assert.match(await (await fetch(rig.url("/racelink/devices.csv"))).text(), /,'=1\+1,'=1\+1,/);

    await page.getByLabel("Select =1+1").check();
    await button(page, "Name").tap();
    await expectNames(page, names);
    await page.getByRole("searchbox").fill("sud");
    await expectNames(page, ["Süd 🏁"]);
    await page.getByLabel("Select all shown").check();
    await page.getByText("2 selected, 1 not shown").waitFor();
    await page.getByRole("searchbox").fill("");
    await check();
    await button(page, "Move").tap();
    await dialog(page).getByRole("combobox").selectOption("new");
    await page.getByLabel("Name of the new group").fill("Infield");
    await inDialog(page, "Move").tap();
    await eventually(() => nodes[1]!.group === 4 && nodes[2]!.group === 4);
    await page.getByText("selected").waitFor({ state: "hidden" });

    await page.getByLabel("Show group").selectOption({ label: "Infield" });
    await expectNames(page, ["=1+1", "Süd 🏁"]);
    await page.getByLabel("Select all shown").check();
    await button(page, "Forget").tap();
    await page.locator("#confirm [data-confirm]").tap();
    await eventually(() => host.fleet.devices.list().length === 2);
    await open(`devices/${nodes[3]!.mac}`);
    await check();
  },
  { size: "phone", host: { nodes: nodesInGroups(1, 4), conditions: QUICK_AIR } },
);

browserTest(
  "A device's page plots its readings, marks an option that differs and maintains it",
  async (
    { page, open, check, rig, host },
  ) => {
    const node = rig.track.nodes[0]!;
    const device = () => host.fleet.devices.get(node.mac);
    host.fleet.devices.update([{ addr: node.mac, specials: { wled_fps: 40 } }]);
    await rig.task("/status");
    node.swapBattery(10_200);
    await eventually(async () => (await rig.task("/status")).result.updated === 1);
    await open("devices");
    await page.getByText("1 low on battery").or(page.getByText("Low 10.2 V")).first().waitFor();
    await page.getByRole("link", { name: device().name }).click();
    await page.getByRole("img", { name: /^Battery: 10\.\d+ to 12/ }).waitFor();
    await page.getByText("Differs: the node has 75").waitFor();
    await check();
    await button(page, "Send Frame rate").click();
    await page.getByText("On the node: 40").waitFor();
    assert.equal(node.options.get(ConfigOption.FRAME_RATE), 40);

    node.options.set(ConfigOption.FRAME_RATE, 60);
    await button(page, "Read from node").click();
    await button(page, "Keep 60").click();
    await eventually(() => device().specials.wled_fps === 60);

    await page.getByLabel("Keep gateway after restart").check();
    await eventually(() => node.persistMaster);
    await button(page, "Edit").click();
    await dialog(page).getByLabel("Name", { exact: true }).fill("Ladder");
    await inDialog(page, "Save").click();
    await page.getByRole("heading", { name: "Ladder" }).waitFor();

    rig.track.gateway().unplug();
    await page.getByLabel("WiFi access point").click();
    await page.locator(".toast.bad").waitFor();
    assert.equal(await page.getByLabel("WiFi access point").isChecked(), false);
  },
  { size: "desktop", host: { nodes: [{ group: 1, batteryMv: 12_600 }], conditions: QUICK_AIR } },
);

browserTest("With 200 devices, a live change leaves the search and the selection alone", async (
  { page, open, host },
) => {
  const devices = host.fleet.devices.list();
  host.fleet.devices.update(
    devices.map(({ addr }, index) => ({ addr, name: `Gate ${index + 1}` })),
  );
  await open("devices");
  await page.getByLabel("Select Gate 199", { exact: true }).check();
  await page.getByRole("searchbox").fill("gate 20");
  await expectNames(page, ["Gate 20", "Gate 200"]);
  host.fleet.devices.update([{ addr: devices[0]!.addr, name: "Gate 201" }]);
  await expectNames(page, ["Gate 201", "Gate 20", "Gate 200"]);
  await page.keyboard.type("0");
  await expectNames(page, ["Gate 200"]);
  await page.getByText("1 selected, 1 not shown").waitFor();
  await button(page, "Rename").tap();
  await dialog(page).getByLabel("Gate 199").fill("Gate 2000");
  await inDialog(page, "Save").tap();
  await expectNames(page, ["Gate 200", "Gate 2000"]);
}, { host: { nodes: nodesInGroups(20, 10) } });
