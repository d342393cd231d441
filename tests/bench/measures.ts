// Each measure gives rows of [what, the Python host, goal, measured].
import { spawn } from "node:child_process";
import { once } from "node:events";
import baseline from "../fixtures/reference-baseline.json" with { type: "json" };
import vectors from "../fixtures/scenes.json" with { type: "json" };
import { ALL, BLUE, delay, GREEN, groups, RED, solid } from "../support/lights.ts";
import { nodesInGroups, testHost } from "../support/test_host.ts";
import { measureBusyStart } from "./busy_start.ts";
import { measureLive } from "./live.ts";
import { measureSpread } from "./network_spread.ts";
import { measureRaceStart } from "./race_start.ts";
import {
  median,
  openPages,
  pause,
  percentile,
  rawClient,
  repeat,
  type Rig,
  startRig,
} from "./rig.ts";
import { timedPty } from "./timed_pty.ts";

type Row = [what: string, reference: string, goal: string, measured: string];

const REFERENCE = baseline.figures;
const LOSSY = { loss: 0.05 };
const SEEDS = 5;
const ms = (value: number) => `${value.toFixed(value < 10 ? 2 : 0)} ms`;
const seconds = (values: number[]) =>
  `${median(values).toFixed(1)} s (worst ${Math.max(...values).toFixed(1)})`;

function lightPackets({ track }: Rig) {
  const packets: { startedAt: number; endedAt: number; flags: number }[] = [];
  track.airPackets.on(({ frame, startedAt, endedAt }) => {
    if (frame && "request" in frame && frame.request.op === "CONTROL") {
      packets.push({ startedAt, endedAt, flags: frame.request.flags });
    }
  });
  return packets;
}

async function countdown(): Promise<Row[]> {
  await using rig = await startRig({ nodes: nodesInGroups(8, 2), overheadMs: 10 });
  const packets = lightPackets(rig);
  const actions = [RED, BLUE, RED, BLUE, RED, GREEN].flatMap((
    colour,
  ) => [solid(ALL, colour), delay(1000)]).slice(0, -1);
  const worst = await repeat(5, async () => {
    packets.length = 0;
    await rig.api("/scenes/countdown/run", { actions, playback: "precise" });
    return Math.max(
      ...packets.map(({ endedAt }, beat) => Math.abs(endedAt - packets[0]!.endedAt - beat * 1000)),
    );
  });
  return [[
    "Worst beat of a 5 x 1000 ms countdown",
    "",
    "3 ms",
    `${ms(median(worst))} (worst run ${ms(Math.max(...worst))})`,
  ]];
}

async function blackout(): Promise<Row[]> {
  await using rig = await startRig({ nodes: nodesInGroups(8, 2), overheadMs: 10 });
  const packets = lightPackets(rig);
  const delays = await repeat(10, async (round) => {
    await rig.api("/scenes/long/run", {
      actions: [solid(groups(1, 2, 3, 4, 5, 6, 7, 8), RED)],
      wait: false,
    });
    await pause(100 + round * 7);
    packets.length = 0;
    const askedAt = performance.now();
    await rig.api("/blackout", {});
    const second = packets.findIndex(({ flags }) => flags === 0x2c);
    const delayMs = packets[second]!.endedAt - Math.max(askedAt, packets[second - 2]?.endedAt ?? 0);
    await rig.api("/blackout", { on: false });
    return delayMs;
  });
  return [[
    "Blackout to both packets sent, beyond what is on air",
    "none",
    "110 ms",
    `${ms(median(delays))} (worst ${ms(Math.max(...delays))})`,
  ]];
}

async function healing(): Promise<Row[]> {
  await using rig = await startRig({ nodes: nodesInGroups(4, 2), upkeep: true, overheadMs: 10 });
  await pause(4000);
  await rig.api("/scenes/look/run", { actions: [solid(ALL, [1, 2, 3])] });
  const delays = await repeat(7, async (round) => {
    const node = rig.track.nodes[round]!;
    const restored = Promise.withResolvers<number>();
    let announcedAt: number | undefined;
    const subscriptions = [
      rig.track.airPackets.on(({ frame, endedAt, collided }) => {
        const isAnnouncement = frame && "reply" in frame && frame.receiver === "FFFFFF";
        if (isAnnouncement && !collided) announcedAt ??= endedAt;
      }),
      rig.track.lightChanges.on(({ mac, at, lights }) => {
        // A poll can find the node before it announces itself.
        if (mac === node.mac && `${lights.segment.color1}` === "1,2,3") {
          restored.resolve(at - (announcedAt ?? at));
        }
      }),
    ];
    node.swapBattery();
    const limit = setTimeout(() => restored.resolve(Infinity), 60_000);
    subscriptions.push(() => clearTimeout(limit));
    return await restored.promise.finally(() => subscriptions.forEach((cancel) => cancel()));
  });
  return [[
    "Boot announcement to look restored",
    "never",
    "1.5 s",
    `${ms(median(delays))} (worst ${ms(Math.max(...delays))})`,
  ]];
}

