// `deno task bench club [--seed 1] [--loss 10] [--hours 8] [--heats 12] [--channel ID] [--duty 1]
// [--extended 0] [--spread 0]`
import { parseArgs } from "node:util";
import { between, seededRandom } from "../../services/base/random.ts";
import type { TestHost } from "../support/test_host.ts";
import { lookOf } from "../support/true_looks.ts";
import { type ClubOptions, clubTrack, HOUR_MS, planDay, schedule } from "./club_day.ts";
import { judgeStarts, longestUnpolledMs, peakAirtimeMs, record, wrongShare } from "./club_judge.ts";

const SAFETY_WITHIN_MS = 2000;
const RANGES = {
  seed: [0, 2 ** 31],
  loss: [0, 100],
  hours: [1, 100],
  // A heat takes up to 195 s from the line-up to the saved result.
  heats: [1, 18],
  channel: [0, 1000],
  duty: [0.01, 100],
  extended: [0, 12],
  spread: [0, 1],
  seeds: [1, 100],
} as const;

export function clubOptions(args: string[]): ClubOptions & { seeds: number } {
  const options = Object.fromEntries(
    Object.keys(RANGES).map((name) => [name, { type: "string" as const }]),
  );
  const { values } = parseArgs({ args, options });
  const read = (name: keyof typeof RANGES) => {
    if (values[name] === undefined) return undefined;
    const [value, [min, max]] = [Number(values[name]), RANGES[name]];
    if (value >= min && value <= max) return value;
    throw new RangeError(`--${name} must be a number from ${min} to ${max}, not ${values[name]}`);
  };
  return {
    seed: read("seed") ?? 1,
    loss: (read("loss") ?? 10) / 100,
    hours: read("hours") ?? 8,
    heatsAnHour: read("heats") ?? 12,
    channel: read("channel"),
    duty: read("duty"),
    extended: read("extended"),
    spread: read("spread") === 1,
    seeds: read("seeds") ?? 3,
  };
}

export async function racingDay(options: ClubOptions) {
  await using t = await clubTrack(options);
  const recording = record(t.track);
  const heats = planDay(t.clock.now(), options);
  const shortCues = [];
  // The estimate is read as a race director would, once the first heat is lined up.
  let estimate = t.host.race.airtime();
  t.clock.after(1000, () => estimate = t.host.race.airtime());
  for (const heat of heats) {
    schedule(t, heat);
    await t.clock.advance(heat.until - t.clock.now());
    shortCues.push({ ...t.host.race.flashes });
  }
  return {
    recording,
    heats,
    starts: judgeStarts(recording, heats),
    wrongShare: wrongShare(recording, heats),
    peakUse: peakAirtimeMs(recording) / (await t.get("/airtime")).limit_ms,
    unpolledMs: longestUnpolledMs(recording, t.clock.now()),
    shortCues,
    estimate,
    hourMs: recording.packets.reduce((sum, { ms }) => sum + ms, 0) / options.hours,
  };
}

/** The same day with a safety stop in every heat, a third of them with the gateway unplugged. */
export async function safetyDay(options: ClubOptions) {
  await using t = await clubTrack(options);
  const random = seededRandom(options.seed + 2000);
  const tally = { pressed: { gates: 0, without: 0 }, replugged: { gates: 0, without: 0 } };
  const withoutByGate = t.track.nodes.map(() => 0);
  const judgeSoon = (count: typeof tally.pressed) =>
    t.clock.after(SAFETY_WITHIN_MS, () => {
      count.gates += t.track.nodes.length;
      t.track.nodes.forEach(({ lights }, gate) => {
        if (lookOf(lights) === "safety") return;
        count.without++;
        withoutByGate[gate]!++;
      });
    });
  for (const [index, heat] of planDay(t.clock.now(), options).entries()) {
    schedule(t, heat);
    const [from, until] = index % 2
      ? [heat.startAt - 4000, heat.stopAt]
      : [heat.from, heat.until - 20_000];
    await t.clock.advance(between(random, from, until) - t.clock.now());
    const isOut = index % 3 === 2;
    if (isOut) t.track.gateway().unplug();
    else judgeSoon(tally.pressed);
    await press(t, "safety-stop");
    if (isOut) {
      await t.clock.advance(between(random, 1000, 8000));
      t.track.gateway().plugIn();
      judgeSoon(tally.replugged);
    }
    await t.clock.advance(8000);
    await press(t, "safety-stop/release");
    await t.clock.advance(heat.until - t.clock.now());
  }
  return { ...tally, withoutByGate };
}

async function press(t: TestHost, button: string) {
  await (await fetch(t.url(`/racelink/ui/${button}`), { method: "POST" })).text();
}

/** The share of the allowance that upkeep takes in the second hour of an idle look. */
export async function upkeepUse(options: ClubOptions) {
  await using t = await clubTrack(options);
  await t.post("/race/events", { type: "idle" });
  await t.clock.advance(HOUR_MS);
  const recording = record(t.track);
  await t.clock.advance(HOUR_MS);
  return peakAirtimeMs(recording) / (await t.get("/airtime")).limit_ms;
}

export async function clubReport(options: ClubOptions) {
  const { starts, shortCues, ...day } = await racingDay(options);
  const { pressed, replugged } = await safetyDay(options);
  const percent = (share: number, digits = 0) => `${(share * 100).toFixed(digits)} %`;
  const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
  const shown = shortCues.map((tally) => tally.shown);
  const dropped = shortCues.reduce((sum, tally) => sum + tally.airtime, 0);
  const all = shortCues.flatMap(Object.values).reduce((sum, count) => sum + count, 0);
  return [
    ["Gate starts green within 200 ms", percent(starts.within200Ms / starts.count, 2)],
    ["Not green within 5 s; early", `${starts.notWithin5S}; ${starts.early} of ${starts.count}`],
    ["Gates without the safety look 2 s after the press", `${pressed.without} of ${pressed.gates}`],
    ["The same 2 s after their gateway is back", `${replugged.without} of ${replugged.gates}`],
    ["Gate time in a wrong look", percent(day.wrongShare, 2)],
    ["Peak use of the hour's airtime", percent(day.peakUse)],
    ["Upkeep with no racing", percent(await upkeepUse(options))],
    ["Longest time that a gate goes unpolled", `${Math.round(day.unpolledMs / 60_000)} min`],
    ["Short cues in the poorest heat; the richest", `${Math.min(...shown)}; ${Math.max(...shown)}`],
    ["Short cues dropped for airtime", `${dropped} of ${all}`],
    [
      "An hour's airtime: the Race page's estimate before the day; measured",
      `${seconds(day.estimate.hourMs)}; ${seconds(day.hourMs)}`,
    ],
  ];
}
