// The real host in a process of its own, with a simulated gateway behind a real pty.
import { Buffer } from "node:buffer";
import { Agent, request } from "node:http";
import { systemClock } from "../../services/base/clock.ts";
import { createLog } from "../../services/base/log.ts";
import { seededRandom } from "../../services/base/random.ts";
import type { GatewaySpec } from "../../services/simulator/gateway.ts";
import {
  SimulatedTrack,
  type TrackNodeSpec,
  type TrackOptions,
} from "../../services/simulator/track.ts";
import {
  DEVICES,
  GROUPS,
  newDevice,
  newGroup,
  UNCONFIGURED,
} from "../../services/state/fleet_records.ts";
import { openStorage } from "../../services/storage/storage.ts";
import { launch } from "../support/host_process.ts";
import { gatewayOnTimedPty } from "./timed_pty.ts";

export const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export function percentile(values: number[], share: number) {
  return values.toSorted((a, b) =>
    a - b
  )[Math.min(Math.floor(values.length * share), values.length - 1)]!;
}
export const median = (values: number[]) => percentile(values, 0.5);

export async function repeat<T>(times: number, measure: (round: number) => Promise<T>) {
  const values: T[] = [];
  for (let round = 0; round < times; round++) values.push(await measure(round));
  return values;
}

interface RigOptions {
  nodes?: TrackNodeSpec[];
  known?: boolean;
  upkeep?: boolean;
  overheadMs?: number;
  seed?: number;
  /** More gateways, each on a pty of its own. */
  others?: Partial<GatewaySpec>[];
  conditions?: Omit<TrackOptions, "clock">;
}

/** The simulator times its packets exactly, so that its own timers add no error. */
const exactClock = {
  ...systemClock,
  after: (delayMs: number, callback: () => void) =>
    delayMs > 100
      ? systemClock.after(delayMs, callback)
      : systemClock.exactlyAt(performance.now() + delayMs, callback),
};

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Cheaper than a failing request, which would take a core away from the starting host. */
function isListening(port: number) {
  return Deno.connect({ hostname: "127.0.0.1", port })
    .then((connection) => (connection.close(), true), () => false);
}

function storeFleet(dataDir: string, track: SimulatedTrack) {
  const storage = openStorage({ dataDir, clock: systemClock, log: createLog("error") });
  const count = 1 + track.nodes.reduce((most, { group }) => Math.max(most, group), 0);
  storage.repository.transact((transaction) => {
    transaction.put(GROUPS, [
      UNCONFIGURED,
      ...Array.from({ length: count }, (_, id) => newGroup(`Group ${id + 1}`)),
    ]);
    for (const { mac, type, group } of track.nodes) {
      transaction.put(DEVICES, newDevice({ addr: mac, type, groupId: group }));
    }
  });
  storage.close();
}

export async function startRig(
  { nodes = [], known = true, upkeep = false, overheadMs = 0, seed = 1, others = [], conditions }:
    RigOptions = {},
) {
  const dataDir = Deno.makeTempDirSync({ prefix: "racelink-bench-" });
  const track = new SimulatedTrack({
    clock: exactClock,
    random: seededRandom(seed),
    ...conditions,
  });
  for (const spec of [{ overheadMs }, ...others]) track.addGateway({ ...spec, autoSync: false });
  for (const node of nodes) track.addNode(node);
  if (known && nodes.length > 0) storeFleet(dataDir, track);
  const cables = await Promise.all(track.gateways.map(gatewayOnTimedPty));
  const port = freePort();
  const agent = new Agent({ keepAlive: true });
  const http = (method: string, path: string, body?: unknown) =>
    new Promise<string>((resolve, reject) => {
      request({ agent, host: "127.0.0.1", port, method, path: `/racelink${path}` }, (response) => {
        const chunks: Uint8Array[] = [];
        response.on("data", (chunk) => chunks.push(chunk)).on(
          "end",
          () => resolve(Buffer.concat(chunks).toString()),
        );
      }).on("error", reject).end(JSON.stringify(body));
    });
  const api = async (path: string, body?: unknown) =>
    JSON.parse(await http(body ? "POST" : "GET", `/api${path}`, body));

  const launchedAt = performance.now();
  const { child, ended, output } = launch([
    "--port",
    `${port}`,
    "--data-dir",
    dataDir,
    ...cables.flatMap(({ name }) => ["--gateway", name]),
    ...(upkeep ? [] : ["--no-upkeep"]),
  ]);
  while (!await isListening(port) || !await api("/health").catch(() => undefined)) {
    if (child.exitCode !== null) throw new Error(output.stderr);
    await pause(5);
  }
  return {
    track,
    cable: cables[0]!,
    port,
    http,
    api,
    startMs: performance.now() - launchedAt,
    residentMiB: () =>
      Number(/VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${child.pid}/status`))![1]) / 1024,
    /** Runs a task to its end, and gives its result with the seconds that it took. */
    async task(path: string, body = {}) {
      let { task } = await api(path, body);
      while (task.state === "running") ({ task } = await pause(100).then(() => api("/task")));
      return { ...task.result, seconds: task.ended_ts - task.started_ts };
    },
    async [Symbol.asyncDispose]() {
      agent.destroy();
      child.kill();
      await ended;
      for (const cable of cables) await cable.close();
      await track.close();
      Deno.removeSync(dataDir, { recursive: true });
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** One request on an open connection, with no client library in the way. */
export async function rawClient(port: number) {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  connection.setNoDelay(true);
  const buffer = new Uint8Array(4 * 2 ** 20);
  return {
    /** Gives the times at which the request was written and its last byte read. */
    async call(method: string, path: string) {
      const head = new TextEncoder().encode(
        `${method} /racelink/api${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 0\r\n\r\n`,
      );
      const sentAt = performance.now();
      await connection.write(head);
      for (let length = 0, total = Infinity; length < total;) {
        length += (await connection.read(buffer.subarray(length)))!;
        if (total < Infinity) continue;
        const text = new TextDecoder("latin1").decode(buffer.subarray(0, Math.min(length, 2000)));
        total = text.indexOf("\r\n\r\n") + 4 + Number(/content-length: (\d+)/i.exec(text)![1]);
      }
      return { sentAt, readAt: performance.now() };
    },
    [Symbol.dispose]: () => connection.close(),
  };
}

/** Opens pit walls as a browser would: each watches the page's regions over its own socket. */
export async function openPages(rig: Rig, count: number) {
  const regions = [...(await rig.http("GET", "/")).matchAll(/data-live="([^"]+)"/g)].map((
    [, key],
  ) => key);
  const worker = new Worker(new URL("pages_worker.ts", import.meta.url), { type: "module" });
  worker.postMessage({ url: `ws://127.0.0.1:${rig.port}/racelink/live`, regions, count });
  await new Promise((resolve) => worker.onmessage = resolve);
  return { [Symbol.dispose]: () => worker.terminate() };
}
