import assert from "node:assert/strict";
import { SimulatedLight } from "../../../services/simulator/lights/simulated_light.ts";
import { makeUpdatable } from "../../../services/simulator/wled/updatable_light.ts";
import { valueAt } from "../../../services/wled/cfg_json.ts";
import { ALL, play } from "../../support/lights.ts";
import { fileForm, updateRig } from "../../support/update_rig.ts";
import { DEFAULT_SAVED, wledCase, wledPreset } from "../../support/wled_cases.ts";

type Rig = Awaited<ReturnType<typeof updateRig>>;

const FOREIGN = { ...wledCase("foreign-hardware-cfg"), def: { bri: 200 } };
const OWN = {
  ap: { ssid: "WLED_RaceLink_AP" },
  wifi: { txpwr: 34 },
  hw: { led: { maxpwr: 850, ledma: 55 }, btn: { ins: [{ type: 2, pin: [0] }] } },
};
const PATHS = ["hw.led.maxpwr", "hw.led.ledma", "wifi.txpwr", "ap.ssid", "def.bri"];

async function sending({ t }: Rig, settings: object) {
  const { file } = await t.post(
    "/fw/upload",
    fileForm("cfg.json", JSON.stringify(settings), "cfg"),
  );
  return { doFirmware: false, doCfg: true, cfgId: file.id };
}

Deno.test("A device keeps its current limit, WiFi power and access point, unless the operator picks them", async () => {
  await using rig = await updateRig();
  Object.assign(rig.wled().config, OWN);
  const values = () => PATHS.map((path) => valueAt(rig.wled().config, path));
  const body = { macs: [rig.nodes[0]!.mac], ...await sending(rig, FOREIGN) };
  const preview = async (more = {}) =>
    (await rig.t.post("/fw/preview", { ...body, ...more })).devices[0];
  assert.partialDeepStrictEqual(await preview(), {
    settings_ts: null,
    changes: [{ path: "def.bri", file: 200 }],
  });
  assert.deepEqual(rig.requests, []);
  await rig.update(body);
  assert.deepEqual(values(), [850, 55, 34, "WLED_RaceLink_AP", 200]);

  const cfgTake = ["current_limit"];
  const { changes, kept } = await preview({ cfgTake });
  assert.deepEqual(changes, [
    { path: "hw.led.maxpwr", group: "current_limit", own: 850, file: 4000 },
    { path: "hw.led.ledma", group: "current_limit", own: 55, file: 0 },
  ]);
  assert.deepEqual(kept.map(({ path }: { path: string }) => path), ["ap.ssid", "wifi.txpwr"]);
  await rig.update({ ...body, cfgTake });
  assert.deepEqual(values(), [4000, 0, 34, "WLED_RaceLink_AP", 200]);
  const refused = await rig.t.request("POST", "/fw/start", { ...body, cfgTake: ["identity"] });
  assert.match(refused.body.error, /cfgTake must list some of current_limit/);
});

Deno.test("A WiFi light is compared as it is now, and its button can be taken away", async () => {
  await using rig = await updateRig(0);
  const light = await SimulatedLight.start({ clock: rig.t.clock, mac: "a0b7654c1e01" });
  await using _ = { [Symbol.asyncDispose]: () => light.close() };
  const wled = makeUpdatable(light);
  Object.assign(wled.config, OWN);
  const { addr } = await rig.t.post("/lights", { address: light.url });
  const file = wledCase("no-button-cfg");
  const body = { macs: [addr], ...await sending(rig, file) };
  assert.partialDeepStrictEqual((await rig.t.post("/fw/preview", body)).devices, [
    { kept: [{ path: "hw.btn.ins", group: "buttons", own: OWN.hw.btn.ins }] },
  ]);
  const form = new URLSearchParams({ macs: addr, cfgId: body.cfgId, cfgTake: "buttons" });
  const page = await fetch(rig.t.url("/racelink/ui/updates/preview"), {
    method: "POST",
    body: form,
  });
  assert.match(await page.text(), /Changes 1 setting.*hw\.btn\.ins/s);
  assert.deepEqual((await rig.update(body)).outcomes, ["skipped"]);
  await rig.update({ ...body, cfgTake: "buttons" });
  assert.deepEqual(wled.config.hw, { ...OWN.hw, ...file.hw });
});

Deno.test("An image of another flash mode than the device's last is warned of, before and in the run", async () => {
  await using rig = await updateRig();
  const macs = [rig.nodes[0]!.mac];
  const dio = await rig.upload({ flashMode: "DIO" });
  const qio = await rig.upload({ flashMode: "QIO", version: "16.0.2" });
  const warnings = async (fwId: string) =>
    (await rig.t.post("/fw/preview", { macs, fwId })).devices[0].warnings;
  assert.deepEqual(await warnings(qio), []);
  await rig.update({ fwId: dio });
  await rig.t.restart();
  assert.deepEqual(await warnings(dio), []);
  assert.match((await warnings(qio)).join(), /flash mode QIO.*had DIO/);
  assert.match((await rig.update({ fwId: qio })).first.warnings.join(), /flash mode QIO/);
});

Deno.test("A playlist whose entries bring a brightness is warned of, and plays once it is sent", async () => {
  await using rig = await updateRig();
  const { t, nodes: [node] } = rig;
  const { file } = await t.post(
    "/presets/upload",
    fileForm("show.json", JSON.stringify(DEFAULT_SAVED)),
  );
  const page = await fetch(t.url(`/racelink/updates?presetsName=${file.name}`));
  assert.match(await page.text(), /The entries of Break show set their own brightness/);
  await rig.update({ doFirmware: false, doPresets: true, presetsName: file.name });
  await play(t, [wledPreset(ALL, 3)]);
  assert.deepEqual([node!.playlist.id, node!.lights.brightness], [3, 180]);
});
