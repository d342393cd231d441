import assert from "node:assert/strict";
import { PRESETS, SCENES } from "../../../services/scenes/records.ts";
import { shippedMigrations } from "../../../services/state/database.ts";
import { DEVICES, GROUPS } from "../../../services/state/fleet_records.ts";
import { defineSetting } from "../../../services/state/tables.ts";
import { formatBackup } from "../../../services/storage/backup_file.ts";
import { PRESET_FILES } from "../../../services/wled/preset_files.ts";
import { dataFolder, fixture } from "./data_folder.ts";

const TOKEN = defineSetting("secret", "test_token", "");
const encode = (text: string) => new TextEncoder().encode(text);

Deno.test("A backup carries the whole show and no secret to another machine", () => {
  using first = dataFolder("reference-data");
  using second = dataFolder();
  using source = first.open();
  using target = second.open();
  source.repository.put(TOKEN, "hunter2");
  target.repository.put(TOKEN, "mine");
  const { text } = source.shows.backup();
  assert.ok(!text.includes("hunter2"));
  target.shows.restore(encode("\uFEFF" + JSON.stringify(JSON.parse(text), null, 2)));
  assert.deepEqual(target.repository.dump("show"), source.repository.dump("show"));
  assert.equal(target.repository.setting(TOKEN), "mine");
});

Deno.test("A cut, edited, foreign or newer backup is refused and changes nothing", () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  const { text } = storage.shows.backup();
  const before = [storage.repository.dump("show"), storage.snapshots.list()];
  for (
    const [file, expected] of [
      [text.slice(0, 5000), /damaged at line 1, column/],
      [text.replace('"groupId":1', '"groupId":"x"'), /changed or damaged/],
      ['{"scenes":[]}', /not a RaceLink backup/],
      ["SQLite format 3", /not a RaceLink backup/],
      [text.replace(/"version":\d+/, '"version":99'), /newer RaceLink/],
    ] as const
  ) assert.throws(() => storage.shows.restore(encode(file)), expected);
  assert.deepEqual([storage.repository.dump("show"), storage.snapshots.list()], before);
});

Deno.test("A backup with a true checksum is refused if one record is unusable", () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  const records = storage.repository.dump("show");
  const scene = storage.repository.get(SCENES, "all_red");
  for (
    const [{ collection }, entry, expected] of [
      [GROUPS, ["value", null], /"value" of show.groups has a wrong value/],
      [DEVICES, ["A", { addr: "A", name: 5 }], /"A" of show.devices has a wrong name/],
      [SCENES, ["other", scene], /filed under a wrong key/],
      [SCENES, ["all_red", { ...scene, actions: [{ kind: "rl_preset" }] }], /wrong actions/],
    ] as const
  ) {
    const spoiled = { ...records, [collection]: [[...entry] as [string, unknown]] };
    const file = encode(formatBackup({ name: "", version: 1, records: spoiled }, 0));
    assert.throws(() => storage.shows.restore(file), expected);
  }
  assert.deepEqual(storage.repository.dump("show"), records);
});

Deno.test("A restore that runs out of disk leaves the show as it was", () => {
  using first = dataFolder("reference-data");
  using second = dataFolder();
  using source = first.open();
  using target = second.open();
  target.repository.database.pragma("max_page_count = 5");
  assert.throws(() => target.shows.restore(encode(source.shows.backup().text)), /Could not/);
  assert.deepEqual(target.repository.dump("show"), {});
});

Deno.test("The snapshot taken before a restore undoes it", () => {
  using folder = dataFolder();
  using storage = folder.open();
  const empty = encode(storage.shows.backup().text);
  storage.importFolder(fixture("reference-data"));
  const full = storage.repository.dump("show");
  const snapshot = storage.shows.restore(empty);
  assert.deepEqual(storage.repository.dump("show"), {});
  storage.shows.restoreSnapshot(snapshot.id);
  assert.deepEqual(storage.repository.dump("show"), full);
});

Deno.test("Named shows keep their own records across switches and restarts", () => {
  using folder = dataFolder("reference-data");
  {
    using storage = folder.open();
    storage.shows.switchTo(storage.shows.create("Hall", { copy: true }).id);
    storage.repository.transact((transaction) => transaction.delete(SCENES, "all_red"));
    assert.throws(() => storage.shows.create("hall", { copy: false }), /already a show named/);
  }
  using storage = folder.open();
  const { shows, repository } = storage;
  const hall = shows.current;
  assert.deepEqual([hall.name, repository.list(SCENES).length], ["Hall", 44]);
  assert.throws(() => shows.remove(hall.id), /current show cannot be deleted/);
  shows.switchTo("first");
  assert.equal(repository.list(SCENES).length, 45);
  shows.remove(hall.id);
  assert.deepEqual(shows.list().map(({ name }) => name), ["My track"]);
  shows.restoreSnapshot(storage.snapshots.list()[0]!.id);
  assert.deepEqual(shows.list().map(({ name }) => name), ["Hall", "My track"]);
});

Deno.test("An older backup goes through the database's migrations", () => {
  using folder = dataFolder();
  const rename = `UPDATE records SET value = json_set(value, '$.name', 'Migrated')
    WHERE collection = 'show/devices'`;
  using storage = folder.open({ migrations: [...shippedMigrations(), rename] });
  storage.shows.restore(Deno.readFileSync(fixture("format_1/backup.json")));
  assert.equal(storage.repository.get(DEVICES, "A0B0C0110001")?.name, "Migrated");
});

// These two fixtures are never made again: every later version must open them as they are.
for (const source of ["database", "backup"]) {
  Deno.test(`A ${source} of the first format opens with its whole show`, () => {
    using folder = dataFolder(source === "database" ? "format_1" : undefined);
    using storage = folder.open();
    const { repository, shows } = storage;
    if (source === "backup") shows.restore(Deno.readFileSync(fixture("format_1/backup.json")));
    const counts = [DEVICES, SCENES, PRESETS, PRESET_FILES]
      .map((table) => repository.list<unknown>(table).length);
    assert.deepEqual(counts, [12, 45, 8, 1]);
    assert.equal(repository.setting(GROUPS)[1]?.name, "Start Gate");
    assert.equal(repository.get(SCENES, "all_red")?.actions[0]?.kind, "rl_preset");
  });
}
