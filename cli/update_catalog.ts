// `deno task catalog`: regenerates the effect and palette catalog for a WLED release.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { systemClock } from "../services/base/clock.ts";
import { errorMessage } from "../services/base/errors.ts";
import { parseJsonFile } from "../services/base/text_file.ts";
import { statIfPresent } from "../services/storage/files.ts";
import {
  type CatalogFile,
  checkLists,
  formatCatalog,
  updateCatalog,
} from "../services/wled/catalog_update.ts";
import { valueAt } from "../services/wled/cfg_json.ts";
import { WledClient } from "../services/wled/http_client.ts";

const USAGE = `Usage: deno task catalog SOURCE [--release VERSION] [--catalog FILE]
SOURCE is a WLED device (http://ADDRESS) or a folder with its saved answers: eff.json,
fxdata.json, pal.json and, unless --release is given, info.json.`;

function readerFor(source: string): (name: string) => Promise<unknown> {
  if (!source.startsWith("http://")) {
    return async (name) => {
      const path = join(source, `${name}.json`);
      if (!statIfPresent(path)) throw new Error(`There is no ${path}.\n${USAGE}`);
      return parseJsonFile(await Deno.readFile(path), path);
    };
  }
  const client = new WledClient({ baseUrl: source.replace(/\/+$/, ""), clock: systemClock });
  return (name) =>
    client.getJson(`/json/${name}`).catch((cause: unknown) => {
      throw new Error(`Cannot read the catalog of ${source}: ${errorMessage(cause)}`, { cause });
    });
}

async function main(): Promise<void> {
  const shipped = fileURLToPath(new URL("../data/wled_catalog.json", import.meta.url));
  const { values, positionals: [source] } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      help: { type: "boolean", short: "h" },
      release: { type: "string" },
      catalog: { type: "string", default: shipped },
    },
  });
  if (values.help) return console.log(USAGE);
  if (source === undefined) throw new Error(USAGE);
  const read = readerFor(source);
  const lists = checkLists({
    eff: await read("eff"),
    fxdata: await read("fxdata"),
    pal: await read("pal"),
  });
  const release = values.release ?? String(valueAt(await read("info"), "ver"));
  const before: CatalogFile = JSON.parse(await Deno.readTextFile(values.catalog));
  const { file, review } = updateCatalog(before, release, lists);
  await Deno.writeTextFile(values.catalog, formatCatalog(file));
  console.log(`Wrote WLED ${release} to ${values.catalog}.`);
  console.log(`Effects that need a fresh look: ${review.length}`);
  for (const line of review) console.log(`  ${line}`);
}

try {
  await main();
} catch (error) {
  console.error(errorMessage(error));
  Deno.exitCode = 1;
}
