import assert from "node:assert/strict";
import { join } from "node:path";
import { Database, shippedMigrations } from "../../../services/state/database.ts";
import { Repository } from "../../../services/state/repository.ts";
import { defineTable } from "../../../services/state/tables.ts";
import { testHost } from "../../support/test_host.ts";

const NOTES = defineTable<{ key: string; text: string }>("show", "notes", ({ key }) => key);

function tempDatabase() {
  const folder = Deno.makeTempDirSync();
  return {
    path: join(folder, "test.db"),
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

Deno.test("Records keep their order and their text through updates and a reopening", () => {
  using file = tempDatabase();
  const first = new Repository(new Database(file.path));
  const hostile = "'); DROP TABLE records; --\u0000\ud800";
  for (const key of ["b", hostile, "a"]) first.put(NOTES, { key, text: "" });
  first.put(NOTES, { key: "b", text: hostile });
  assert.equal(first.database.pragma("journal_mode"), "wal");
  first.database.close();
  const second = new Repository(new Database(file.path));
  assert.deepEqual(second.list(NOTES), first.list(NOTES));
  assert.deepEqual(second.list(NOTES).map(({ key }) => key), ["b", hostile, "a"]);
  second.database.close();
});

Deno.test("A transaction that throws stores and announces nothing", () => {
  const repository = new Repository(new Database(":memory:"));
  repository.changed.on(() => assert.fail("announced"));
  assert.throws(() =>
    repository.transact((transaction) => {
      transaction.put(NOTES, { key: "a", text: "" });
      throw new RangeError();
    }), RangeError);
  assert.deepEqual([repository.list(NOTES), repository.database.readAll()], [[], []]);
});

Deno.test("A full disk fails the request and leaves memory as it was", async () => {
  await using t = await testHost();
  const { database } = t.host.repository;
  database.pragma(`max_page_count = ${database.pragma("page_count")}`);
  let answer, saved = 0;
  while ((answer = await t.request("POST", "/scenes", { label: "x".repeat(200) })).status === 200) {
    saved++;
  }
  assert.deepEqual([answer.status, (await t.get("/scenes")).scenes.length], [507, saved]);
  assert.match(answer.body.error, /full/);
  database.pragma("max_page_count = 100000");
  assert.equal((await t.post("/scenes", { label: "After" })).scene.id, saved);
});

Deno.test("A second host on the same database is refused", () => {
  using file = tempDatabase();
  new Database(file.path).close();
  const first = new Database(file.path);
  assert.throws(() => new Database(file.path), { reason: "in_use" });
  first.close();
});

Deno.test("A migration is announced first, and one that fails leaves the old version", () => {
  using file = tempDatabase();
  new Database(file.path).close();
  const versions: number[] = [];
  const open = (...more: string[]) =>
    new Database(file.path, {
      migrations: [...shippedMigrations(), ...more],
      beforeMigration: (_, from) => versions.push(from),
    });
  assert.throws(() => open("CREATE TABLE extra (a)", "NOT SQL"), /syntax/);
  open("CREATE TABLE extra (a)").close();
  assert.deepEqual(versions, Array(2).fill(shippedMigrations().length));
  assert.throws(() => open(), { reason: "newer" });
});
