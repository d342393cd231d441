import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataFolder } from "./services/storage/data_folder.ts";
import { writeBatches } from "./support/batches.ts";
import { ROOT } from "./support/host_process.ts";

const PASSES = 'Deno.test("passes", () => {});';
const SKIPS = 'Deno.test({ name: "waits for a tool", ignore: true, fn() {} });';
const FAILS = 'Deno.test("fails", () => { throw new Error("on purpose"); });';

async function runSuite(source: string, ci: string) {
  const file = await Deno.makeTempFile({ suffix: "_test.js" });
  await Deno.writeTextFile(file, source);
  const { code, stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL("run.ts", import.meta.url)), file],
    env: { CI: ci },
  }).output();
  await Deno.remove(file);
  return [code, new TextDecoder().decode(stdout).trimEnd().split("\n").at(-1)];
}

Deno.test("The test command counts a skip, and fails it in CI", async () => {
  assert.deepEqual(await runSuite(PASSES + SKIPS, ""), [0, "1 passed, 0 failed, 1 skipped"]);
  assert.deepEqual(await runSuite(PASSES + SKIPS, "true"), [1, "1 passed, 1 failed"]);
});

Deno.test("The test command fails for a failed test and for a file that does not load", async () => {
  assert.deepEqual(await runSuite(PASSES + FAILS, ""), [1, "1 passed, 1 failed"]);
  assert.deepEqual(await runSuite('import "./missing.js";', ""), [1, "0 passed, 1 failed"]);
});

Deno.test("Every test file is in exactly one batch", () => {
  using folder = dataFolder();
  const imported = writeBatches(ROOT, folder.dir)
    .flatMap((batch) => Deno.readTextFileSync(batch).match(/file:[^"]+/g) ?? []);
  // The names that `deno test` would find by itself.
  const found = globSync("**/{*_,*.,}test.{ts,js}", { cwd: ROOT, exclude: ["dist"] });
  assert.ok(found.length > 100);
  assert.deepEqual(
    imported.map((url) => fileURLToPath(url)).sort(),
    found.map((file) => join(ROOT, file)).sort(),
  );
});
