import { every } from "../services/base/clock.ts";
import type { Host } from "../services/host.ts";

const LIBC = {
  mallopt: { parameters: ["i32", "i32"], result: "i32" },
  malloc_trim: { parameters: ["usize"], result: "i32" },
} as const;
const M_MMAP_THRESHOLD = -3;
/** A block of this size gets pages of its own, which go back to the system when it is freed. */
const OWN_PAGES_FROM_BYTES = 32 * 1024;
const LOOK_EVERY_MS = 250;
const GROWTH_BYTES = 1024 * 1024;

/**
 * Linux's C library keeps what Deno frees after loading code or reading a large file. This hands it
 * back once the process has grown, which takes a millisecond or two and so keeps clear of cues.
 */
export function returnFreedMemory({ clock, log, radios }: Host): void {
  if (Deno.build.os !== "linux") return;
  try {
    const { mallopt, malloc_trim } = Deno.dlopen("libc.so.6", LIBC).symbols;
    mallopt(M_MMAP_THRESHOLD, OWN_PAGES_FROM_BYTES);
    let leastBytes = 0;
    every(clock, LOOK_EVERY_MS, () => {
      if (radios.isBadMomentToBlock()) return;
      const { rss } = Deno.memoryUsage();
      leastBytes = Math.min(leastBytes, rss);
      if (rss < leastBytes + GROWTH_BYTES) return;
      malloc_trim(0n);
      leastBytes = Deno.memoryUsage().rss;
    });
  } catch (error) {
    log.debug("Freed memory stays with the process", error);
  }
}