/** One after another: side by side, the simulators would delay each other's packets. */
const eachSeed = <T>(measure: (seed: number) => Promise<T>, seeds = SEEDS) =>
  repeat(seeds, (index) => measure(index + 1));

async function poll(): Promise<Row[]> {
  return await repeat(2, async (size): Promise<Row> => {
    const count = size === 0 ? 50 : 200;
    const polls = await eachSeed(async (seed) => {
      await using rig = await startRig({
        nodes: nodesInGroups(count / 10, 10),
        conditions: LOSSY,
        seed,
      });
      return await rig.task("/status");
    }, count === 50 ? SEEDS : 3);
    const { updated, wall_s } = REFERENCE.status_poll.value[count];
    const heard = Math.min(...polls.map((result) => result.updated));
    return [
      `Poll ${count} nodes, collisions and 5 % loss`,
      `${updated} heard in ${wall_s} s`,
      `all, ${count / 5} s`,
      `${heard} heard in ${seconds(polls.map((result) => result.seconds))}`,
    ];
  });
}

async function discover(): Promise<Row[]> {
  await using rig = await startRig({ nodes: Array(200).fill({}), known: false, conditions: LOSSY });
  const { seconds } = await rig.task("/discover", { newGroupName: "Track" });
  const moved = rig.track.nodes.filter(({ group }) => group === 1).length;
  const measured = `${moved} in ${seconds.toFixed(0)} s`;
  return [[
    "Discover 200 new nodes into a group",
    `${REFERENCE.discovery.value[200].found} found`,
    "all",
    measured,
  ]];
}

async function move(): Promise<Row[]> {
  const cases = [
    ["Move 50 nodes, no collisions", { conditions: { collisions: false } }],
    ["Move 50 nodes, collisions", {}],
    ["Move 50 nodes, collisions, 10 ms gateway overhead", { overheadMs: 10 }],
  ] as const;
  return await repeat(cases.length, async (index): Promise<Row> => {
    const [what, options] = cases[index]!;
    const times = await eachSeed(async (seed) => {
      await using rig = await startRig({ nodes: nodesInGroups(1, 50), seed, ...options });
      const { changed, seconds } = await rig.task("/devices/update-meta", {
        macs: rig.track.nodes.map(({ mac }) => mac),
        groupId: 2,
      });
      return changed === 50 ? seconds : Infinity;
    });
    return [
      what,
      index === 0 ? `${REFERENCE.move_50_nodes.value.wall_s} s` : "",
      "8 s",
      seconds(times),
    ];
  });
}

async function latency(): Promise<Row[]> {
  await using rig = await startRig({ nodes: nodesInGroups(8, 2) });
  await rig.api("/scenes", { label: "one", actions: [solid(ALL, RED)] });
  await rig.api("/scenes", { label: "twenty", actions: Array(20).fill(solid(ALL, RED)) });
  using _pages = await openPages(rig, 20);
  using client = await rawClient(rig.port);
  const { reads } = rig.cable;
  const toFirstByte = (await repeat(1050, async (round) => {
    await pause(round * 7 % 50);
    const { sentAt } = await client.call("POST", "/scenes/one/run");
    return reads.at(-1)!.at - sentAt;
  })).slice(50);
  const gaps = (await repeat(11, async () => {
    reads.length = 0;
    await client.call("POST", "/scenes/twenty/run");
    return reads.slice(1).map(({ sinceWriteMs }) => sinceWriteMs);
  })).flat();
  return [
    [
      "Run request to first byte, p99, 20 live pages",
      "",
      "2 ms",
      `${ms(percentile(toFirstByte, 0.99))} (median ${ms(median(toFirstByte))})`,
    ],
    [
      "TX_DONE to next frame, median",
      "",
      "0.5 ms",
      ms(median(gaps)),
    ],
    await bareRoundTrip(),
  ];
}

/** What this machine and the benchmark itself take, whatever the host does. */
async function bareRoundTrip(): Promise<Row> {
  const pty = await timedPty();
  const echo = spawn("sh", ["-c", 'exec cat "$0" > "$0"', pty.name]);
  await repeat(200, () => pause(50).then(() => pty.write(Uint8Array.of(1))));
  echo.kill();
  await once(echo, "close");
  await pty.close();
  const times = pty.reads.map(({ sinceWriteMs }) => sinceWriteMs);
  const measured = `${ms(median(times))} (p99 ${ms(percentile(times, 0.99))})`;
  return ["The same pty with `cat` in place of the host, median", "", "", measured];
}

async function medianGet(rig: Rig, path: string) {
  using client = await rawClient(rig.port);
  const calls = await repeat(210, () => client.call("GET", path));
  return median(calls.slice(10).map(({ sentAt, readAt }) => readAt - sentAt));
}

