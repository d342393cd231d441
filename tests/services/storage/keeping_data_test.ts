import assert from "node:assert/strict";
import { LIMITS } from "../../../services/base/limits.ts";
import { createLog } from "../../../services/base/log.ts";
import {
  MQTT_PASSWORD,
  MQTT_SETTINGS,
  parseBrokerUrl,
} from "../../../services/control/settings.ts";
import { SCENES } from "../../../services/scenes/records.ts";
import { defineTable } from "../../../services/state/tables.ts";
import { readFleetCsv } from "../../../services/storage/fleet_csv.ts";
import { NOTICES } from "../../../services/storage/notices.ts";
import { backUpReadOnly } from "../../../services/storage/read_only_backup.ts";
import { testHost } from "../../support/test_host.ts";
import { dataFolder } from "./data_folder.ts";

const bytesOf = (text: string) => new TextEncoder().encode(text);
const holds = (path: string, text: string) => Deno.readTextFileSync(path).includes(text);

Deno.test("A missing database gives way to the newest snapshot, which holds no password", () => {
  using folder = dataFolder("reference-data");
  {
    using storage = folder.open();
    storage.repository.put(MQTT_PASSWORD, "hunter2");
    assert.ok(!holds(storage.snapshots.pathOf(storage.shows.snapshot("manual")), "hunter2"));
  }
  Deno.removeSync(folder.path("racelink.db"));
  using storage = folder.open();
  assert.equal(storage.repository.list(SCENES).length, 45);
  assert.match(storage.repository.get(NOTICES, "recovery")!.text, /was missing, so .* snapshot/);
});

Deno.test("A snapshot from before loses its password, and still restores", async () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  storage.repository.put(MQTT_PASSWORD, "hunter2");
  const snapshot = storage.shows.snapshot("manual");
  const path = storage.snapshots.pathOf(snapshot);
  Deno.removeSync(path);
  storage.repository.database.copyTo(path);
  assert.ok(holds(path, "hunter2"));
  storage.start();
  await folder.clock.advance(3000);
  assert.ok(!holds(path, "hunter2"));
  storage.shows.restoreSnapshot(snapshot.id);
  assert.equal(storage.repository.setting(MQTT_PASSWORD), "hunter2");
});

Deno.test("A backup is made without writing to the data folder, from whatever is sound there", () => {
  using folder = dataFolder("reference-data");
  using scratch = dataFolder();
  const sceneCount = () => {
    const listing = () => [...Deno.readDirSync(folder.dir)].map(({ name }) => name);
    const before = listing();
    const options = { dataDir: folder.dir, clock: folder.clock, log: createLog("error") };
    const { records } = JSON.parse(backUpReadOnly(options, scratch.dir));
    assert.deepEqual([listing(), [...Deno.readDirSync(scratch.dir)]], [before, []]);
    return records["show/scenes"].length;
  };
  assert.equal(sceneCount(), 45);
  {
    using storage = folder.open();
    const [first, second] = storage.repository.list(SCENES);
    storage.repository.transact((transaction) => transaction.delete(SCENES, first!.key));
    storage.shows.snapshot("manual");
    storage.repository.transact((transaction) => transaction.delete(SCENES, second!.key));
  }
  assert.equal(sceneCount(), 43);
  Deno.writeTextFileSync(folder.path("racelink.db"), "spoilt".repeat(100));
  assert.equal(sceneCount(), 44);
});

Deno.test("A show stops growing where its backup would no longer be taken back", () => {
  const FILLER = defineTable<{ id: string; data: unknown }>("show", "filler", ({ id }) => id);
  for (const data of ["é".repeat(2 ** 20), Array(LIMITS.fileValues / 16).fill(0)]) {
    using folder = dataFolder();
    using storage = folder.open();
    const { repository, shows } = storage;
    assert.throws(() => {
      for (let id = 0; id < 20; id++) repository.put(FILLER, { id: `${id}`, data });
    }, /too large to restore/);
    assert.equal(repository.list(FILLER).length, 14);
    repository.put(FILLER, { id: "small", data: 1 });
    const backup = bytesOf(shows.backup().text);
    assert.ok(backup.length < LIMITS.uploadBytes);
    shows.restore(backup);
    repository.transact((transaction) => transaction.delete(FILLER, "0"));
    repository.put(FILLER, { id: "again", data });
  }
});

Deno.test("Empty rows of a spreadsheet cost nothing and keep the numbering; short ones are counted", () => {
  const read = (rows: string) =>
    readFleetCsv(bytesOf(`address,name,group\n02AABB000001,Start,\n${rows}`), {
      devices: [],
      groups: [],
    });
  for (const row of ["\n", ",\n", ' ,""\n']) {
    assert.deepEqual(read(row.repeat(200_000)).unknown, ["02AABB000001"]);
    assert.throws(() => read(`${row.repeat(100_000)}nonsense`), /Line 100003: "nonsense"/);
  }
  assert.throws(() => read("a\n".repeat(400_000)), /more than 2500 rows/);
});

Deno.test("A broker's password may hold any sign, and is in no answer", async () => {
  for (const password of ["12/ab", "a/b@c", "a?b#c", "a://b", "/", "a:b c", "100%"]) {
    for (const scheme of ["mqtt://", ""]) {
      assert.deepEqual(parseBrokerUrl(`${scheme}me:${password}@127.0.0.1:1`), {
        url: "mqtt://127.0.0.1:1",
        username: "me",
        password,
      });
    }
  }
  await using t = await testHost();
  const misread = { ...MQTT_SETTINGS.fallback, url: "mqtt://me:12/ab@127.0.0.1:1" };
  t.host.repository.put(MQTT_SETTINGS, misread);
  await t.restart();
  const { mqtt } = await t.get("/control");
  assert.deepEqual([mqtt.url, mqtt.username, mqtt.has_password], [
    "mqtt://127.0.0.1:1",
    "me",
    true,
  ]);
});
