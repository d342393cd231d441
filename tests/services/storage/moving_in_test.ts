import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { atOnce } from "../../../services/base/steps.ts";
import { BATTERY_THRESHOLDS } from "../../../services/fleet/battery.ts";
import { SCENES } from "../../../services/scenes/records.ts";
import { DEVICES, GROUPS } from "../../../services/state/fleet_records.ts";
import { NOTICES } from "../../../services/storage/notices.ts";
import { testHost } from "../../support/test_host.ts";
import { dataFolder, fixture } from "./data_folder.ts";

const EXPORT = fixture("import/rh-plugin-owner/plugin-export.json");
const OWNER = "import/rh-plugin-owner/dot-racelink";
const { rl_devices: devices, rl_groups: groups } = JSON.parse(Deno.readTextFileSync(EXPORT));
const STATE = JSON.stringify({ schema_version: 2, devices, groups });

/** A timer that is running: its rows are still in the write-ahead log. */
function runningTimer(options: Record<string, string>) {
  const folder = dataFolder();
  const timer = new DatabaseSync(folder.path("database.db"));
  timer.exec(`PRAGMA journal_mode = WAL; CREATE TABLE global_settings (
    id INTEGER NOT NULL PRIMARY KEY, option_name VARCHAR(40) NOT NULL, option_value VARCHAR)`);
  const insert = timer.prepare("INSERT INTO global_settings VALUES (NULL, ?, ?)");
  for (const row of Object.entries({ eventName: "Cup", ...options })) insert.run(...row);
  return {
    ...folder,
    timer,
    files: () =>
      [...Deno.readDirSync(folder.dir)].map(({ name }) => name).sort()
        .map((name) => ({ name, bytes: Deno.readFileSync(folder.path(name)) })),
    [Symbol.dispose]() {
      timer.close();
      folder[Symbol.dispose]();
    },
  };
}

Deno.test("A plugin owner is told that the fleet is missing, and brings it in from the running timer", () => {
  using timer = runningTimer({
    rl_state_v1: STATE,
    battery_threshold_2s_mV: "6500",
    rl_quickset_brightness: "90",
  });
  using folder = dataFolder(OWNER);
  using storage = folder.open();
  const { repository } = storage;
  const first = repository.get(NOTICES, "import")!;
  assert.equal(first.level, "warn");
  assert.match(
    first.details.join("\n"),
    /"Two" names group 2, which did not come in\n.*database\.db/,
  );

  const before = timer.files();
  for (const source of [timer.dir, timer.path("database.db")]) {
    const { summary, notes } = storage.importFolder(source);
    assert.equal(summary, "6 devices, 3 groups");
    assert.deepEqual(notes.slice(1), [
      "RaceLink has no use for these settings: rl_quickset_brightness",
    ]);
  }
  assert.deepEqual(timer.files(), before);
  assert.equal(repository.setting(GROUPS)[2]?.name, "Mid");
  assert.equal(repository.get(DEVICES, "A0B0C0100002")?.groupId, 2);
  assert.deepEqual(repository.get(SCENES, "two")?.network_scope, { mode: "auto" });
  assert.deepEqual(repository.setting(BATTERY_THRESHOLDS), { mV_2s: 6500, mV_6s: 21_000 });
});

Deno.test("Dropped files are told apart by what they hold", async () => {
  await using t = await testHost();
  const drop = (files: { name: string; bytes: Uint8Array<ArrayBuffer> }[]) => {
    const form = new FormData();
    for (const { name, bytes } of files) form.append("file", new File([bytes], name));
    return t.request("POST", "/import", form);
  };
  using timer = runningTimer({
    rl_device_config: JSON.stringify(devices).replaceAll('"', "'"),
    rl_groups_config: JSON.stringify([{ name: "All Devices (Broadcast)" }, ...groups.slice(1)]),
  });
  const scenes = { name: "a.json", bytes: Deno.readFileSync(fixture(`${OWNER}/rl_scenes.json`)) };
  const { body } = await drop([...timer.files(), scenes]);
  assert.deepEqual([body.summary, body.notes], ["6 devices, 3 groups, 1 scene", []]);
  assert.equal((await t.post("/import", Deno.readFileSync(EXPORT))).summary, "6 devices, 3 groups");

  using stranger = runningTimer({});
  const strangers = stranger.files();
  stranger.timer.exec(`DROP TABLE global_settings; CREATE VIEW global_settings AS
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n)
    SELECT i AS option_name, i AS option_value FROM n WHERE i < 0`);
  const cut = { name: "cut.db", bytes: strangers[0]!.bytes.slice(0, 70) };
  const backup = {
    name: "b",
    bytes: new TextEncoder().encode(JSON.stringify(await t.get("/backup"))),
  };
  for (
    const [files, message] of [
      [strangers, /holds nothing of RaceLink/],
      [stranger.files(), /is not a RotorHazard database/],
      [[cut], /cut\.db (cannot be read|is not a RotorHazard)/],
      [[backup], /saved by this RaceLink/],
      [[scenes, scenes], /Both/],
    ] as const
  ) {
    const refusal = await drop([...files]);
    assert.equal(refusal.status, 400);
    assert.match(refusal.body.error, message);
  }
  assert.equal((await t.get("/devices")).devices.length, 6);
});

