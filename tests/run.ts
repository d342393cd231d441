// Runs the tests and closes with one line of totals. Arguments go to `deno test`, so
// `deno task test tests/protocol` runs one folder. Without any, the files run in batches.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeBatches } from "./support/batches.ts";
import { closingLine, tally } from "./support/tally.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Many tests mostly wait, for a browser or a real clock, so a small machine runs more than its cores. */
const JOBS = Deno.env.get("DENO_JOBS") ?? String(Math.max(navigator.hardwareConcurrency, 4));

async function deno(...args: string[]): Promise<boolean> {
  const command = new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    stdin: "null",
    env: { DENO_JOBS: JOBS },
  });
  return (await command.spawn().status).success;
}

async function runTests(args: string[]): Promise<{ report: string; succeeded: boolean }> {
  // Fetched up front, so that no test spends its time limit on a download.
  if (!await deno("install", "--quiet")) return { report: "", succeeded: false };
  const folder = await Deno.makeTempDir({ prefix: "racelink-tests-" });
  const reportPath = join(folder, "report.xml");
  try {
    const flags = ["-A", "--no-check", "--parallel", `--junit-path=${reportPath}`];
    await Deno.writeTextFile(reportPath, "");
    const chosen = args.length > 0 ? args : writeBatches(ROOT, folder);
    const succeeded = await deno("test", ...flags, ...chosen);
    return { report: await Deno.readTextFile(reportPath), succeeded };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const skipsFail = Deno.env.get("CI") === "true";
const totals = tally({ ...await runTests(Deno.args), skipsFail });
for (const title of totals.skippedTitles) {
  console.log(`${skipsFail ? "Skipped, which fails in CI" : "Skipped"}: ${title}`);
}
console.log(closingLine(totals));
Deno.exit(totals.failed > 0 ? 1 : 0);
