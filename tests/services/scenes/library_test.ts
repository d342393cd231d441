import assert from "node:assert/strict";
import { LIMITS } from "../../../services/base/limits.ts";
import { assessScene } from "../../../services/scenes/assess.ts";
import { sceneContent } from "../../../services/scenes/parse/inputs.ts";
import { exportScene, importScene } from "../../../services/scenes/scene_file.ts";
import { installStarterShow } from "../../../services/scenes/starter_show.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";
import { ALL, delay, effect, gates, GREEN, groups, openLibraries, RED, world } from "./support.ts";

const usePreset = (presetId: unknown) => ({ kind: "rl_preset", target: ALL, params: { presetId } });

Deno.test("Keys come from labels, avoid fixed routes, and ids are never reused", () => {
  using show = openLibraries();
  const keys = ["Süd", "süd", "日本", "Schema"].map((label) => show.presets.create({ label }).key);
  assert.deepEqual(keys, ["s_d", "s_d_2", "preset", "schema_2"]);
  show.presets.delete("schema_2");
  assert.equal(show.presets.create({ label: "Next" }).id, 4);
});

Deno.test("An edit of an older revision is refused and changes nothing", () => {
  using show = openLibraries();
  const { key, revision } = show.scenes.create({ label: "Mine" });
  show.scenes.update(key, { label: "Theirs", revision });
  assert.throws(() => show.scenes.update(key, { label: "Late", revision }), { kind: "conflict" });
  assert.equal(show.scenes.get(key).label, "Theirs");
});

Deno.test("An undone deletion returns to its place and has followed the groups meanwhile", () => {
  using show = openLibraries();
  const { id } = show.scenes.create({ label: "First", actions: [effect(groups(5), RED)] });
  show.scenes.create({ label: "Second" });
  show.scenes.delete("first");
  assert.equal(
    show.repository.transact((change) => show.scenes.renumberScenes(change, (old) => old - 1)),
    0,
  );
  assert.deepEqual(show.scenes.restore(id).actions, [effect(groups(4), RED)]);
  assert.deepEqual(show.scenes.list().map(({ key }) => key), ["first", "second"]);
  assert.throws(() => show.scenes.restore(id), { kind: "not_found" });
});

Deno.test("Repeating and sending twice need precise playback, and repeating needs a delay", () => {
  using show = openLibraries();
  const create = (input: object) => () =>
    show.scenes.create({ label: "Loop", actions: [delay(500)], ...input });
  assert.throws(create({ repeat: true }), /repeat needs precise/);
  assert.throws(create({ send_twice: true }), /send_twice needs precise/);
  assert.throws(create({ playback: "precise", repeat: true, actions: [] }), /at least 100 ms/);
  assert.equal(create({ playback: "precise", repeat: true })().repeat, true);
});

Deno.test("A full library refuses another scene", () => {
  using show = openLibraries();
  const additions = Array.from(
    { length: LIMITS.scenes },
    (_, index) => ({ content: sceneContent({ label: `S${index}` }) }),
  );
  show.repository.transact((change) => show.scenes.insert(change, additions));
  assert.throws(() => show.scenes.duplicate("s0"), /at most 1000 scenes/);
});

Deno.test("A preset knows the scenes that use it, however they name it", () => {
  using show = openLibraries();
  const preset = show.presets.create({ label: "Red" });
  for (const name of [0, "0", "RL:red", " red ", "other"]) {
    show.scenes.create({ label: "S", actions: [usePreset(name)] });
  }
  assert.deepEqual(show.scenes.usingPreset(preset).map(({ id }) => id), [0, 1, 2, 3]);
});

Deno.test("An exported scene brings its presets to another show and overwrites nothing there", () => {
  using from = openLibraries();
  using to = openLibraries();
  from.presets.create({ label: "Go", params: GREEN });
  from.presets.create({ label: "Stop", params: RED });
  from.presets.create({ label: "Unused" });
  from.scenes.create({ label: "Start", actions: [usePreset(0), usePreset("stop"), usePreset(9)] });
  to.presets.create({ label: "Stop", params: RED });
  to.presets.create({ label: "Go", params: RED });

  const { scene, added_presets } = importScene(
    to,
    JSON.parse(JSON.stringify(exportScene(from, "start"))),
  );
  assert.deepEqual(added_presets.map(({ key, params }) => [key, params.color1]), [[
    "go_2",
    GREEN.color1,
  ]]);
  const references = scene.actions.map((action) => "params" in action && action.params.presetId);
  assert.deepEqual(references, ["RL:go_2", "RL:stop", "missing: 9"]);
});

Deno.test("A scene file with a fault adds nothing", () => {
  using show = openLibraries();
  const file = {
    format: "racelink-scene",
    version: 1,
    scene: { label: "S", actions: [usePreset(0)] },
  };
  const presets = [{ id: 0, key: "p", label: "P", params: { speed: 999 } }];
  assert.throws(() => importScene(show, { ...file, presets }), /speed must be/);
  assert.throws(() => importScene(show, { ...file, version: 2 }), /newer RaceLink/);
  for (const other of [{ scenes: [] }, [], "text", null]) {
    assert.throws(() => importScene(show, other), /not a RaceLink scene file/);
  }
  assert.deepEqual([show.scenes.list(), show.presets.list()], [[], []]);
});

Deno.test("The starter show is installed once and passes the scene check", () => {
  using show = openLibraries();
  assert.deepEqual([installStarterShow(show), installStarterShow(show)], [true, false]);
  const scenes = show.scenes.list();
  assert.deepEqual(scenes.map(({ key }) => key), [
    "idle",
    "staging",
    "start",
    "cascade",
    "finish",
    "caution",
    "safety_stop",
  ]);
  const context = world(gates(9), { presets: show.presets.list() });
  for (const scene of scenes) {
    assert.deepEqual(
      assessScene(scene, context, show.repository.setting(GROUPS)).report.warnings,
      [],
      scene.key,
    );
  }
});
