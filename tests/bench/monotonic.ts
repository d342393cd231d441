// `performance.now()` starts anew in each thread. This clock is the same in all of them.
const CLOCK_MONOTONIC = 1;
const { clock_gettime } = Deno.dlopen("libc.so.6", {
  clock_gettime: { parameters: ["i32", "buffer"], result: "i32" },
}).symbols;
const time = new BigInt64Array(2);

export function monotonicMs() {
  clock_gettime(CLOCK_MONOTONIC, time);
  return Number(time[0]) * 1000 + Number(time[1]) / 1e6;
}

const ORIGIN = Math.min(...Array.from({ length: 1000 }, () => {
  const own = performance.now();
  return monotonicMs() - own;
}));

/** The same instant as this thread's `performance.now()` gives it. */
export const toOwnTime = (monotonic: number) => monotonic - ORIGIN;
