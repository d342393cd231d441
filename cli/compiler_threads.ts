import type { Log } from "../services/base/log.ts";

const SCHED_BATCH = 3;
const THREADS = "/proc/self/task";
const LIBC = {
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
} as const;

/**
 * Woken to compile something, one of V8's threads can take the core from a cue for milliseconds.
 * As a batch thread on Linux it keeps its share of the time, but waits for its turn.
 */
export function makeCompilerWait(log: Log): void {
  if (Deno.build.os !== "linux") return;
  try {
    const libc = Deno.dlopen("libc.so.6", LIBC);
    for (const id of compilerThreads()) {
      libc.symbols.sched_setscheduler(id, SCHED_BATCH, new Int32Array(1));
    }
    libc.close();
  } catch (error) {
    log.debug("The compiler's threads keep their usual priority", error);
  }
}

function compilerThreads(): number[] {
  return [...Deno.readDirSync(THREADS)]
    .filter(({ name }) => Deno.readTextFileSync(`${THREADS}/${name}/comm`).startsWith("V8 "))
    .map(({ name }) => Number(name));
}
