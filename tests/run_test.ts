import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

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
