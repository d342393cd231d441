// `deno task bench mixed [--seeds 3] [--hours 8]`: the stock gates of a mixed track, against the same
// gates on the same club day with no extension.
import { between, seededRandom } from "../../services/base/random.ts";
import { lookOf } from "../support/true_looks.ts";
import { racingDay, safetyDay, upkeepUse } from "./club.ts";
import { type ClubOptions, clubTrack, isExtended } from "./club_day.ts";
import {
  judgeStarts,
  longestUnpolledMs,
  type Recording,
  shortCuesSeen,
  wrongShare,
} from "./club_judge.ts";

type Mix = Pick<ClubOptions, "extended" | "spread">;

const MIXES: Record<string, Mix> = {
  "1": { extended: 1 },
  "6, whole groups": { extended: 6 },
  "6, in every group": { extended: 6, spread: true },
  "11": { extended: 11 },
};
const COUNTDOWN = { startInMs: 3900, tones: 3, firstToneInMs: 900, hidden: false };
/** From before the first notice until the green is with the gateway. */
const ABORTS_MS = [400, 63] as const;

/** For each abort and gate: how long its look took, and whether it turned green. */
export async function lateAborts(options: ClubOptions, count = 100) {
  await using t = await clubTrack({ ...options, duty: 100 });
  const random = seededRandom(options.seed + 3000);
  const gates = t.track.nodes.map((node) => {
    const seen: { delayMs: number; wasGreen: boolean }[] = [];
    node.lightChanged.on(({ at, lights }) => {
      const [own, look] = [seen.at(-1), lookOf(lights)];
      if (own && look === "abort") own.delayMs = Math.min(own.delayMs, at - abortAt);
      if (own && look === "start") own.wasGreen = true;
    });
    return seen;
  });
  let abortAt = 0;
  for (let abort = 0; abort < count; abort++) {
    for (const seen of gates) seen.push({ delayMs: 4000, wasGreen: false });
    t.host.race.report({ type: "staging", ...COUNTDOWN });
    await t.clock.advance(COUNTDOWN.startInMs - between(random, ...ABORTS_MS));
    abortAt = t.clock.now();
    t.host.race.report({ type: "abort" });
    await t.clock.advance(10_000);
  }
  return gates;
}

async function play(options: ClubOptions) {
  return {
    day: await racingDay(options),
    safety: await safetyDay(options),
    aborts: await lateAborts(options),
    upkeep: await upkeepUse(options),
  };
}

type Played = Awaited<ReturnType<typeof play>>;
type Keeps = (gate: unknown, index: number) => boolean;

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** What the gates that `keeps` names saw of a racing day. */
export function dayFigures({ recording: all, heats }: Played["day"], keeps: Keeps) {
  const recording: Recording = { ...all, gates: all.gates.filter(keeps) };
  const starts = judgeStarts(recording, heats);
  const cues = shortCuesSeen(recording, heats);
  return {
    green: 100 * starts.within200Ms / starts.count,
    onInstant: 100 * starts.onInstant / starts.count,
    wrong: 100 * wrongShare(recording, heats),
    cues: mean(cues),
    unpolled: longestUnpolledMs(recording, heats.at(-1)!.until) / 60_000,
  };
}

function figures({ day, safety, aborts, upkeep }: Played, keeps: Keeps) {
  const ownAborts = aborts.filter(keeps).flat();
  return {
    ...dayFigures(day, keeps),
    poorest: Math.min(...day.shortCues.map(({ shown }) => shown)),
    unsafe: safety.withoutByGate.filter(keeps).reduce((sum, count) => sum + count),
    abortMs: mean(ownAborts.map(({ delayMs }) => delayMs)),
    abortGreens: ownAborts.filter(({ wasGreen }) => wasGreen).length,
    peak: 100 * day.peakUse,
    upkeep: 100 * upkeep,
  };
}

type Figures = ReturnType<typeof figures>;

const most = (values: number[]) => Math.max(...values);
const ROWS: [string, keyof Figures, (values: number[]) => number, digits: number][] = [
  ["Green within 200 ms, %", "green", mean, 2],
  ["Time in a wrong look, %", "wrong", mean, 2],
  ["Without the safety look after 2 s", "unsafe", most, 0],
  ["Short cues seen in a heat", "cues", mean, 2],
  ["Short cues in the poorest heat", "poorest", (values) => Math.min(...values), 0],
  ["Longest unpolled, minutes", "unpolled", most, 0],
  ["A late abort's look, ms", "abortMs", mean, 0],
  ["Green after such an abort", "abortGreens", most, 0],
  ["Peak use of the hour, %", "peak", most, 1],
  ["Upkeep with no racing, %", "upkeep", most, 1],
];

/** A table for each loss. A cell holds the all-stock day's figure, then the mixed day's. */
export async function* pairedDays(base: ClubOptions, seeds: number) {
  for (const loss of [0.02, 0.1]) {
    const columns = Object.values(MIXES).map((mix) => (
      { mix, stock: [] as Figures[], mixed: [] as Figures[], extended: [] as Figures[] }
    ));
    for (let seed = base.seed; seed < base.seed + seeds; seed++) {
      const allStock = await play({ ...base, seed, loss, extended: 0 });
      for (const { mix, stock, mixed, extended } of columns) {
        const played = await play({ ...base, seed, loss, ...mix });
        stock.push(figures(allStock, (_, index) => !isExtended(index, mix)));
        mixed.push(figures(played, (_, index) => !isExtended(index, mix)));
        extended.push(figures(played, (_, index) => isExtended(index, mix)));
      }
    }
    yield [
      [`Stock gates at ${100 * loss} % loss, beside so many extended`, ...Object.keys(MIXES)],
      ...ROWS.map(([name, key, sum, digits]) => [
        name,
        ...columns.map(({ stock, mixed }) =>
          [stock, mixed].map((days) => sum(days.map((day) => day[key])).toFixed(digits)).join("; ")
        ),
      ]),
      [
        "Extended gates on the instant, %",
        ...columns.map(({ extended }) => mean(extended.map((day) => day.onInstant)).toFixed(2)),
      ],
    ];
  }
}
