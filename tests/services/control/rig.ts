import type { ActivityEntry } from "../../../services/show/commands/activity.ts";
import { eventually } from "../../support/eventually.ts";
import { nodesInGroups, testHost, type TestHostOptions } from "../../support/test_host.ts";

/** A host with a node in each of two groups, a scene "green" and a preset "Slow blue". */
export async function controlHost(options: TestHostOptions = {}) {
  const t = await testHost({ nodes: nodesInGroups(2), ...options });
  const params = { mode: 0, color1: [0, 255, 0], brightness: 200 };
  const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
  await t.post("/scenes", { label: "Green", playback: "precise", actions });
  await t.post("/rl-presets", { label: "Slow blue", params: { mode: 2, color1: [0, 0, 255] } });
  /** Lets fake time run while real sockets deliver, until `check` passes. */
  const until = <T>(check: () => T, stepMs = 50) =>
    eventually(async () => {
      await t.clock.advance(stepMs);
      return check();
    });
  return Object.assign(t, {
    until,
    lights: (group: number) => t.track.nodes[group - 1]!.lights,
    logged: (wanted: Partial<ActivityEntry>) =>
      t.host.show.activity.list().filter((entry) =>
        Object.entries(wanted).every(([key, value]) => entry[key as keyof ActivityEntry] === value)
      ),
  });
}
