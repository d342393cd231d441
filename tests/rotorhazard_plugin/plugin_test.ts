import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { unzipSync } from "fflate";
import { eventually } from "../support/eventually.ts";
import { needs } from "../support/needs.ts";
import { nodesInGroups, realTimeHost } from "../support/test_host.ts";

const python = needs("python3");
const STAND_IN = fileURLToPath(new URL("stand_in.py", import.meta.url));

/** A host, and the plugin as downloaded from it, running inside the stand-in timer. */
async function installedPlugin(savedActions: object[] = []) {
  const rig = await realTimeHost({ nodes: [...nodesInGroups(2), { type: 50, group: 1 }] });
  const zip = await (await fetch(rig.url("/racelink/api/race/plugin.zip"))).bytes();
  const plugins = join(rig.dataDir, "plugins");
  for (const [name, bytes] of Object.entries(unzipSync(zip))) {
    if (name.endsWith("/")) continue;
    Deno.mkdirSync(dirname(join(plugins, name)), { recursive: true });
    Deno.writeFileSync(join(plugins, name), bytes);
  }
  const { domain } = JSON.parse(
    Deno.readTextFileSync(join(plugins, "racelink_remote/manifest.json")),
  );
  const timer = spawn("python3", [
    "-B",
    STAND_IN,
    join(plugins, domain),
    JSON.stringify(savedActions),
  ]);
  let errors = "";
  timer.stderr.on("data", (chunk) => errors += chunk);
  const exited = once(timer, "close");
  const answers = createInterface(timer.stdout)[Symbol.asyncIterator]();
  const tell = async (command: object = {}) => {
    timer.stdin.write(`${JSON.stringify(command)}\n`);
    const { value } = await answers.next();
    assert.ok(value, errors);
    return JSON.parse(value);
  };
  return {
    rig,
    tell,
    /** Setting the address makes the plugin fetch its lists now, and not in a few seconds. */
    refresh: () => tell({ set: { racelink_address: rig.url("/racelink/race") } }),
    lights: (node: number) => rig.track.nodes[node]!.lights,
    async [Symbol.asyncDispose]() {
      timer.stdin.end();
      const [code] = await exited;
      await rig[Symbol.asyncDispose]();
      assert.equal(code, 0, errors);
      assert.doesNotMatch(errors, /Traceback/);
    },
  };
}

Deno.test(
  "The plugin's lists follow the host, and its actions and buttons light the gates",
  python,
  async () => {
    await using plugin = await installedPlugin();
    const { rig, tell, refresh, lights } = plugin;
    await eventually(async () => (await tell()).runPanel.racelink_group["Group 2"]);
    const params = { mode: 0, brightness: 200, color1: "pilot" };
    const wait = { kind: "delay", duration_ms: 30_000 };
    const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }, wait];
    await rig.post("/scenes", { label: "Süd <win>", actions });
    await rig.post("/rl-presets", { label: "Teal", params: { ...params, color1: [0, 90, 90] } });
    await refresh();
    const shown = await eventually(async () => {
      const state = await tell();
      return state.runPanel.racelink_preset.Teal && state;
    });
    assert.deepEqual(shown.buttons, ["Run scene", "Apply preset", "Blackout", "End blackout"]);
    const racelink_scene = shown.actions.racelink_run_scene.racelink_scene["Süd <win>"];
    const racelink_group = shown.actions.racelink_preset.racelink_group["Group 2"];

    const args = { node_index: 1, color: 0xff5500 };
    await tell({ action: { effect: "racelink_run_scene", racelink_scene }, args });
    await eventually(() => `${lights(0).segment.color1}` === "255,85,0");
    // The group's number changes; the saved binding must still find it.
    await rig.post("/groups/delete", { id: 1 });
    const { replies } = rig.host.radios.attached()[0]!;
    await eventually(() => rig.track.nodes[1]!.group === 1 && [...replies.deafening].length === 0);
    const preset = { racelink_preset: "teal", racelink_group, racelink_brightness: "70" };
    await tell({ action: { effect: "racelink_preset", ...preset } });
    await eventually(() =>
      lights(1).brightness === 70 && `${lights(1).segment.color1}` === "0,90,90"
    );
    assert.equal(lights(0).brightness, 200);

    await tell({ press: ["Blackout"] });
    await eventually(() => lights(0).brightness === 0);
    await tell({ set: { racelink_scene }, press: ["Run scene"] });
    await eventually(async () => (await tell()).messages.length > 0);
    await tell({ set: { racelink_preset: "teal" }, press: ["End blackout", "Apply preset"] });
    await eventually(() => `${lights(0).segment.color1}` === "0,90,90");
    assert.deepEqual((await tell()).messages, ["RaceLink: Blackout is on"]);
  },
);

