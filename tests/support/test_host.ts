import assert from "node:assert/strict";
import * as v from "valibot";
import { toHex } from "../../protocol/bytes.ts";
import { apiEndpoints } from "../../routes/api/endpoints.ts";
import { serve } from "../../routes/server.ts";
import { type Clock, systemClock } from "../../services/base/clock.ts";
import { createLog } from "../../services/base/log.ts";
import { seededRandom } from "../../services/base/random.ts";
import { createHost, type Host, type HostOptions } from "../../services/host.ts";
import type { GatewaySpec } from "../../services/simulator/gateway.ts";
import {
  type HostFrame,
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
import { FakeClock } from "./fake_clock.ts";

export interface TestHostOptions extends Partial<HostOptions> {
  /** Simulated nodes. Each is also stored as a device, with its group, unless `known` is false. */
  nodes?: TrackNodeSpec[];
  known?: boolean;
  /** How many groups to create. By default as many as the nodes use. */
  groups?: number;
  gateway?: Partial<GatewaySpec>;
  conditions?: Omit<TrackOptions, "clock">;
  seed?: number;
  /** Changes the track before the host starts. */
  prepare?: (track: SimulatedTrack) => unknown;
  /** Gives the host another clock than the track's. */
  hostClock?: (trackClock: Clock) => Clock;
}

export type TestHost<C extends Clock = FakeClock> = Awaited<ReturnType<typeof start<C>>>;

/** `count` nodes in each of the groups 1 to `groups`. */
export function nodesInGroups(groups: number, count = 1): TrackNodeSpec[] {
  return Array.from(
    { length: groups * count },
    (_, index) => ({ group: 1 + Math.floor(index / count) }),
  );
}

/**
 * A whole host on a simulated track and a fake clock, served over real HTTP on loopback, with
 * upkeep off. While a request is being handled the clock runs by itself. Use with `await using`.
 */
export function testHost(options: TestHostOptions = {}) {
  return start(new FakeClock(), options);
}

/** The same on the system clock, for tests that wait on real sockets, processes or a browser. */
export function realTimeHost(options: TestHostOptions = {}) {
  return start(systemClock, options);
}

/** Not by `URLPattern`, which took a third of a test's time to build. */
function isRouteOf(route: string, path: string) {
  const [wanted, given] = [
    route.replace(/\{.*?\}/g, "").split("/"),
    path.split("?")[0]!.split("/"),
  ];
  return wanted.length === given.length &&
    wanted.every((part, index) => part.startsWith(":") ? given[index] : part === given[index]);
}

async function start<C extends Clock>(clock: C, options: TestHostOptions) {
  const { nodes = [], known = true, seed = 1, simulate } = options;
  const fake = clock instanceof FakeClock ? clock : undefined;
  const settle = <T>(promise: Promise<T>) => fake ? fake.runOrWait(promise) : promise;
  // A host that starts or stops waits on sockets, and the clock must not run away meanwhile.
  const settleSlowly = <T>(promise: Promise<T>, soonMs = 70) =>
    fake ? fake.runOrWait(promise, soonMs) : promise;
  const dataDir = options.dataDir ?? Deno.makeTempDirSync({ prefix: "racelink-" });
  const logLines: string[] = [];
  const ownTrack = simulate
    ? undefined
    : new SimulatedTrack({ clock, random: seededRandom(seed), ...options.conditions });
  ownTrack?.addGateway(options.gateway);
  for (const spec of nodes) ownTrack?.addNode(spec);
  if (ownTrack) await options.prepare?.(ownTrack);

  const launch = async (wait = (started: Promise<Host>) => started) => {
    const host = await wait(createHost({
      upkeep: false,
      log: createLog("info", (line) => logLines.push(line)),
      random: seededRandom(seed + 1),
      // A real bridge would announce itself on the network.
      launchMatter: () => assert.fail("Tests start no Matter bridge"),
      ...options,
      dataDir,
      clock: options.hostClock?.(clock) ?? clock,
      track: ownTrack,
    }));
    const server = await serve(host, {
      hostname: "127.0.0.1",
      port: 0,
      around: fake && ((handle) => async (request, env) => {
        // The clock must not run while the body is still on its way.
        const { url, method, headers } = request;
        const body = ["GET", "HEAD"].includes(method) ? undefined : await request.arrayBuffer();
        return await settle(
          Promise.resolve(handle(new Request(url, { method, headers, body }), env)),
        );
      }),
    });
    return { host, server, endpoints: apiEndpoints(host) };
  };
  let running = await launch();
  const track = running.host.simulator!.track;
  const frames: HostFrame[] = [];
  track.hostFrames.on((frame) => frames.push(frame));
  if (!simulate) {
    const groups = options.groups ??
      (known ? Math.max(0, ...nodes.map(({ group = 0 }) => group)) : 0);
    running.host.repository.transact((transaction) => {
      const named = Array.from({ length: groups }, (_, index) => newGroup(`Group ${index + 1}`));
      if (groups > 0) transaction.put(GROUPS, [UNCONFIGURED, ...named]);
      for (const { mac, type, group } of known ? track.nodes.slice(0, nodes.length) : []) {
        transaction.put(DEVICES, newDevice({ addr: mac, type, groupId: group }));
      }
    });
  }

  const stop = async (soonMs?: number) => {
    await running.server.close();
    await settleSlowly(running.host.close(), soonMs);
  };
  const url = (path = "") => `http://127.0.0.1:${running.server.port}${path}`;
  /** Calls the JSON API. A 200 answer must fit the endpoint's schema. */
  const request = async (method: string, path: string, body?: unknown) => {
    const isRaw = typeof body === "string" || body instanceof FormData ||
      body instanceof Uint8Array;
    const response = await fetch(url(`/racelink/api${path}`), {
      method,
      body: isRaw ? body as BodyInit : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    const answer = {
      status: response.status,
      headers: response.headers,
      body: isJson ? JSON.parse(text) : text,
    };
    const schema = running.endpoints.find((endpoint) =>
      endpoint.method === method && isRouteOf(endpoint.path, path)
    )?.answer;
    if (answer.status === 200 && typeof schema === "object") {
      const { issues } = v.safeParse(v.object({ ok: v.boolean(), ...schema }), answer.body);
      assert.equal(issues && v.summarize(issues), undefined, `${method} ${path}`);
    }
    return answer;
  };
  const accepted = async (method: string, path: string, body?: unknown) => {
    const answer = await request(method, path, body);
    assert.equal(answer.status, 200, `${method} ${path}: ${JSON.stringify(answer.body)}`);
    return answer.body;
  };
  const taskEnd = async () => {
    await settle(running.host.fleet.tasks.ended());
    return (await accepted("GET", "/task")).task;
  };

  return {
    clock,
    track,
    dataDir,
    logLines,
    /** Every frame written to a gateway since the start. Empty it to look at what comes next. */
    frames,
    get host() {
      return running.host;
    },
    get app() {
      return running.server.app;
    },
    url,
    request,
    /** These give the body of a 200 answer, and fail on any other. */
    get: (path: string) => accepted("GET", path),
    post: (path: string, body?: unknown) => accepted("POST", path, body),
    put: (path: string, body?: unknown) => accepted("PUT", path, body),
    taskEnd,
    /** Starts a task and gives its final snapshot. */
    async task(path: string, body?: unknown) {
      await accepted("POST", path, body);
      return await taskEnd();
    },
    /** The frames written since the last call, in hex. */
    takeFrames: () => frames.splice(0).map(({ bytes }) => toHex(bytes)),
    /** Stops the host and starts another on the same folder and track. */
    async restart(whileDown?: () => unknown) {
      // No timer may overtake a closing socket, or a seed would not play the same way twice.
      await stop(0);
      await whileDown?.();
      running = await launch(settleSlowly);
    },
    async [Symbol.asyncDispose]() {
      await stop();
      await ownTrack?.close();
      if (!options.dataDir) Deno.removeSync(dataDir, { recursive: true });
      assert.deepEqual(logLines.filter((line) => / ERROR /.test(line)), []);
    },
  };
}
