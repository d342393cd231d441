import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { eventually } from "./eventually.ts";
import config from "../../deno.json" with { type: "json" };

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
/** With the flags of `deno task start`. */
const FROM_CHECKOUT = [
  Deno.execPath(),
  ...config.tasks.start.split(" ").slice(1, -1),
  join(ROOT, "main.ts"),
];

interface Launch {
  command?: string[];
  env?: Record<string, string>;
  cwd?: string;
}

/** The real program, with the permissions that users give it and none of their settings. */
export function launch(args: string[], { command = FROM_CHECKOUT, env, cwd }: Launch = {}) {
  const inherited = Object.entries(Deno.env.toObject())
    .filter(([name]) => !name.startsWith("RACELINK_"));
  const child = spawn(command[0]!, [...command.slice(1), ...args], {
    env: { ...Object.fromEntries(inherited), ...env },
    cwd,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (text) => output.stdout += text);
  child.stderr.on("data", (text) => output.stderr += text);
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));
  return { child, output, ended };
}

export function runToEnd(args: string[], options?: Launch) {
  return launch(args, options).ended;
}

/** Starts a host on a free port, and waits until it listens. */
export async function startHostProcess(args: string[], options?: Launch) {
  const { child, output, ended } = launch(["--port", "0", ...args], options);
  const stop = (signal: "SIGTERM" | "SIGKILL" = "SIGTERM") => {
    // `child.kill` would make Deno report the signal in place of the exit code.
    if (child.exitCode === null && child.signalCode === null) Deno.kill(child.pid!, signal);
    return ended;
  };
  const address = () => /http:\S+\/racelink\//.exec(output.stdout)?.[0];
  await eventually(() => address() || child.exitCode !== null, 60_000).catch(() => stop());
  const url = address();
  if (!url) throw new Error(`The host did not start: ${(await ended).stderr}`);
  return {
    url,
    stop,
    async api(route: string, body?: unknown) {
      const request = body === undefined ? {} : { method: "POST", body: JSON.stringify(body) };
      return await (await fetch(`${url}api/${route}`, request)).json();
    },
    [Symbol.asyncDispose]: async () => void await stop(),
  };
}