Deno.test(
  "A host that hangs never holds the timer up, and blackout goes ahead of what waits",
  python,
  async () => {
    await using plugin = await installedPlugin();
    const release = Promise.withResolvers<void>();
    const commands: string[] = [];
    await using hanging = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      async (request) => {
        if (request.method === "POST") commands.push(request.url.split("/api/")[1]!);
        await release.promise;
        return Response.json({ ok: true, scenes: [], presets: [], groups: [] });
      },
    );
    try {
      const set = { racelink_address: `127.0.0.1:${hanging.addr.port}`, racelink_scene: "any" };
      await plugin.tell({ set, press: ["Run scene"] });
      await eventually(() => commands.length > 0);
      await plugin.tell({ press: [...Array(100).fill("Run scene"), "Blackout"] });
    } finally {
      release.resolve();
    }
    await eventually(() => commands.includes("blackout"));
    assert.deepEqual(commands, ["race/plugin/scene", "blackout"]);
  },
);

Deno.test(
  "Actions saved with the earlier plugin work, and so do the later ones of their events",
  python,
  async () => {
    const fixture = new URL("../fixtures/timer/earlier-event-actions.json", import.meta.url);
    const saved = JSON.parse(JSON.parse(Deno.readTextFileSync(fixture)).USER.actions);
    const gone = { event: "raceStop", effect: "rl_special_wled_reset_overrides_device" };
    await using plugin = await installedPlugin([gone, ...saved]);
    const { rig, tell, lights } = plugin;
    const params = { mode: 0, brightness: 200, color1: [0, 90, 90] };
    await rig.post("/rl-presets", { label: "Teal", params });
    const action = { kind: "wled_control", target: { kind: "broadcast" } };
    const actions = [{ ...action, params: { ...params, color1: "pilot" } }];
    await rig.post("/scenes", { label: "Finish show", actions });
    // What an installation of the first release has stored.
    await tell({ set: { racelink_address: null, racelink_key: null, racelink_brightness: null } });

    await tell({ event: "raceStage" });
    await eventually(() => lights(0).brightness === 70);
    assert.deepEqual([lights(0).segment.color1, lights(1).brightness === 70], [[0, 90, 90], false]);
    const { messages, link } = await tell({ event: "raceStop" });
    await eventually(() => lights(1).brightness === 200);
    assert.deepEqual([messages[0], messages[2], messages.length], [
      "Arm your quads",
      "Land now",
      3,
    ]);
    assert.match(messages[1], /rl_special_wled_reset_overrides_device is no longer offered/);
    assert.ok(link.includes(`href="${rig.url("/racelink/")}"`));

    const special = (name: string, kind: string, values: Record<string, unknown>) => {
      const fields = Object.entries(values).map(([key, value]) => [`${name}_${key}`, value]);
      return tell({ action: { effect: `${name}_${kind}`, ...Object.fromEntries(fields) } });
    };
    const device = rig.track.nodes[1]!.mac;
    await special("rl_special_wled_control", "device", { device, presetId: 0, brightness: "33" });
    await eventually(() => lights(1).brightness === 33);
    await special("rl_special_wled_preset", "group", { group: "1", presetId: "4", brightness: 44 });
    await eventually(() => lights(0).presetId === 4 && lights(0).brightness === 44);
    assert.equal(lights(1).brightness, 33);

    // Pilot Leading names the seat, and no colour.
    const lead = { effect: "racelink_run_scene", racelink_scene: "finish_show" };
    await tell({ action: lead, args: { _eventName: "racePilotLeading", node_index: 2 } });
    await eventually(() => `${lights(1).segment.color1}` === "0,255,34");
    assert.equal((await tell()).messages.length, 3);
  },
);

Deno.test("Actions reach one device, the start blocks and the safety stop", python, async () => {
  await using plugin = await installedPlugin();
  const { rig, tell, lights } = plugin;
  await rig.post("/rl-presets", { label: "Teal", params: { mode: 0, brightness: 21 } });
  const racelink_device = rig.track.nodes[1]!.mac;
  await tell({ action: { effect: "racelink_device", racelink_device, racelink_preset: "teal" } });
  await eventually(() => lights(1).brightness === 21);
  assert.notEqual(lights(0).brightness, 21);
  await tell({ action: { effect: "racelink_start_blocks" } });
  await eventually(() => /R1.*JUERGEN/.test(JSON.stringify(rig.track.nodes[2]!.display)));
  await tell({ action: { effect: "racelink_safety_stop" } });
  await eventually(() => rig.host.show.authority.latches.safetyStop);
  assert.deepEqual((await tell()).messages, []);
});
