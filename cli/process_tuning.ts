import type { Log } from "../services/base/log.ts";

const SCHED_BATCH = 3;
const THREADS = "/proc/self/task";
const LIBC = {
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  malloc_trim: { parameters: ["usize"], result: "i32" },
} as const;

/** Two things that Linux can do for a started host. The host works without them. */
export function tuneProcess(log: Log): void {
  if (Deno.build.os !== "linux") return;
  try {
    const libc = Deno.dlopen("libc.so.6", LIBC);
    // Woken to compile something, such a thread would take the core from a cue for milliseconds.
    // As a batch thread it keeps its share of the time, but waits for its turn.
    for (const id of compilerThreads()) {
      libc.symbols.sched_setscheduler(id, SCHED_BATCH, new Int32Array(1));
    }
    // Gives back what loading the modules took.
    libc.symbols.malloc_trim(0n);
    libc.close();
  } catch (error) {
    log.debug("The process was not tuned", error);
  }
}

function compilerThreads(): number[] {
  return [...Deno.readDirSync(THREADS)]
    .filter(({ name }) => Deno.readTextFileSync(`${THREADS}/${name}/comm`).startsWith("V8 "))
    .map(({ name }) => Number(name));
}
