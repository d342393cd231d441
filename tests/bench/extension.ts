// The protocol extension beside stock, on the fake clock, judged by the gates' true lights.
import { isNotice } from "../../protocol/requests.ts";
import { between, seededRandom } from "../../services/base/random.ts";
import { type FaultRig, faultRig, type FirmwareMix } from "../support/fault_rig.ts";
import { nodesInGroups, testHost } from "../support/test_host.ts";
import { lookOf } from "../support/true_looks.ts";

const ON_TIME_MS = 5;
const STALL_MS = 100;
/** A stall begins at least so long before the instant, and so before the green's packet is written. */
const STALL_BEFORE_MS = 65;
const COUNTDOWN = { startInMs: 3900, tones: 3, firstToneInMs: 900, hidden: false };

export interface Track {
  firmware: FirmwareMix;
  /** The groups that the start is for. By default all. */
  groups?: number[];
  /** In place of the gateway that goes with `firmware`. */
  ourGateway?: boolean;
}

/** Eight gates. Without a duty limit, since the starts come far faster than on a race day. */
async function startTrack({ firmware, groups, ourGateway = false }: Track, loss: number) {
  const t = await faultRig({ firmware, ourGateway });
  await t.post("/airtime", { duty_percent: 100 });
  for (const cue of groups ? ["staging", "start"] : []) {
    await t.put(`/race/cues/${cue}`, { groups });
  }
  t.track.conditions.loss = loss;
  t.track.hostFrames.on(() => t.frames.length = 0);
  const gates = t.track.nodes.filter(({ group }) => groups?.includes(group) ?? true).length;
  return Object.assign(t, { gates });
}

/** One countdown, with `act` so long before its instant. Gives each green's distance from that. */
async function countDown(t: FaultRig, beforeMs: number, act: () => void) {
  t.greens.length = 0;
  const startAt = t.clock.now() + COUNTDOWN.startInMs;
  t.host.race.report({ type: "staging", ...COUNTDOWN });
  await t.until(startAt - beforeMs);
  act();
  await t.until(startAt + 1500);
  const greens = t.greens.map(({ gate, at }) => ({ gate, ms: at - startAt }));
  t.host.race.report({ type: "idle" });
  await t.clock.advance(3000);
  return greens;
}

/** The share of gate starts within 5 ms of the instant.  */
export async function startsOnTime(
  track: Track,
  { starts = 1000, loss = 0.1, stalls = false } = {},
) {
  await using t = await startTrack(track, loss);
  const random = seededRandom(7);
  let onTime = 0;
  for (let start = 0; start < starts; start++) {
    const stall = () => stalls && t.hostClock.freeze(STALL_MS);
    const greens = await countDown(t, between(random, STALL_BEFORE_MS, STALL_MS), stall);
    onTime += greens.filter(({ ms }) => Math.abs(ms) <= ON_TIME_MS).length;
  }
  return onTime / (starts * t.gates);
}

/** The share of stock and of extended gates that turn green after an abort so long before. */
export async function greensAfterAbort(
  track: Track,
  [fromMs, toMs]: readonly [number, number],
  { starts = 250, loss = 0.1 } = {},
) {
  await using t = await startTrack(track, loss);
  const greens: { gate: number }[] = [];
  for (let start = 0; start < starts; start++) {
    const beforeMs = fromMs + (toMs - fromMs) * (start + 0.5) / starts;
    greens.push(...await countDown(t, beforeMs, () => t.host.race.report({ type: "abort" })));
  }
  const share = (isExtended: boolean) => {
    const isMeant = (gate: number) => !!t.track.nodes[gate]!.extension === isExtended;
    const gates = [...t.track.nodes.keys()].filter(isMeant).length;
    return greens.filter(({ gate }) => isMeant(gate)).length / (starts * gates);
  };
  return { stock: share(false), extended: share(true) };
}

/** A roll call of nodes that the host has had two minutes to get to know. */
export async function pollSeconds(extended: boolean, { count = 200, seed = 1 } = {}) {
  await using t = await testHost({
    nodes: nodesInGroups(count / 10, 10).map((spec) => ({ ...spec, extended })),
    conditions: { loss: 0.05 },
    upkeep: true,
    seed,
  });
  await t.clock.advance(120_000);
  const { result, started_ts, ended_ts } = await t.task("/status", {});
  return { heard: result.updated as number, seconds: ended_ts - started_ts };
}

