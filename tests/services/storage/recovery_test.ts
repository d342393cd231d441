import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { SCENES } from "../../../services/scenes/records.ts";
import { shippedMigrations } from "../../../services/state/database.ts";
import { defineSetting } from "../../../services/state/tables.ts";
import { NOTICES } from "../../../services/storage/notices.ts";
import { dataFolder } from "./data_folder.ts";

const MARK = defineSetting("show", "test_mark", "");
const HOUR_MS = 3_600_000;
const NEXT_FORMAT = [...shippedMigrations(), "CREATE TABLE later (id INTEGER)"];

const othersAccess = (path: string) =>
  Deno.build.os === "windows" ? 0 : Deno.statSync(path).mode! & 0o077;

const DAMAGE = {
  "overwritten at its start": (bytes: Uint8Array) => bytes.fill(7, 0, 200),
  "overwritten in the middle": (bytes: Uint8Array) => bytes.fill(7, 8192, 20_000),
  "changed in its index alone": (bytes: Uint8Array) => {
    const text = Buffer.from(bytes).toString("latin1");
    return new Uint8Array(Buffer.from(text.replace(/(?<=scenesall_re)d(?!\{)/g, "e"), "latin1"));
  },
  "cut short": (bytes: Uint8Array) => bytes.slice(0, 10_000),
  "cut to nothing": () => new Uint8Array(),
};

for (const [how, damage] of Object.entries(DAMAGE)) {
  Deno.test(`A database ${how} is set aside for the newest good snapshot`, () => {
    using folder = dataFolder("reference-data");
    {
      using storage = folder.open();
      for (const mark of ["old", "good", "spoilt"]) {
        storage.repository.put(MARK, mark);
        const path = storage.snapshots.pathOf(storage.shows.snapshot("manual"));
        if (mark === "spoilt") Deno.writeFileSync(path, damage(Deno.readFileSync(path)));
      }
    }
    const damaged = damage(Deno.readFileSync(folder.path("racelink.db")));
    Deno.writeFileSync(folder.path("racelink.db"), damaged);
    using storage = folder.open();
    assert.equal(storage.repository.setting(MARK), "good");
    assert.equal(storage.repository.list(SCENES).length, 45);
    assert.match(storage.repository.get(NOTICES, "recovery")!.text, /started from the snapshot/);
    assert.equal(othersAccess(folder.path("racelink.db")), 0);
    const aside = [...Deno.readDirSync(folder.dir)].find(({ name }) => name.includes("damaged"));
    assert.deepEqual(Deno.readFileSync(folder.path(aside!.name)), damaged);
  });
}

Deno.test("With no snapshot the host starts afresh and keeps every damaged file", () => {
  using folder = dataFolder();
  for (const text of ["first", "second"]) {
    Deno.writeTextFileSync(folder.path("racelink.db"), text.repeat(100));
    using storage = folder.open();
    assert.match(storage.repository.get(NOTICES, "recovery")!.text, /no good snapshot/);
    assert.equal(othersAccess(folder.path("racelink.db-wal")), 0);
  }
  const aside = [...Deno.readDirSync(folder.dir)].filter(({ name }) => name.includes("damaged"));
  assert.equal(aside.length, 2);
});

Deno.test("A migration is preceded by a snapshot, and the older version refuses the result", () => {
  using folder = dataFolder("format_1");
  {
    using storage = folder.open({ migrations: NEXT_FORMAT });
    assert.deepEqual(storage.snapshots.list().map(({ reason }) => reason), ["migration"]);
  }
  const before = Deno.readFileSync(folder.path("racelink.db"));
  assert.throws(() => folder.open(), /written by a newer RaceLink/);
  assert.deepEqual(Deno.readFileSync(folder.path("racelink.db")), before);
});

Deno.test("Snapshots come daily, hourly after a change and at a stop, and a few are kept", async () => {
  using folder = dataFolder();
  const storage = folder.open();
  const count = (kind: string) => storage.snapshots.list().filter((s) => s.reason === kind).length;
  storage.start();
  await folder.clock.advance(5 * HOUR_MS);
  assert.deepEqual([count("daily"), count("hourly")], [1, 0]);
  for (let day = 0; day < 9; day++) {
    storage.repository.put(MARK, `day ${day}`);
    await folder.clock.advance(24 * HOUR_MS);
  }
  storage.repository.put(MARK, "last");
  storage.close();
  assert.deepEqual([count("daily"), count("hourly"), count("stop")], [7, 3, 1]);
});

Deno.test("A regular snapshot waits until no cue is near", async () => {
  using folder = dataFolder();
  using storage = folder.open();
  storage.start(() => folder.clock.now() < 60_000);
  await folder.clock.advance(59_000);
  assert.equal(storage.snapshots.list().length, 0);
  await folder.clock.advance(5000);
  assert.equal(storage.snapshots.list().length, 1);
});
