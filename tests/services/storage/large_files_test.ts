import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { atOnce } from "../../../services/base/steps.ts";
import { SCENES } from "../../../services/scenes/records.ts";
import { DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import type { Dump } from "../../../services/state/repository.ts";
import { formatBackup } from "../../../services/storage/backup_file.ts";
import { dataFolder } from "./data_folder.ts";

const encode = (text: string) => new TextEncoder().encode(text);
const backupOf = (records: Dump) => formatBackup({ name: "", version: 1, records }, 0);
const rows = (count: number) =>
  Array.from({ length: count }, (_, index): [string, unknown] => [`${index}`, 0]);
const dropped = (json: object) => [{ name: "file.json", bytes: encode(JSON.stringify(json)) }];

Deno.test("A backup that no host could have written is refused before it is stored", () => {
  using folder = dataFolder("reference-data");
  using storage = folder.open();
  const before = storage.repository.dump("show");
  const scene = storage.repository.get(SCENES, "all_red");
  const unsigned = (records: object) =>
    JSON.stringify({ format: "racelink-backup", version: 1, records });
  const syncs = Array(221).fill({ kind: "sync" });
  for (
    const [text, expected] of [
      [unsigned({ "show/other": rows(20_001) }), /more than 20000 records/],
      [unsigned({ [DEVICES.collection]: rows(2501) }), /more than 2500 records of show.devices/],
      [unsigned(Object.fromEntries(rows(201))), /more than 200 tables/],
      [unsigned({ "show/other": [["a", Array(600_000).fill(0)]] }), /a record of more than/],
      [backupOf({ [SCENES.collection]: [["all_red", { ...scene, actions: syncs }]] }), /actions/],
    ] as const
  ) assert.throws(() => storage.shows.restore(encode(text)), expected);
  assert.deepEqual(storage.repository.dump("show"), before);

  const manyTables = Object.fromEntries(rows(201).map(([name]) => [`show/${name}`, rows(1)]));
  storage.shows.restore(encode(backupOf(manyTables)), { maxValues: Infinity });
  assert.deepEqual(storage.repository.dump("show"), manyTables);
});

Deno.test("A checksum that is added up in steps is that of the sorted JSON", () => {
  const long = Array(5000).fill({ b: 1, a: "é" });
  const text = backupOf({
    "show/z": [["k", { y: long, x: undefined, 10: 0, 7: 0, "-1": 0 }]],
    "show/a": [],
  });
  const list = JSON.stringify(Array(5000).fill({ a: "é", b: 1 }));
  const sorted = `{"show/a":[],"show/z":[["k",{"7":0,"10":0,"-1":0,"y":${list}}]]}`;
  assert.equal(JSON.parse(text).checksum, createHash("sha256").update(sorted).digest("hex"));
});

Deno.test("A change that is made at any pause of an import is not lost", () => {
  const files = dropped({ scenes: [{ key: "new", actions: [] }] });
  for (let pause = 1;; pause++) {
    using folder = dataFolder();
    using storage = folder.open();
    const steps = storage.importFiles(files);
    for (let step = 0; step < pause; step++) if (steps.next().done) return assert.ok(pause > 4);
    storage.repository.put(DEVICES, newDevice({ addr: "02AABB000001", type: 10 }));
    atOnce(steps);
    assert.equal(storage.repository.list(DEVICES).length, 1);
    assert.equal(storage.repository.list(SCENES).length, 1);
  }
});

Deno.test("An import names the scene that is too large, and takes the others", () => {
  using folder = dataFolder();
  using storage = folder.open();
  const vast = { key: "vast", actions: [{ kind: "other", list: Array(100_000).fill(0) }] };
  const { notes } = atOnce(storage.importFiles(dropped({ scenes: [vast, { key: "small" }] })));
  assert.match(notes.join(), /"vast" was left out/);
  assert.deepEqual(storage.repository.list(SCENES).map(({ key }) => key), ["small"]);
});
