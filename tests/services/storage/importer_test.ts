import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { REMEMBERED_PORTS } from "../../../services/networks/remembered_ports.ts";
import { NEXT_SCENE_ID, PRESETS, SCENES } from "../../../services/scenes/records.ts";
import { DEVICES, GROUPS, newDevice } from "../../../services/state/fleet_records.ts";
import { NOTICES } from "../../../services/storage/notices.ts";
import { MAX_SAVED_SHOWS } from "../../../services/storage/saved_shows.ts";
import { PRESET_FILES, SELECTED_PRESET_FILE } from "../../../services/wled/preset_files.ts";
import { dataFolder, fixture } from "./data_folder.ts";

const FILES = ["scenes.json", "rl_presets.json", "standalone_config.json"];
const original = (name: string) => Deno.readTextFileSync(fixture(`reference-data/${name}`));

function importFiles(files: Record<string, unknown>) {
  using folder = dataFolder();
  for (const [name, json] of Object.entries(files)) folder.write(name, json);
  using storage = folder.open({ importsOnFirstStart: false });
  const { repository } = storage;
  return {
    ...storage.importFolder(folder.dir),
    scenes: repository.list(SCENES),
    presets: repository.list(PRESETS),
    devices: repository.list(DEVICES),
    groups: repository.setting(GROUPS).map(({ name }) => name),
    ports: repository.setting(REMEMBERED_PORTS),
    nextSceneId: repository.setting(NEXT_SCENE_ID),
  };
}

const importOptions = (options: unknown) => importFiles({ "standalone_config.json": { options } });

Deno.test("The first start imports the Python host's folder and leaves its files untouched", () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  const { repository } = storage;
  assert.equal(
    repository.get(NOTICES, "import")?.text,
    "Imported 12 devices, 10 groups, 8 presets, 45 scenes, 1 WLED presets file from the Python host.",
  );
  for (const [table, file, list] of [[SCENES, 0, "scenes"], [PRESETS, 1, "presets"]] as const) {
    for (const stored of JSON.parse(original(FILES[file]!))[list]) {
      const { id, label, created } = repository.get<typeof stored>(table, stored.key);
      assert.deepEqual([id, label, created], [stored.id, stored.label, stored.created]);
    }
  }
  const blocks = repository.get(DEVICES, "A0B0C0550002");
  assert.deepEqual(blocks?.specials, { startblock_slots: 4, startblock_first_slot: 5 });
  assert.equal(repository.setting(GROUPS)[blocks.groupId]?.name, "Start Blocks");
  assert.ok(repository.get(PRESET_FILES, repository.setting(SELECTED_PRESET_FILE)));
  for (const name of FILES) assert.equal(Deno.readTextFileSync(folder.path(name)), original(name));
});

Deno.test("A show that was emptied is not imported again", () => {
  using folder = dataFolder("reference-data");
  {
    using storage = folder.open();
    storage.shows.switchTo(storage.shows.create("Empty", { copy: false }).id);
  }
  using storage = folder.open();
  assert.equal(storage.repository.list(SCENES).length, 0);
});

Deno.test("Files that an editor saved as UTF-16 with CRLF give the same show", () => {
  using folder = dataFolder();
  for (const name of FILES) {
    const text = "\uFEFF" + original(name).replaceAll("\n", "\r\n");
    Deno.writeFileSync(folder.path(name), Buffer.from(text, "utf16le"));
  }
  using storage = folder.open();
  assert.match(storage.repository.get(NOTICES, "import")!.text, /12 devices.*8 presets, 45 scenes/);
});

Deno.test("A damaged file imports nothing, is named with its position, and is tried again", () => {
  using folder = dataFolder("reference-data");
  Deno.writeTextFileSync(folder.path("scenes.json"), original("scenes.json").slice(0, 100));
  {
    using storage = folder.open();
    assert.match(
      storage.repository.get(NOTICES, "import")!.text,
      /scenes.json is damaged at line 7/,
    );
    assert.deepEqual(storage.repository.dump("show"), {});
  }
  Deno.writeTextFileSync(folder.path("scenes.json"), original("scenes.json"));
  using storage = folder.open();
  assert.equal(storage.repository.list(SCENES).length, 45);
});

Deno.test("An import that fails at its last file changes nothing", () => {
  using source = dataFolder("reference-data");
  using folder = dataFolder();
  using storage = folder.open();
  source.write("scenes.json", { scenes: "none" });
  assert.throws(() => storage.importFolder(source.dir), /scenes.json has no "scenes" list/);
  assert.throws(() => storage.importFolder(folder.dir), /not a data folder of the Python host/);
  assert.deepEqual(storage.repository.dump("show"), {});
});

Deno.test("An import on demand keeps other devices, and can be undone from its snapshot", () => {
  using folder = dataFolder();
  using storage = folder.open();
  const own = newDevice({ addr: "112233445566", type: 12, groupId: 1 });
  storage.repository.put(DEVICES, own);
  storage.importFolder(fixture("reference-data"));
  assert.equal(storage.repository.get(DEVICES, own.addr)?.groupId, 0);
  storage.shows.restoreSnapshot(storage.snapshots.list()[0]!.id);
  assert.deepEqual(storage.repository.list(DEVICES), [own]);
});

