const POLICIES = { realTime: { id: 1, priority: 1 }, idle: { id: 5, priority: 0 } };
const { sched_setscheduler } = Deno.dlopen("libc.so.6", {
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
}).symbols;

/** For the calling thread. `realTime` takes root, and does nothing without. */
export function setThreadPolicy(name: keyof typeof POLICIES) {
  sched_setscheduler(0, POLICIES[name].id, Int32Array.of(POLICIES[name].priority));
}
