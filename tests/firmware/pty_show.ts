import assert from "node:assert/strict";
import { DeviceType } from "../../protocol/constants.ts";
import vectors from "../fixtures/scenes.json" with { type: "json" };
import { eventually } from "../support/eventually.ts";
import { startHostProcess } from "../support/host_process.ts";
import { Bench, type DeviceState, GATEWAY, withoutNulls } from "./bench.ts";

export const until = <T>(check: () => T | Promise<T>) => eventually(check, 60_000, 40);

/** The recorded scenes' fleet, with radio nodes in place of its Ethernet nodes. */
export const FLEET = vectors.fleet.map((node) => ({
  ...node,
  type: node.type === DeviceType.NODE_WLED_REV5 ? DeviceType.NODE_WLED_REV4 : node.type,
}));

/** The real host program, through a real pty, on the real firmware cores, in real time. */
export async function ptyShow(fleet: typeof FLEET, hostFlags: string[] = []) {
  await using parts = new AsyncDisposableStack();
  const bench = parts.use(new Bench(["--pty"]));
  const dataDir = Deno.makeTempDirSync({ prefix: "racelink-" });
  parts.defer(() => Deno.removeSync(dataDir, { recursive: true }));
  const flags = ["--gateway", await bench.ptyPath(), "--data-dir", dataDir, ...hostFlags];
  const nodes = fleet.flatMap(({ mac, type }) => [`node ${mac} ${type}`, `on ${mac}`]);
  // Their boot announcements are over before the host starts, so it has to look for them.
  await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY}`, ...nodes, "run 10000");
  const { api } = parts.use(await startHostProcess(flags));

  async function post(route: string, body: unknown = {}) {
    const answer = await api(route, body);
    assert.equal(answer.ok, true, `${route}: ${JSON.stringify(answer)}`);
    return answer;
  }

  async function runTask(route: string, body: unknown = {}) {
    // Upkeep may be running a task of its own.
    await until(() => post(route, body));
    const task = await until(async () => {
      const { task } = await api("task");
      return task.state !== "running" && task;
    });
    assert.equal(task.state, "done", JSON.stringify(task));
  }

  /** Each node's state, with the time it was taken and what was sent since the last look. */
  async function look() {
    const answers = await bench.execute(fleet.map(({ mac }) => `show ${mac}`));
    return answers.map(({ result, now, air }) => ({
      ...withoutNulls<DeviceState>(result),
      now,
      air,
    }));
  }

  async function discoverAndGroup() {
    for (const { name } of vectors.groups) await post("groups/create", { name });
    for (const { input } of vectors.rl_presets) await post("rl-presets", input);
    await until(async () => {
      if ((await api("task")).task?.state !== "running") await post("discover");
      return (await api("devices")).devices.length === fleet.length;
    });
    // It would go on for many rounds more, to be sure that it has missed nobody.
    await api("task/cancel", {});
    for (const [groupId, members] of Map.groupBy(fleet, ({ group }) => group)) {
      await runTask("devices/update-meta", { groupId, macs: members.map(({ mac }) => mac) });
    }
    for (const node of fleet.filter((node) => node.startblock_slots)) {
      for (const key of ["startblock_slots", "startblock_first_slot"] as const) {
        await runTask("specials/config", { mac: node.mac, key, value: node[key] });
      }
    }
    const paired = (await look()).map(({ group, master }) => ({ group, master }));
    assert.deepEqual(paired, fleet.map(({ group }) => ({ group, master: "a1b2c3" })));
  }

  await discoverAndGroup();
  const running = parts.move();
  return {
    bench,
    api,
    post,
    runTask,
    look,
    untilAll: (check: (node: DeviceState) => boolean) =>
      until(async () => (await look()).every(check)),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
