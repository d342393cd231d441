import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ROOT } from "./support/host_process.ts";

/** Lowest first: each may import only from those before it. */
const TIERS = [
  "protocol",
  ...[
    "base",
    "state",
    "wled",
    "radio",
    "scenes",
    "fleet",
    "show",
    "networks",
    "race",
    "messages",
    "commissioning",
    "lights",
    "live",
    "ota",
    "control",
    "dmx",
    "matter",
    "storage",
    "access",
    "doctor",
    "simulator",
    "assembly",
    "host.ts",
  ]
    .map((name) => `services/${name}`),
  "routes",
  "cli",
  "main.ts",
];

const imports = globSync(["{protocol,services,routes,cli}/**/*.ts", "main.ts"], { cwd: ROOT })
  .flatMap((file) =>
    [...Deno.readTextFileSync(join(ROOT, file)).matchAll(/(?:\bfrom |\bimport[( ])"([^"\s]+)"/g)]
      .map(
        ([, name]) => (
          { file, target: name!.startsWith(".") ? join(dirname(file), name!) : name! }
        ),
      )
  );
const tierOf = (path: string) =>
  TIERS.findIndex((tier) => path === tier || path.startsWith(`${tier}/`));
const importersOf = (
  pattern: RegExp,
) => [...new Set(imports.filter(({ target }) => pattern.test(target)).map(({ file }) => file))];

Deno.test("Imports point one way: from routes to services to protocol", () => {
  assert.ok(imports.length > 500);
  assert.deepEqual(imports.filter(({ file }) => tierOf(file) < 0), []);
  assert.deepEqual(imports.filter(({ file, target }) => tierOf(target) > tierOf(file)), []);
});

/** Each circle as the files along it. Type imports count. */
function circlesIn(edges: typeof imports): string[][] {
  const byFile = Map.groupBy(edges, ({ file }) => file);
  const seen = new Set<string>();
  const visit = (file: string, path: string[]): string[][] => {
    if (path.includes(file)) return [path.slice(path.indexOf(file))];
    if (seen.has(file)) return [];
    seen.add(file);
    return (byFile.get(file) ?? []).flatMap(({ target }) => visit(target, [...path, file]));
  };
  return [...byFile.keys()].flatMap((file) => visit(file, []));
}

Deno.test("No files import each other in a circle", () => {
  assert.deepEqual(circlesIn(imports), []);
  const backwards = { file: "services/base/clock.ts", target: "services/host.ts" };
  assert.notDeepEqual(circlesIn([...imports, backwards]), []);
});

Deno.test("A feature's pages have one way in, and the machinery knows no feature", () => {
  const folderOf = (path: string) => path.match(/^routes\/ui\/(\w+)\//)?.[1];
  const isFeature = (folder?: string) => folder && !["machinery", "shared"].includes(folder);
  const intoFeatures = imports.filter(({ file, target }) =>
    isFeature(folderOf(target)) && folderOf(file) !== folderOf(target)
  );
  assert.ok(intoFeatures.length > 10);
  assert.deepEqual(
    intoFeatures.filter(({ file, target }) =>
      dirname(file) !== "routes/ui" || basename(target, ".ts") !== folderOf(target)
    ),
    [],
  );
});

Deno.test("The protocol does no I/O, and services know no HTTP framework", () => {
  assert.deepEqual(
    imports.filter(({ file, target }) => tierOf(file) === 0 && tierOf(target) !== 0),
    [],
  );
  assert.deepEqual(importersOf(/^@?hono/).filter((file) => !file.startsWith("routes/")), []);
});

Deno.test("The SQLite driver and the server packages are each known to one file", () => {
  assert.deepEqual(importersOf(/^node:sqlite$/), ["services/state/database.ts"]);
  assert.deepEqual(importersOf(/^@hono\/node-/), ["routes/server.ts"]);
});
