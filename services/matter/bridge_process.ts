// Runs `bridge/` as a child process.
import { existsSync } from "node:fs";
import { getPriority, setPriority } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import type { Log } from "../base/log.ts";
import type { BridgeReport, BridgeSetup } from "./messages.ts";

export interface BridgeProcess {
  /** Resolves with how it ended, in words. */
  readonly ended: Promise<string>;
  stop(): void;
  kill(): void;
}

export type Launch = (setup: BridgeSetup, take: (report: BridgeReport) => void) => BridgeProcess;

const MAX_HEAP_MB = 1024;
const MAX_LINE_LENGTH = 300;

const inBridge = (name: string): string =>
  fileURLToPath(new URL(`bridge/${name}`, import.meta.url));

export function processLauncher(dataDir: string, log: Log): Launch {
  return (setup, take) => {
    Deno.mkdirSync(setup.folder, { recursive: true, mode: 0o700 });
    const child = new Deno.Command(Deno.execPath(), {
      args: [
        ...["run", "--quiet", "--no-prompt", "--frozen", "--config", inBridge("deno.json")],
        ...["--allow-net", "--allow-env", "--allow-sys", "--allow-read", "--allow-write=."],
        `--v8-flags=--max-old-space-size=${MAX_HEAP_MB}`,
        inBridge("main.ts"),
      ],
      cwd: setup.folder,
      env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...writableCache(dataDir) },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const overlook = (error: unknown): void => log.debug("The Matter bridge has gone", error);
    const attempt = (work: () => void): void => void Promise.try(work).catch(overlook);
    // As a service the host runs at a raised priority, which the bridge must not share.
    attempt(() => setPriority(child.pid, Math.max(getPriority(), 0)));
    // The token goes this way because other users can read a command line.
    const input = child.stdin.getWriter();
    const closeInput = (): void => void input.close().catch(() => {});
    input.write(new TextEncoder().encode(`${JSON.stringify(setup)}\n`)).catch(overlook);

    let crash = "";
    const reading = Promise.all([
      eachLine(child.stdout, (line) => attempt(() => take(JSON.parse(line)))),
      eachLine(child.stderr, (line) => {
        log.debug(`Matter: ${line}`);
        if (line.startsWith("error: ")) crash = `: ${line.slice(7, MAX_LINE_LENGTH)}`;
      }),
    ]);
    return {
      ended: Promise.all([child.status, reading]).then(([{ code, signal }]) => {
        closeInput();
        return `It ended ${signal ? `on ${signal}` : `with code ${code}`}${crash}`;
      }),
      stop: closeInput,
      kill: () => attempt(() => child.kill("SIGKILL")),
    };
  };
}

async function eachLine(
  stream: ReadableStream<Uint8Array>,
  take: (line: string) => void,
): Promise<void> {
  for await (const line of createInterface({ input: Readable.from(stream) })) take(line);
}

/** An installation for all users has its packages in a folder that only root can add to. */
function writableCache(dataDir: string): { DENO_DIR?: string } {
  const cache = Deno.env.get("DENO_DIR");
  const own = { DENO_DIR: resolve(dataDir, "matter-packages") };
  if (existsSync(own.DENO_DIR)) return own;
  try {
    const dir = cache && join(cache, "npm");
    if (dir && existsSync(dir)) Deno.removeSync(Deno.makeTempDirSync({ dir }));
    // The bridge runs in another folder, where a relative path would name another cache.
    return cache ? { DENO_DIR: resolve(cache) } : {};
  } catch {
    return own;
  }
}
