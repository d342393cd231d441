// Builds the native program and talks to it. Its commands are listed in native/track.h.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";

export const FIRMWARE_FOLDER = fileURLToPath(new URL("..", import.meta.url));

export interface Answer {
  readonly result: unknown;
  /** Milliseconds of simulated time. */
  readonly now: number;
  /** Each write of the gateway to its host since the last answer, in hex. */
  readonly usb: readonly string[];
  readonly air: readonly { at: number; freqHz: number; hex: string }[];
}

/** Gives what make printed. Test files take turns, because they share the build folder. */
export async function make(target: string): Promise<string> {
  await Deno.mkdir(`${FIRMWARE_FOLDER}.build`, { recursive: true });
  using lock = await Deno.open(`${FIRMWARE_FOLDER}.build/lock`, { create: true, write: true });
  await lock.lock(true);
  const args = ["--silent", `--jobs=${navigator.hardwareConcurrency}`, target];
  const output = await new Deno.Command("make", { args, cwd: FIRMWARE_FOLDER }).output();
  const decoder = new TextDecoder();
  if (!output.success) throw new Error(`Cannot make ${target}:\n${decoder.decode(output.stderr)}`);
  return decoder.decode(output.stdout);
}

export class NativeProgram {
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #lines: AsyncIterator<string>;

  /** Needs `make("native")` first. */
  constructor(args: string[] = []) {
    const command = `${FIRMWARE_FOLDER}.build/racelink-native`;
    // The leak checker needs ptrace, which containers often forbid, and the core has no heap.
    const env = { ASAN_OPTIONS: "detect_leaks=0" };
    this.#child = new Deno.Command(command, { args, env, stdin: "piped", stdout: "piped" }).spawn();
    this.#input = this.#child.stdin.getWriter();
    const input = Readable.from(this.#child.stdout);
    this.#lines = createInterface({ input })[Symbol.asyncIterator]();
  }

  /** The first thing that the program says with `--pty`. */
  async ptyPath(): Promise<string> {
    return JSON.parse(await this.#nextLine()).pty;
  }

  async execute(commands: readonly string[]): Promise<Answer[]> {
    const text = commands.map((command) => `${command}\n`).join("");
    const written = this.#input.write(new TextEncoder().encode(text));
    const [answers] = await Promise.all([this.#answersTo(commands), written]);
    return answers;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#input.close();
    const { success, code } = await this.#child.status;
    while (!(await this.#lines.next()).done);
    if (!success) throw new Error(`The native firmware ended with code ${code}`);
  }

  async #answersTo(commands: readonly string[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    for (const command of commands) {
      const answer = JSON.parse(await this.#nextLine());
      if (answer.error) throw new Error(`Cannot do "${command}": ${answer.error}`);
      answers.push(answer);
    }
    return answers;
  }

  async #nextLine(): Promise<string> {
    const line = await this.#lines.next();
    if (line.done) throw new Error("The native firmware stopped; its reason is printed above");
    return line.value;
  }
}