Deno.test("A newer host's folder comes in with its scopes, thresholds and parked fleets", () => {
  using folder = dataFolder("import/newer-folder");
  Deno.writeTextFileSync(folder.path("rl_state_backups/state_20260901_100000.json"), "{");
  folder.write("scenes.json", { scenes: [] });
  using storage = folder.open();
  const { repository, shows } = storage;
  assert.partialDeepStrictEqual(repository.get(NOTICES, "import")?.details, [
    "scenes.json was not read, because rl_scenes.json has taken its place",
    "Left out: state_20260901_100000.json is damaged at line 1, column 2: it ends too early",
    "RaceLink has no use for these settings: rl_eth_autosync_interval_s",
    'A parked configuration is now the show "Other track"',
  ]);
  assert.deepEqual(repository.setting(BATTERY_THRESHOLDS), { mV_2s: 6400, mV_6s: 19_000 });
  storage.importFolder(folder.path("rl_state_backups/state_20260801_100000.json"));
  assert.deepEqual(shows.list().map(({ name }) => name), ["My track", "Other track"]);
  shows.switchTo(shows.list()[1]!.id);
  assert.deepEqual([repository.list(DEVICES).length, repository.list(SCENES).length], [4, 3]);
  shows.restore(new TextEncoder().encode(shows.backup().text));
});

Deno.test("Scenes of a host that knew no scope play everywhere", () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  assert.ok(storage.repository.list(SCENES).every((scene) => !("network_scope" in scene)));
});

Deno.test("What is left out inside an action, a group or a name gets a line", () => {
  using folder = dataFolder();
  using storage = folder.open();
  const light = { kind: "rl_effect", target: { kind: "group", value: 1 }, speed: 3 };
  const actions = [
    { ...light, memo: "x", params: { glow: 1 }, flags_override: { loud: true }, empty: null },
    { kind: "delay", ms: 5 },
    {
      kind: "offset_group",
      groups: "all",
      offset: { mode: "linear", step_ms: 5, curve: "ease" },
      children: [light, { ...light, target: { kind: "broadcast", track: "B" } }],
    },
  ];
  const long = (letter: string) => letter.repeat(257);
  const { notes } = atOnce(storage.importFiles([
    { scenes: [{ key: "a", label: "A", actions }, { key: "b", label: long("s") }] },
    { presets: [{ label: "P", flags: { force_tt0: true, hold: true } }] },
    {
      rl_devices: [{ addr: "A0B0C0100001", name: long("d"), groupId: 1 }],
      rl_groups: [{ name: "Unconfigured" }, { name: long("g"), colour: "red" }],
    },
  ].map((json, index) => ({
    name: `${index}.json`,
    bytes: new TextEncoder().encode(JSON.stringify(json)),
  }))));
  const cut = (letter: string) => `The name "${letter.repeat(60)}…" was cut to 256 characters`;
  assert.deepEqual(notes, [
    cut("d"),
    cut("g"),
    "RaceLink has no use for the groups' colour",
    'The preset "P": RaceLink has no use for its flags.hold',
    'The scene "A": action 1: RaceLink has no use for its memo, params.glow, flags_override.loud',
    'The scene "A": action 3: RaceLink has no use for its offset.curve, actions[1].target.track',
    cut("s"),
  ]);
});

Deno.test("Scenes that follow their fleet bring no warning that it is missing", () => {
  using folder = dataFolder();
  using storage = folder.open();
  storage.importFolder(EXPORT);
  assert.deepEqual(storage.importFolder(fixture(OWNER)).advice, []);
});

Deno.test("A backup with an object too large for any record is refused unread", () => {
  using folder = dataFolder();
  using storage = folder.open();
  const bytes = new TextEncoder().encode(`{${'"a":0,'.repeat(150_000)}"b":0}`);
  assert.throws(() => storage.shows.restore(bytes), /more than 150000 members/);
});
