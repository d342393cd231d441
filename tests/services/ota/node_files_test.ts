import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { SimulatedLight } from "../../../services/simulator/lights/simulated_light.ts";
import { makeUpdatable } from "../../../services/simulator/wled/updatable_light.ts";
import { valueAt } from "../../../services/wled/cfg_json.ts";
import { fileForm, updateRig } from "../../support/update_rig.ts";

type Rig = Awaited<ReturnType<typeof updateRig>>;

const PRETTY = '\uFEFF{\r\n  "3": { "n": "Go" }\r\n}';
const COMPACT = '{"0":{},"3":{"n":"Go"}}';
const FLEET_CONFIG = {
  id: { name: "Bench node" },
  hw: { led: { ins: [{ len: 5, pin: [16] }], fps: 42 } },
  def: { bri: 200 },
  ota: { lock: true },
};

const presetsOf = (rig: Rig) => Buffer.from(rig.wled().presets).toString();

async function withPresets({ t }: Rig) {
  const { file } = await t.post("/presets/upload", fileForm("show.json", PRETTY));
  return { doPresets: true, presetsName: file.name };
}

async function withConfig({ t }: Rig) {
  const form = fileForm("cfg.json", JSON.stringify(FLEET_CONFIG, null, 2), "cfg");
  return { doCfg: true, cfgId: (await t.post("/fw/upload", form)).file.id };
}

Deno.test("Presets go in the first visit, and settings in the second, keeping the node's own", async () => {
  await using rig = await updateRig();
  const before = structuredClone(rig.wled().config);
  const { first } = await rig.update({ ...await withPresets(rig), ...await withConfig(rig) });
  assert.deepEqual([first.changed, first.warnings], [["presets", "firmware", "cfg"], []]);
  assert.equal(presetsOf(rig), COMPACT);
  const { config, security } = rig.wled();
  assert.deepEqual([valueAt(config, "def.bri"), valueAt(config, "hw.led.fps")], [200, 42]);
  for (const own of ["id.name", "hw.led.ins"]) {
    assert.deepEqual(valueAt(config, own), valueAt(before, own));
  }
  assert.deepEqual([security.lock, security.sameSubnet], [false, true]);
  assert.deepEqual([rig.nodes[0]!.boots, rig.nodes[0]!.group], [2, 1]);
  rig.assertTidy();

  const again = await rig.update({ doFirmware: false, ...await withConfig(rig) });
  assert.deepEqual([again.outcomes, rig.nodes[0]!.boots], [["skipped"], 2]);
});

Deno.test("Presets that do not read back are sent again, and in the end the old ones are", async () => {
  await using rig = await updateRig();
  const [old, body] = [presetsOf(rig), { doFirmware: false, ...await withPresets(rig) }];
  rig.wled().truncatedUploads = 3;
  assert.match(
    (await rig.update(body)).first.error!,
    /did not read back .* old ones were put back/,
  );
  assert.equal(presetsOf(rig), old);
  rig.wled().truncatedUploads = 2;
  assert.deepEqual([(await rig.update(body)).outcomes, presetsOf(rig)], [["updated"], COMPACT]);
  assert.equal(rig.nodes[0]!.boots, 0);
  rig.assertTidy();
});

Deno.test("Presets are not sent to a node without room for them", async () => {
  await using rig = await updateRig();
  rig.wled().storageBytes = 12_000;
  const { first } = await rig.update({ doFirmware: false, ...await withPresets(rig) });
  assert.match(first.error!, /no room/);
  assert.ok(!rig.requests.includes("0 POST /upload"));
});

Deno.test("Settings that the node silently threw away are a failure", async () => {
  await using rig = await updateRig();
  rig.wled().truncatedUploads = 1;
  const { first } = await rig.update({ doFirmware: false, ...await withConfig(rig) });
  assert.equal(first.error, "it kept its old settings");
});

Deno.test("A backup survives a restart, and restoring it brings back name, pins and presets", async () => {
  await using rig = await updateRig();
  const [config, presets] = [structuredClone(rig.wled().config), presetsOf(rig)];
  const { first } = await rig.update({ doFirmware: false, ...await withPresets(rig) });
  rig.wled().config = { ...config, id: { name: "Renamed by mistake" } };
  await rig.t.restart();
  await rig.t.post(`/fw/backups/${first.backupId}/restore`);
  assert.deepEqual((await rig.finish()).first.changed, ["presets", "cfg"]);
  assert.deepEqual([rig.wled().config, presetsOf(rig)], [config, presets]);
  const { backups } = await rig.t.get("/fw/backups");
  const latest = await rig.t.get(`/fw/backups/${backups[0].id}/cfg.json`);
  assert.deepEqual([backups.length, latest.id.name], [2, "Renamed by mistake"]);
});

