import { errorMessage } from "../../base/errors.ts";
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
  return async (args) => {
    // Deno refuses to hand loader variables to a program that it was allowed by name.
    const inherited = Object.entries(Deno.env.toObject()).filter(([name]) =>
      !/^(DY)?LD_/.test(name)
    );
    const env = { ...Object.fromEntries(inherited), LC_ALL: "C" };
    const signal = AbortSignal.timeout(PROCESS_TIMEOUT_MS);
    try {
      const options = { args: [...leading, ...args], clearEnv: true, env, signal };
      const { code, stdout, stderr } = await new Deno.Command(program, options).output();
      if (signal.aborted) return { code: NmcliExit.TIMEOUT, stdout: "", stderr: "Timeout" };
      const decoder = new TextDecoder();
      return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
    } catch (error) {
      const stderr = `nmcli did not start: ${errorMessage(error)}`;
      return { code: NmcliExit.NOT_INSTALLED, stdout: "", stderr };
    }
  };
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
