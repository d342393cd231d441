// Plays one seed's random day, and shortens it if it fails.
import { every } from "../../services/base/clock.ts";
import { errorMessage } from "../../services/base/errors.ts";
import { type Random, seededRandom } from "../../services/base/random.ts";
import { type FaultRig, faultRig } from "../support/fault_rig.ts";
import { lightsInMemory } from "../support/lights_in_memory.ts";
import type { Play } from "./action.ts";
import { ACTIONS } from "./actions.ts";
import { Oracle } from "./oracle.ts";
import { PRESETS } from "./presets.ts";
import { addWifiGates } from "./wifi_gates.ts";

const FIRMWARE = ["stock", "mixed", "extended"] as const;
const STEP_COUNT = 50;
const PAUSES_MS = [0, 0, 30, 120, 400, 1000, 2500, 4000, 4000, 8000];
/** Faults matter most around the instant of a start. */
const AROUND_START_MS = [-2500, -1600, -700, -300, -70, -20, 10, 120, 600];
/** With the hour's airtime spent, plain looks may have to wait for the next. */
const LAST_CALM_MS = 75 * 60_000;

export interface Step {
  action: string;
  n: number;
  pauseMs: number;
}

/** Thirty-two seeds in a row cover every kind of track, and ninety-six each mix of firmware on each. */
export function worldOf(seed: number) {
  return {
    gateways: 1 + seed % 2,
    timer: (seed & 2) > 0,
    isLossy: (seed & 4) > 0,
    startGroups: seed & 8 ? [1, 2, 3] : [1, 2, 3, 4],
    hasWifi: (seed & 16) > 0,
    firmware: FIRMWARE[seed % FIRMWARE.length]!,
  };
}

/** Plays the given steps, or else the seed's own. Gives the first fault, and what led to it. */
export async function playSeed(seed: number, given?: Step[]) {
  const world = worldOf(seed);
  await using wifi = lightsInMemory();
  await using t: FaultRig = await faultRig({ ...world, seed });
  const wifiGates = world.hasWifi ? await addWifiGates(t, wifi) : [];
  for (const cue of world.startGroups.length < 4 ? ["staging", "start"] : []) {
    await t.put(`/race/cues/${cue}`, { groups: world.startGroups });
  }
  if (world.timer) {
    t.timer.model.selectHeat({ name: "Heat", callsigns: ["Kestrel", "Swift", "Merlin", "Hobby"] });
    await t.clock.advance(5000);
  }
  for (const node of t.track.nodes) node.presets = PRESETS;
  t.track.conditions.loss = world.isLossy ? 0.1 : 0;
  const o = new Oracle(t, world, wifiGates);
  const play: Play = { t, o, hasTimer: world.timer, timerBackAt: 0 };
  const random = seededRandom(seed);
  const steps: Step[] = [];
  const lines: string[] = [];
  const stopJudging = every(t.clock, 100, () => o.judge());
  try {
    for (let index = 0; index < (given?.length ?? STEP_COUNT) && !o.faults.length; index++) {
      const step = given?.[index] ?? nextStep(play, random);
      await t.clock.advance(step.pauseMs);
      step.action ||= chooseAction(play, random);
      steps.push(step);
      if (o.faults.length > 0 || ACTIONS[step.action]!.when?.(play) === false) continue;
      const start = o.race?.phase === "staging" ? `, start at ${Math.round(o.race.startAt)}` : "";
      lines.push(`${Math.round(o.now)} ms: ${step.action} (${step.n}${start})`);
      await ACTIONS[step.action]!.act(play, step.n);
    }
    if (o.faults.length === 0) await calmDown(play);
  } catch (error) {
    o.faults.push(errorMessage(error));
  }
  stopJudging();
  o.faults.push(...t.logLines.splice(0).filter((line) => / ERROR /.test(line)));
  return { fault: o.faults[0], steps, lines };
}

function nextStep({ o }: Play, random: Random): Step {
  const any = (list: number[]) => list[Math.floor(random() * list.length)]!;
  const toStartMs = (o.race?.startAt ?? Infinity) + any(AROUND_START_MS) - o.now;
  const isAimed = toStartMs > 0 && toStartMs < Infinity && random() < 0.6;
  const pauseMs = isAimed ? toStartMs : any(PAUSES_MS);
  return { action: "", n: Math.floor(random() * 1000), pauseMs };
}

function chooseAction(play: Play, random: Random) {
  const possible = Object.entries(ACTIONS).filter(([, { when }]) => when?.(play) ?? true);
  let draw = random() * possible.reduce((sum, [, { weight }]) => sum + weight, 0);
  return possible.find(([, { weight }]) => (draw -= weight) < 0)![0];
}

/** Ends every fault but keeps the latches. Then every gate must come right. */
async function calmDown(play: Play) {
  const { t, o } = play;
  for (const gateway of t.track.gateways) gateway.plugIn();
  if (o.isTimerSilent) ACTIONS["timer is back"]!.act(play, 0);
  await t.clock.advance(15_000);
  t.track.conditions.loss = 0;
  // Nothing is repaired in a hurry while a start may come at any moment.
  if (o.race?.phase === "staging") await ACTIONS.start!.act(play, 0);
  const wrong = () => o.gates.find((gate) => !o.isRight(gate));
  const giveUpAt = o.now + LAST_CALM_MS;
  do await t.clock.advance(5000); while (wrong() && o.now < giveUpAt && o.faults.length === 0);
  if (wrong()) o.failLook(wrong()!);
}

/** Drops every step without which the seed still fails. The others keep their times if they can. */
export async function shrink(seed: number, failed: Awaited<ReturnType<typeof playSeed>>) {
  const kind = (fault = "") => fault.replace(/[\d,.]+/g, "").slice(0, 22);
  let shortest = failed;
  for (const size of [8, 3, 1]) {
    for (let from = shortest.steps.length - size; from >= 0; from -= size) {
      for (const keepsTimes of [false, true]) {
        const steps = structuredClone(shortest.steps);
        const dropped = steps.splice(from, size);
        if (dropped.length === 0) break;
        for (const { pauseMs } of keepsTimes && steps[from] ? dropped : []) {
          steps[from]!.pauseMs += pauseMs;
        }
        const result = await playSeed(seed, steps);
        if (kind(result.fault) !== kind(failed.fault)) continue;
        shortest = result;
        break;
      }
    }
  }
  return shortest;
}

/** Undefined if the seed passes. */
export async function failureOf(seed: number, { shrinks = true } = {}) {
  const result = await playSeed(seed);
  if (!result.fault) return undefined;
  const { fault, lines } = shrinks ? await shrink(seed, result) : { ...result, lines: [] };
  return [`Seed ${seed} ${JSON.stringify(worldOf(seed))}: ${fault}`, ...lines].join("\n  ");
}

// `deno task model FIRST [COUNT]` plays more seeds than the tests do, and shortens a single one.
if (import.meta.main) {
  const [first = 1, count = 1] = Deno.args.map(Number);
  let failures = 0;
  for (let seed = first; seed < first + count; seed++) {
    const failure = await failureOf(seed, { shrinks: count === 1 });
    if (failure) console.log(failure);
    failures += Number(!!failure);
  }
  console.log(`${count - failures} of ${count} seeds passed`);
  Deno.exit(failures > 0 ? 1 : 0);
}