/** From a gate's colour being changed behind the host's back to its being right again, each time. */
export async function wrongColourSeconds(firmware: FirmwareMix, { loss = 0, times = 100 } = {}) {
  await using t = await faultRig({ firmware });
  t.track.conditions.loss = loss;
  const random = seededRandom(7);
  const seconds: number[] = [];
  for (let time = 0; time < times; time++) {
    await t.clock.advance(between(random, 60_000, 120_000));
    const [node, from] = [t.track.nodes[time % t.track.nodes.length]!, t.clock.now()];
    node.changeLocally({ color1: [255, 0, 255] });
    await t.clock.until(() => lookOf(node.lights) === "idle", 4 * 3_600_000);
    seconds.push((t.clock.now() - from) / 1000);
  }
  return seconds.toSorted((a, b) => a - b);
}

/** What one lap cue puts on air until its gates are known to be green again, and one start's notices. */
export async function lapAirtime(track: Track) {
  await using t = await startTrack(track, 0);
  if (track.groups) await t.put("/race/cues/lap", { groups: track.groups });
  const sent: { ms: number; isNotice: boolean }[] = [];
  t.host.radios.sent.on(({ request, airtimeMs: ms, purpose }) => {
    if (purpose === "short_cues" || isNotice(request)) {
      sent.push({ ms, isNotice: isNotice(request) });
    }
  });
  t.host.race.report({ type: "staging", ...COUNTDOWN });
  await t.clock.advance(20_000);
  t.host.race.report({ type: "lap", seat: 0, lap: 1 });
  await t.clock.advance(9000);
  const total = (packets: typeof sent) => packets.reduce((sum, { ms }) => sum + ms, 0);
  const lap = sent.filter(({ isNotice }) => !isNotice);
  return { packets: lap.length, ms: total(lap), noticeMs: total(sent) - total(lap) };
}

type Row = [what: string, stock: string, goal: string, extended: string];

const ABORT_SPANS = [[0, 52], [52, 62], [62, 72], [72, 160], [160, 280], [280, 400]] as const;
const percent = (share: number) => `${Number((share * 100).toFixed(2))} %`;

export async function* extension(): AsyncGenerator<Row> {
  const row = async (
    what: string,
    goal: string,
    measure: (firmware: FirmwareMix) => Promise<string>,
  ): Promise<Row> => [what, await measure("stock"), goal, await measure("extended")];
  for (
    const [whom, groups] of [["all gates"], ["three groups", [1, 2, 3]]] as [string, number[]?][]
  ) {
    for (const stalls of [false, true]) {
      yield row(
        `Starts within 5 ms, 10 % loss, ${whom}${stalls ? ", host stalled for 100 ms" : ""}`,
        stalls ? "99 %" : "99.9 %",
        async (firmware) => percent(await startsOnTime({ firmware, groups }, { stalls })),
      );
    }
    yield row(`Lap cue, ${whom}`, "1 packet", async (firmware) => {
      const { packets, ms } = await lapAirtime({ firmware, groups });
      return `${packets} in ${ms.toFixed(0)} ms`;
    });
  }
  yield row(
    "Starts within 5 ms, 10 % loss, host stalled, our gateway",
    "",
    async (firmware) =>
      percent(await startsOnTime({ firmware, ourGateway: true }, { stalls: true })),
  );
  yield row("Poll 200 nodes, collisions and 5 % loss", "13 s", async (firmware) => {
    const polls = [];
    for (const seed of [1, 2, 3, 4, 5]) {
      polls.push(await pollSeconds(firmware !== "stock", { seed }));
    }
    const times = polls.map(({ seconds }) => seconds).sort((a, b) => a - b);
    const heard = Math.min(...polls.map(({ heard }) => heard));
    return `${heard} heard in ${times[2]!.toFixed(1)} s (worst ${times[4]!.toFixed(1)})`;
  });
  for (const loss of [0, 0.1]) {
    yield row(`A wrong colour is put right, ${percent(loss)} loss`, "30 s", async (firmware) => {
      const times = await wrongColourSeconds(firmware, { loss });
      const inTime = percent(times.filter((seconds) => seconds <= 30).length / times.length);
      return `${times[50]!.toFixed(0)} s (worst ${times.at(-1)!.toFixed(0)}; ${inTime} in 30 s)`;
    });
  }
  for (const span of ABORT_SPANS) {
    const what = `Green after an abort ${span.join(" to ")} ms before the instant, 10 % loss`;
    const on = (firmware: FirmwareMix) => greensAfterAbort({ firmware }, span);
    const [{ stock }, { extended }, mixed] = [
      await on("stock"),
      await on("extended"),
      await on("mixed"),
    ];
    yield [what, percent(stock), "", percent(extended)];
    yield ["The same on a mixed track", percent(mixed.stock), "", percent(mixed.extended)];
  }
}