Deno.test("Only ten backups of a node are kept, and an unchanged one pushes none out", async () => {
  await using rig = await updateRig();
  const { backups } = rig.t.host.updates;
  const add = (n: number) =>
    backups.add("A", "16.0.1", { cfg: Buffer.from("{}"), presets: Buffer.from(`${n}`) });
  for (const n of [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 12, 12]) add(n);
  const kept = backups.list().map((backup) => Number(backups.bytes(backup, "presets")));
  assert.deepEqual(kept, [12, 11, 10, 9, 8, 7, 6, 5, 4, 3]);
  assert.equal([...Deno.readDirSync(`${rig.t.dataDir}/node_backups`)].length, 11);
});

Deno.test("Fetching presets stores a sound file, and names the damage in another", async () => {
  await using rig = await updateRig();
  const fetchPresets = async () => {
    await rig.t.post("/presets/download", { mac: rig.nodes[0]!.mac });
    return (await rig.finish()).task;
  };
  assert.equal((await fetchPresets()).result.file.count, 2);
  rig.wled().presets = Buffer.from('{"0":{},    {"n":"Red"}}');
  const { state, result } = await fetchPresets();
  assert.deepEqual([state, result.file, result.files.length], ["error", null, 1]);
  assert.match(result.errors[0], /damaged at line 1, column 13/);
  assert.equal(rig.requests.filter((line) => line.endsWith("/presets.json")).length, 3);
  rig.assertTidy();
});

Deno.test("A WiFi light is updated at its own address, once for all its segments", async () => {
  await using rig = await updateRig(0);
  const { t } = rig;
  const light = await SimulatedLight.start({
    clock: t.clock,
    mac: "a0b7654c1e01",
    segments: [9, 9],
  });
  await using _ = { [Symbol.asyncDispose]: () => light.close() };
  const wled = makeUpdatable(light);
  for (const segment of [0, 1]) await t.post("/lights", { address: light.url, segment });
  const macs = (await t.get("/devices")).devices.map(({ addr }: { addr: string }) => addr);
  assert.equal(macs.length, 2);

  const forOtherChip = await rig.upload({ chip: "ESP32-C3", release: "ESP32-C3" });
  const refused = await rig.update({ macs, fwId: forOtherChip });
  assert.match(refused.first.error!, /for the ESP32-C3 chip, not the ESP32$/);
  const fwId = await rig.upload({ chip: "ESP32", release: "ESP32" });
  assert.deepEqual((await rig.update({ macs, fwId })).outcomes, ["updated"]);
  assert.deepEqual([wled.firmware.version, rig.nmcliCalls, t.frames], ["16.0.1", [], []]);
});

Deno.test("A WiFi light is dark for its upload, and a blackout called then outlasts its restart", async () => {
  await using rig = await updateRig(0);
  const { t } = rig;
  const light = await SimulatedLight.start({ clock: t.clock, mac: "a0b7654c1e01" });
  await using _ = { [Symbol.asyncDispose]: () => light.close() };
  const wled = makeUpdatable(light);
  await t.post("/lights", { address: light.url });
  const fwId = await rig.upload({ chip: "ESP32", release: "ESP32", segmentBytes: 1_000_000 });
  assert.ok(light.model.brightness > 0);
  await rig.start({ macs: ["A0B7654C1E01"], fwId });
  await rig.until(() => !wled.hasSegments);
  assert.equal(light.model.brightness, 0);
  await t.post("/blackout");
  assert.deepEqual((await rig.finish()).outcomes, ["updated"]);
  await rig.until(() => light.model.brightness === 0);
  assert.equal(wled.firmware.version, "16.0.1");
});

Deno.test("Settings from another site leave a WiFi light on its own network", async () => {
  await using rig = await updateRig(0);
  const { t } = rig;
  const light = await SimulatedLight.start({ clock: t.clock, mac: "a0b7654c1e01" });
  await using _ = { [Symbol.asyncDispose]: () => light.close() };
  const wled = makeUpdatable(light);
  const nw = wled.config.nw = { ins: [{ ssid: "Track", pskl: 8 }] };
  await t.post("/lights", { address: light.url });
  const settings = { nw: { ins: [{ ssid: "Workshop", pskl: 12 }] }, def: { bri: 200 } };
  const { file } = await t.post(
    "/fw/upload",
    fileForm("cfg.json", JSON.stringify(settings), "cfg"),
  );
  const body = { macs: ["A0B7654C1E01"], doFirmware: false, doCfg: true, cfgId: file.id };
  const { first } = await rig.update(body);
  assert.deepEqual([wled.config.nw, valueAt(wled.config, "def.bri")], [nw, 200]);
  assert.match(first.warnings.join(), /keeps its own WiFi network/);
});
