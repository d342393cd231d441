import { execFile } from "node:child_process";
import process from "node:process";
import { UpdateFailure } from "../failure.ts";

export interface NmcliResult {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Never rejects: a program that cannot be started has the code `NOT_INSTALLED`. */
export type RunNmcli = (args: readonly string[]) => Promise<NmcliResult>;

export const NmcliExit = { OK: 0, TIMEOUT: 3, NOT_RUNNING: 8, NOT_INSTALLED: 127 } as const;

/** Longer than the longest `--wait`. */
const PROCESS_TIMEOUT_MS = 45_000;

/** Runs `command` with no shell, and in the C locale because its messages are matched. */
export function nmcliProgram(command: readonly [string, ...string[]] = ["nmcli"]): RunNmcli {
  const [program, ...leading] = command;
  return (args) =>
    new Promise<NmcliResult>((resolve) => {
      // Deno refuses to hand loader variables to a program that it was allowed by name.
      const inherited = Object.entries(process.env).filter(([name]) => !/^(DY)?LD_/.test(name));
      const env = { ...Object.fromEntries(inherited), LC_ALL: "C" };
      const options = { env, timeout: PROCESS_TIMEOUT_MS };
      execFile(program, [...leading, ...args], options, (error, stdout, stderr) => {
        // The error's own message repeats the arguments, password included, so it is not used.
        if (!error) resolve({ code: NmcliExit.OK, stdout, stderr });
        else if (error.killed) resolve({ code: NmcliExit.TIMEOUT, stdout, stderr: "Timeout" });
        else if (typeof error.code === "number") resolve({ code: error.code, stdout, stderr });
        else resolve(notStarted(error.code ?? error.signal));
      });
    }).catch((error: Error) => notStarted(error.name));
}

function notStarted(reason: unknown): NmcliResult {
  return { code: NmcliExit.NOT_INSTALLED, stdout: "", stderr: `nmcli did not start (${reason})` };
}

export function isAbsent({ code }: NmcliResult): boolean {
  return code === NmcliExit.NOT_INSTALLED || code === NmcliExit.NOT_RUNNING;
}

/** Splits the output of `nmcli -t`, where a backslash protects a colon or a backslash. */
export function terseRows(stdout: string): string[][] {
  return stdout.split("\n").filter((line) => line !== "").map((line) =>
    [...`${line}:`.matchAll(/((?:\\.|[^\\:])*):/g)]
      .map(([, field = ""]) => field.replace(/\\(.)/g, "$1"))
  );
}

/** Throws if no node can be reached this way; any other result is for the caller to judge. */
export function stopIfUnusable(result: NmcliResult): NmcliResult {
  if (isAbsent(result)) {
    throw new UpdateFailure(
      "NetworkManager is not installed or not running",
      "Start it, or choose guided mode and join each access point by hand.",
      "host",
    );
  }
  if (
    result.code !== NmcliExit.OK && /Not authorized|Insufficient privileges/i.test(result.stderr)
  ) {
    throw new UpdateFailure(
      "this user may not control the computer's WiFi",
      'Run "racelink doctor": it prints the polkit rule to install.',
      "host",
    );
  }
  return result;
}

export interface WifiInterface {
  readonly name: string;
  readonly state: string;
}

export async function wifiInterfaces(run: RunNmcli): Promise<WifiInterface[]> {
  const { stdout } = await run(["-t", "-f", "DEVICE,TYPE,STATE", "device", "status"]);
  return terseRows(stdout)
    .filter(([, type]) => type === "wifi")
    .map(([name = "", , state = ""]) => ({ name, state }));
}
