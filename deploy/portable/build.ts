// `deno task portable [SYSTEM…] [--out DIR]`: folders that run RaceLink with no Node and no network.
import { chmodSync, copyFileSync, cpSync, existsSync, globSync, renameSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { errorMessage } from "../../services/base/errors.ts";

/** Each system's Deno is an npm package of its makers. */
const SYSTEMS = new Map([
  ["linux-x64", { package: "@deno/linux-x64-glibc", target: "x86_64-unknown-linux-gnu" }],
  ["linux-arm64", { package: "@deno/linux-arm64-glibc", target: "aarch64-unknown-linux-gnu" }],
  ["windows-x64", { package: "@deno/win32-x64", target: "x86_64-pc-windows-msvc" }],
  ["macos-x64", { package: "@deno/darwin-x64", target: "x86_64-apple-darwin" }],
  ["macos-arm64", { package: "@deno/darwin-arm64", target: "aarch64-apple-darwin" }],
]);
const ROOT = fileURLToPath(new URL("../../", import.meta.url));
/** The launchers name this one, whichever the packages came from. */
const REGISTRY = "registry.npmjs.org";

async function deno(args: string[], cwd: string): Promise<string> {
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args,
    cwd,
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`"deno ${args.join(" ")}" failed. Building needs the internet.`);
  return new TextDecoder().decode(stdout);
}

/** What npm would pack, with a deno.json that lists no package that only the tests use. */
async function copyApp(app: string): Promise<void> {
  const patterns = [...manifest.files.filter((name) => !/^(!|bin$)/.test(name)), "package.json"];
  for (const path of globSync([...patterns, "LICENSE", "README.md"], { cwd: ROOT })) {
    cpSync(join(ROOT, path), join(app, path), {
      recursive: true,
      filter: (source) => basename(source) !== "__pycache__",
    });
  }
  const source = globSync("**/*.ts", { cwd: app })
    .map((path) => Deno.readTextFileSync(join(app, path))).join("\n");
  const imports = Object.fromEntries(
    Object.entries(config.imports)
      .filter(([name]) => source.includes(`"${name}"`) || source.includes(`"${name}/`)),
  );
  const { nodeModulesDir, allowScripts, permissions, compilerOptions } = config;
  const shipped = { nodeModulesDir, allowScripts, permissions, compilerOptions, imports };
  Deno.writeTextFileSync(join(app, "deno.json"), JSON.stringify(shipped, null, 2));
  // This drops the other packages from the lock file, and fetches any that Deno's cache lacks.
  await deno(["install", "--quiet"], app);
}

/** Where a package is in the cache of the Deno that builds. */
async function packageFinder(): Promise<(name: string, version: string) => string | undefined> {
  const { npmCache } = JSON.parse(await deno(["info", "--json", "--no-config"], ROOT));
  return (name, version) =>
    [...Deno.readDirSync(npmCache)].map((registry) => join(npmCache, registry.name, name, version))
      .find((folder) => existsSync(join(folder, "package.json")));
}

async function build(system: string, folder: string): Promise<void> {
  const { package: denoPackage, target } = SYSTEMS.get(system) ?? {};
  const find = await packageFinder();
  const app = join(folder, "app");
  await copyApp(app);
  const lock: { npm: Record<string, { os?: unknown; cpu?: unknown }> } = JSON.parse(
    Deno.readTextFileSync(join(app, "deno.lock")),
  );
  for (const [id, { os, cpu }] of Object.entries(lock.npm)) {
    // Deno fetched only this system's, and would look for the other system's at every start.
    if (os || cpu) throw new Error(`${id} differs by system, which a portable folder cannot hold`);
    const [, name = "", version = ""] = /^(.[^@]*)@([^_]+)/.exec(id) ?? [];
    const source = find(name, version);
    if (!source) throw new Error(`Deno's cache lacks ${id}`);
    cpSync(source, join(folder, "cache/npm", REGISTRY, name, version), { recursive: true });
  }

  const [binary, launcher] = system.startsWith("windows")
    ? ["deno.exe", "racelink.cmd"]
    : ["deno", "racelink"];
  let runtime = Deno.execPath();
  if (denoPackage && target !== Deno.build.target) {
    const version = Deno.version.deno;
    await deno(["cache", "--quiet", "--no-config", `npm:${denoPackage}@${version}`], folder);
    runtime = join(find(denoPackage, version) ?? denoPackage, binary);
  }
  copyFileSync(runtime, join(folder, binary));
  const script = Deno.readTextFileSync(join(ROOT, "deploy/portable", launcher));
  const lineEnd = launcher.endsWith(".cmd") ? "\r\n" : "\n";
  Deno.writeTextFileSync(join(folder, launcher), script.replace(/\r?\n/g, lineEnd));
  // Whatever the builder's umask, any user must be able to run it.
  for (const path of ["", ...globSync(["**", "**/.*"], { cwd: folder })]) {
    const isRun = [binary, launcher].includes(path) ||
      Deno.statSync(join(folder, path)).isDirectory;
    chmodSync(join(folder, path), isRun ? 0o755 : 0o644);
  }
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    args: Deno.args.filter((arg) => arg !== "--"),
    options: { out: { type: "string", default: join(ROOT, "dist") } },
    allowPositionals: true,
  });
  const known = [...SYSTEMS.keys()];
  const unknown = positionals.find((system) => !SYSTEMS.has(system));
  if (unknown) throw new Error(`"${unknown}" is not one of ${known.join(", ")}`);
  for (const system of positionals.length > 0 ? positionals : known) {
    const folder = resolve(Deno.env.get("INIT_CWD") ?? ".", values.out, `racelink-${system}`);
    const partial = `${folder}.partial`;
    const remove = (path: string): void => rmSync(path, { recursive: true, force: true });
    remove(partial);
    try {
      await build(system, partial);
      remove(folder);
      renameSync(partial, folder);
    } finally {
      remove(partial);
    }
    console.log(`Built ${folder}`);
  }
}

await main().catch((error) => {
  console.error(`portable: ${errorMessage(error)}`);
  Deno.exit(1);
});
