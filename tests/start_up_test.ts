// What the host loads before it answers, judged by the module graph. See CONTRIBUTING.md.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { ROOT } from "./support/host_process.ts";

const PACKAGES_AT_START = [
  "@hono/node-server",
  "any-ascii",
  "hono",
  "valibot",
];
const ON_FIRST_USE = [
  /^routes\/ui\/(?!machinery\/(presses|format)|shared\/(outcomes|safety_presses))/,
  /^routes\/api\/(endpoints|openapi)\.ts/,
  /^services\/simulator\//,
  /^services\/ota\/\w+\//,
  /^services\/storage\/(importer|backup_file|undo\/|import\/(?!file_names))/,
  /^services\/(wled|commissioning)\//,
  /^services\/networks\/(channel_change|channel_scan|borrowed_gateway)/,
  /^services\/control\/(mqtt_bridge|osc_server)/,
  /^services\/lights\/(wifi_lights|clock\/race_clocks)/,
  /^services\/dmx\/(?!dmx|settings)/,
  /^services\/messages\/(?!messenger)/,
  /^services\/live\/(?!live\.ts)/,
  /^services\/doctor\/doctor/,
];
/** Each file costs about a third of a millisecond. */
const MAX_FILES = 340;

const STATIC_IMPORT = /^(?:import|export) (?!type )(?:[^";]*from )?"([^"]+)"/gm;
/** Deno reads the project's files behind these at the start too. Packages it leaves for later. */
const LITERAL_IMPORT = /(?<!typeof )\bimport\("(\.[^"]+)"\)/g;

/** Each file and package that starting `roots` loads, with the file that first asks for it. */
function loadedBy(...roots: string[]) {
  const importers = new Map(roots.map((root) => [root, "the start"]));
  const packages = new Map<string, string>();
  const running = new Set(roots);
  for (const pattern of [STATIC_IMPORT, LITERAL_IMPORT]) {
    for (const file of running) {
      const source = Deno.readTextFileSync(join(ROOT, file));
      for (const [, name = ""] of source.matchAll(pattern)) {
        const target = join(dirname(file), name);
        if (!name.startsWith(".")) packages.set(/^(@[^/]+\/)?[^/]+/.exec(name)![0], file);
        else if (!importers.has(target)) importers.set(target, file);
        if (name.startsWith(".") && pattern === STATIC_IMPORT) running.add(target);
      }
    }
  }
  return { importers, packages };
}

function strays({ importers, packages }: ReturnType<typeof loadedBy>) {
  return [
    ...[...importers].filter(([file]) => ON_FIRST_USE.some((pattern) => pattern.test(file))),
    ...[...packages].filter(([name]) =>
      !name.startsWith("node:") && !PACKAGES_AT_START.includes(name)
    ),
  ].map(([name, importer]) => `${name}, imported by ${importer}`);
}

Deno.test("The start loads no page, optional feature or further package", () => {
  const start = loadedBy("main.ts");
  assert.deepEqual(strays(start), []);
  assert.ok(start.importers.has("services/show/show.ts"));
  assert.ok(start.importers.size <= MAX_FILES, `${start.importers.size} files load at the start`);
});

Deno.test("The check of the start notices a page, a feature and a package", () => {
  for (
    const file of ["routes/app.ts", "services/ota/updates.ts", "services/storage/fleet_csv.ts"]
  ) {
    assert.notDeepEqual(strays(loadedBy(file)), [], file);
  }
});

Deno.test("Every launcher, and the alias in the manual, gives V8 the same flags", () => {
  const flagsIn = (file: string) =>
    Deno.readTextFileSync(join(ROOT, file)).match(/--v8-flags=--max-semi[\w=,-]+/g) ?? [file];
  const files = ["deno.json", "bin/deno.js", "docs/install.md", "deploy/portable/racelink"];
  const flags = new Set([...files, "deploy/portable/racelink.cmd"].flatMap(flagsIn));
  assert.equal(flags.size, 1, [...flags].join(" "));
});
