// The real program, its bridge and a home app. It multicasts, so only commissioning_test.ts runs it.
import { homeApp } from "./controller.ts";
import assert from "node:assert/strict";
import { readdirSync, readlinkSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { ColorControlClient } from "@matter/main/behaviors/color-control";
import { LevelControlClient } from "@matter/main/behaviors/level-control";
import { OnOffClient } from "@matter/main/behaviors/on-off";
import { eventually } from "../../../support/eventually.ts";
import { startHostProcess } from "../../../support/host_process.ts";

assert.deepEqual(Object.keys(networkInterfaces()), ["lo"]);
const folder = Deno.realPathSync(Deno.args[0]!);
const dataDir = join(folder, "data");
const AT_ONCE = { transitionTime: 0, optionsMask: {}, optionsOverride: {} };

const until = <T>(check: () => T | Promise<T>) => eventually(check, 60_000, 50);
const passed = (what: string) => console.log(`${(performance.now() / 1000).toFixed(1)} s: ${what}`);
const start = () => startHostProcess(["--simulate", "--no-upkeep", "--data-dir", dataDir]);
const put = async (route: string, body: object) => {
  const init = { method: "PUT", body: JSON.stringify(body) };
  assert.equal((await (await fetch(`${host.url}api/${route}`, init)).json()).ok, true);
};
const post = async (route: string, body: object) =>
  assert.equal((await host.api(route, body)).ok, true);
const placePad = async (key: string, position: string) =>
  assert.ok(
    (await fetch(`${host.url}ui/pads/${key}/place?position=${position}`, { method: "POST" })).ok,
  );
const status = async () => (await host.api("matter")).matter;
const running = async () => {
  await until(async () => (await status()).state === "running");
  return await status();
};
const gateShows = (color: number[], brightness: number) =>
  until(async () => {
    const [gate] = (await host.api("simulator")).nodes;
    assert.deepEqual([gate.segment.color1, gate.brightness], [color, brightness]);
    return true;
  });
const bridgePids = () =>
  readdirSync("/proc").filter((pid) => {
    try {
      return readlinkSync(`/proc/${pid}/cwd`) === join(dataDir, "matter");
    } catch {
      return false;
    }
  }).map(Number);

let host = await start();
assert.deepEqual([(await status()).state, bridgePids()], ["off", []]);
await put("matter", { enabled: true });
let app = await homeApp(join(folder, "app"));
const { codes } = await running();
await app.pair(codes.qr);
await until(async () => (await status()).controllers[0]?.label === "Test app");
assert.equal((await status()).codes, null);
const { devices } = await host.api("matter/devices");
const identities = app.identities();
assert.deepEqual(Object.keys(identities), devices.map(({ name }: { name: string }) => name));
passed("paired");

const light = () => app.named("Start gate")!;
const isOn = (name: string) => app.named(name)!.stateOf(OnOffClient).onOff;
const press = (name: string) => app.named(name)!.commandsOf(OnOffClient);
const setHue = (hue: number) =>
  light().commandsOf(ColorControlClient).moveToHueAndSaturation({
    hue,
    saturation: 254,
    ...AT_ONCE,
  });
await light().commandsOf(LevelControlClient).moveToLevelWithOnOff({ level: 200, ...AT_ONCE });
await setHue(0);
await gateShows([255, 0, 0], 201);
await light().commandsOf(ColorControlClient).moveToColor({
  colorX: 8800,
  colorY: 2500,
  ...AT_ONCE,
});
await gateShows([0, 0, 255], 201);
await press("Start gate").off();
await gateShows([0, 0, 255], 0);
await press("Start gate").on();
await gateShows([0, 0, 255], 201);
passed("a gate follows the app");

await press("Blackout").on();
await until(() => !isOn("Start gate"));
await press("Start gate").on();
await until(() => isOn("Start gate"));
await until(() => !isOn("Start gate"));
await gateShows([0, 0, 255], 0);
await post("blackout", { on: false });
await until(() => !isOn("Blackout") && isOn("Start gate"));
passed("blackout wins, and the app is set right");

await press("Caution").on();
await until(async () =>
  (await host.api("activity")).activity.some((entry: Record<string, string>) =>
    entry.source === "matter" && entry.subject === "Caution" && entry.outcome !== "refused"
  )
);
await until(() => light().stateOf(ColorControlClient).currentHue !== 0);
passed("a pad runs its scene");

const longName = "Tor über der Zielgeraden – größer";
await post("groups/rename", { id: 1, name: longName });
await placePad("idle", "off");
await until(() => app.named("Tor über der Zielgeraden – gr") && !app.named("Idle"));
passed("names and pads follow the host");
await app.close();

const [firstPid] = bridgePids();
Deno.kill(firstPid!, "SIGKILL");
await until(async () => (await status()).state === "failed");
await until(() => bridgePids().some((pid) => pid !== firstPid));
passed("a killed bridge is started again");

await host.stop("SIGKILL");
await until(() => bridgePids().length === 0);
passed("the bridge ends with a killed host");

// As after a power cut, when the lock's process id has gone to another program.
Deno.writeTextFileSync(join(dataDir, "matter/bridge/matter.lock"), "");
Deno.writeTextFileSync(join(dataDir, "matter/bridge/matter.pid"), `${Deno.pid} 0`);
host = await start();
await post("groups/rename", { id: 1, name: "Start gate" });
await placePad("idle", "0");
assert.equal((await running()).controllers.length, 1);
app = await homeApp(join(folder, "app"));
await until(() => app.named("Start gate") && app.named("Idle"));
assert.deepEqual(app.identities(), identities);
await light().commandsOf(LevelControlClient).moveToLevelWithOnOff({ level: 254, ...AT_ONCE });
await setHue(127);
await gateShows([0, 255, 255], 255);
passed("identities outlast renames and restarts");

await app.unpair();
await until(async () => (await status()).state === "failed");
await app.pair((await running()).codes.qr);
await until(async () => (await status()).controllers.length === 1);
passed("an app that removed the bridge can add it again");

await post("matter/reset", {});
const afresh = await running();
assert.deepEqual(afresh.controllers, []);
assert.notEqual(afresh.codes.qr, codes.qr);
assert.equal((await host.stop()).code, 0);
assert.deepEqual(bridgePids(), []);
passed("reset");
Deno.exit(0);