async function footprint(): Promise<Row[]> {
  const starts = await repeat(7, async () => {
    await using rig = await startRig();
    return rig.startMs;
  });
  await using rig = await startRig({
    nodes: nodesInGroups(20, 10),
    conditions: { airtime: false, collisions: false, replyDelayMs: [10, 10] },
  });
  await rig.task("/status");
  const listMs = await medianGet(rig, "/devices");
  return [
    [
      "/api/devices, 200 devices, median",
      "",
      "1 ms",
      ms(listMs),
    ],
    ["Start to healthy", "", "500 ms", ms(median(starts))],
    [
      "Memory with 200 devices",
      "",
      "110 MiB",
      `${rig.residentMiB().toFixed(0)} MiB`,
    ],
  ];
}

async function scaling(): Promise<Row[]> {
  return await repeat(2, async (size): Promise<Row> => {
    const [devices, scenes] = size === 0 ? [200, 50] : [2000, 500];
    await using rig = await startRig({ nodes: nodesInGroups(devices / 10, 10) });
    const actions = [solid(groups(1, 2, 3), RED), delay(500), solid(ALL, GREEN)];
    await repeat(
      scenes,
      (index) => rig.api("/scenes", { label: `s${index}`, playback: "precise", actions }),
    );
    const times = await repeat(
      3,
      (index) => medianGet(rig, ["/devices", "/scenes", "/scenes/s0/estimate"][index]!),
    );
    const measured = `start ${ms(rig.startMs)}, devices ${ms(times[0]!)}, scenes ${
      ms(times[1]!)
    }, estimate ${ms(times[2]!)}, ${rig.residentMiB().toFixed(0)} MiB`;
    return [
      `${devices} devices and ${scenes} scenes`,
      "",
      size === 0 ? "" : "at most 10 x",
      measured,
    ];
  });
}

async function airtime(): Promise<Row[]> {
  const nodes = vectors.fleet.map(({ mac, type, group }) => ({ mac, type, group }));
  await using t = await testHost({ nodes, groups: vectors.groups.length });
  for (const { input } of vectors.rl_presets) await t.post("/rl-presets", input);
  return await repeat(2, async (index): Promise<Row> => {
    const playback = ["classic", "precise"][index];
    const answers = await repeat(
      vectors.scenes.length,
      (scene) =>
        t.request("POST", "/scenes/estimate", { ...vectors.scenes[scene]!.input, playback }),
    );
    const estimates = answers.filter(({ status }) => status === 200).map(({ body }) => body);
    const sum = (part: (estimate: (typeof estimates)[0]) => number) =>
      estimates.reduce((total, estimate) => total + part(estimate), 0);
    return [
      `${estimates.length} recorded scenes, ${playback}`,
      "",
      "",
      `${sum(({ total }) => total.packets)} packets, ${
        ms(sum(({ on_air_ms }) => on_air_ms))
      } on air`,
    ];
  });
}

async function start(): Promise<Row[]> {
  const { starts, nodes, medianMs, worstMs, missed } = await measureRaceStart();
  return [[
    `Start error, ${starts} starts, ${nodes} nodes, upkeep on`,
    "after the tone",
    "5 ms",
    `${ms(medianMs)} (worst ${ms(worstMs)}), ${missed} nodes missed`,
  ]];
}

async function requests(): Promise<Row[]> {
  const { lateMs, answered } = await measureBusyStart();
  const errors = lateMs.map(Math.abs);
  return [[
    `Start error under heavy requests, ${errors.length} starts, ${answered} answers`,
    "",
    "5 ms",
    `${ms(median(errors))} (worst ${ms(Math.max(...errors))})`,
  ]];
}

async function live(): Promise<Row[]> {
  const { perSecond, delaysMs, lateMs } = await measureLive();
  const errors = lateMs.map(Math.abs);
  return [
    [
      "Live frames a second, to the slowest of 16 lights of 300 LEDs",
      "",
      "40",
      perSecond.toFixed(1),
    ],
    [
      "A live frame, from its request to its datagram",
      "",
      "30 ms",
      `${ms(median(delaysMs))} (p99 ${ms(percentile(delaysMs, 0.99))}, worst ${
        ms(percentile(delaysMs, 1))
      })`,
    ],
    [
      `Start error beside those frames, ${errors.length} starts`,
      "",
      "5 ms",
      `${ms(median(errors))} (worst ${ms(Math.max(...errors))})`,
    ],
  ];
}

async function networks(): Promise<Row[]> {
  const cues = (await repeat(5, measureSpread)).flat();
  return ([
    ["A cue's spread over an SF7 and an SF9 radio", cues.map(({ radiosMs }) => radiosMs)],
    ["The same with an Ethernet node and a WiFi light", cues.map(({ allMs }) => allMs)],
  ] as const).map(([what, spreads]) => [
    what,
    "",
    "5 ms",
    `${ms(median(spreads))} (p95 ${ms(percentile(spreads, 0.95))}, worst ${
      ms(Math.max(...spreads))
    })`,
  ]);
}

export const MEASURES = {
  countdown,
  blackout,
  healing,
  poll,
  discover,
  move,
  latency,
  footprint,
  scaling,
  airtime,
  start,
  requests,
  live,
  networks,
};