Deno.test("An import keeps the show that was there, whole and under a name that it reports", () => {
  using source = dataFolder();
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  const before = storage.repository.dump("show");
  source.write("scenes.json", { scenes: [{ key: "go", label: "Go" }] });
  assert.match(storage.importFolder(source.dir).notes[0]!, /"My track \(before import\)"/);
  assert.match(storage.importFolder(source.dir).notes[0]!, /"My track \(before import 2\)"/);
  assert.equal(storage.repository.list(SCENES).length, 1);
  storage.shows.switchTo(storage.shows.list().find(({ name }) => name.endsWith("import)"))!.id);
  assert.deepEqual(storage.repository.dump("show"), before);

  while (storage.shows.list().length < MAX_SAVED_SHOWS) {
    storage.shows.create(`Show ${storage.shows.list().length}`, { copy: false });
  }
  assert.throws(() => storage.importFolder(source.dir), /at most 20 shows/);
  assert.deepEqual(storage.repository.dump("show"), before);
});

Deno.test("The Python host's serial ports are remembered, in either spelling", () => {
  for (
    const [options, ports] of [
      [{ psi_comms_port: "/dev/ttyAMA0" }, ["/dev/ttyAMA0"]],
      [{ rl_comms_port: "COM3, COM4", psi_comms_port: "COM1" }, ["COM3", "COM4"]],
      [{ rl_comms_port: "", psi_comms_port: "COM1" }, ["COM1"]],
      [{ rl_comms_port: "tcp://127.0.0.1:1", psi_comms_port: null }, []],
    ]
  ) assert.deepEqual(importOptions(options).ports, ports);
});

Deno.test("An unreadable action is kept, disabled, beside the scene's other actions", () => {
  const odd = { kind: "confetti", amount: 3 };
  const actions = [{ kind: "delay", ms: 250 }, odd, { kind: "sync" }];
  const { scenes, notes } = importFiles({
    "rl_scenes.json": { version: 1, scenes: [{ key: "go", label: "Go", actions }] },
    "scenes.json": { scenes: [{ key: "stale", label: "Stale" }] },
  });
  assert.deepEqual(scenes.map(({ key }) => key), ["go"]);
  const [delay, disabled, sync] = scenes[0]!.actions;
  assert.deepEqual([delay, sync], [{ kind: "delay", duration_ms: 250 }, { kind: "sync" }]);
  assert.deepEqual(disabled?.kind === "disabled" && disabled.original, odd);
  assert.match(notes.join(), /"Go": action 2: disabled/);
});

Deno.test("Missing and repeated ids and keys are filled in without losing a scene", () => {
  const { scenes, nextSceneId, notes } = importFiles({
    "scenes.json": {
      next_id: 1,
      scenes: [{ key: "a", label: "A" }, { id: 0, key: "a", label: "B" }, null, { label: "C 1" }],
    },
  });
  assert.deepEqual(scenes.map(({ id, key }) => [id, key]), [[0, "a"], [1, "a_2"], [3, "c_1"]]);
  assert.equal(nextSceneId, 4);
  assert.equal(notes.length, 2);
});

Deno.test("The oldest fleet lists are read from Python notation with their old spellings", () => {
  const { devices, groups } = importOptions({
    rl_device_config: `[{'addr': 'a0:b0:c0:55:00:01', 'type': 50, 'name': "Pilot's (None) S\\xfcd",
      'groupId': 1, 'startblock_slots': 4, 'link_error': None, 'online': True},]`,
    rl_groups_config:
      '[{"name": "Unconfigured"}, {"name": "Gr\\u00fcn"}, {"name": "All WLED Nodes"}]',
  });
  assert.deepEqual(groups, ["Unconfigured", "Grün"]);
  assert.deepEqual(devices, [newDevice({
    addr: "A0B0C0550001",
    type: 50,
    name: "Pilot's (None) Süd",
    groupId: 1,
    specials: { startblock_slots: 4, startblock_first_slot: 1 },
  })]);
});

Deno.test("A built-in entry in mid-list does not part devices from their groups", () => {
  const groups = ["All WLED Nodes", "Unconfigured", "Start"].map((name) => ({ name }));
  for (const groupId of [1, 2]) {
    const devices = [{ addr: "A0B0C0110001", dev_type: 12, groupId }];
    const imported = importOptions({ rl_state_v1: { devices, groups } });
    assert.deepEqual([imported.devices[0]?.groupId, imported.groups[groupId]], [groupId, "Start"]);
  }
});

Deno.test("A newer host's networks come in, and a device in no real group is reported", () => {
  const rf_config = {
    freq_hz: 868_300_000,
    bw_khz_x10: 1250,
    sf: 7,
    cr_den: 5,
    sync_word: 18,
    tx_power_dbm: 14,
    preamble: 8,
  };
  const networks = [{ id: "far", name: "Far side", gateway_mac: "AABBCC000001", rf_config }];
  const devices = [{ addr: "A0B0C0110001", name: "G", groupId: 255, network_id: "far" }];
  const imported = importFiles({
    "rl_standalone_config.json": {
      port: 6000,
      options: { rl_state_v1: { schema_version: 2, networks, devices, groups: [] } },
    },
  });
  assert.equal(imported.summary, "1 device, 1 network");
  assert.equal(imported.devices[0]?.networkId, "far");
  assert.deepEqual(imported.notes, ['"G" is now unconfigured: there is no group 255']);
  assert.match(imported.advice.join(), /--port 6000/);
});

Deno.test("A file whose encoding was guessed comes in with a note that shows the guess", () => {
  using folder = dataFolder();
  const scenes = '{"scenes": [\n{"label": "\xd1\xf2\xe0\xf0\xf2", "key": "a"}]}';
  Deno.writeFileSync(folder.path("scenes.json"), Buffer.from(scenes, "latin1"));
  using storage = folder.open({ importsOnFirstStart: false });
  const { summary, notes } = storage.importFolder(folder.dir);
  assert.equal(summary, "1 scene");
  assert.match(notes.join(), /^scenes\.json is not UTF-8, and line 2 reads "Ñòàðò"/);
});
