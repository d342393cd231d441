// A club's day of racing on the fake clock: the track, and what happens in each heat.
import { between, type Random, seededRandom } from "../../services/base/random.ts";
import { RequestError } from "../../services/base/errors.ts";
import { requireChannel } from "../../services/networks/channels.ts";
import { rfToJson } from "../../services/networks/rf_json.ts";
import type { ExternalEvent } from "../../services/race/external_events.ts";
import { seatColor } from "../../services/race/events.ts";
import { begin, cascade } from "../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../support/test_host.ts";

export const HOUR_MS = 3_600_000;
export const CASCADE_STEP_MS = 100;
const PILOTS = 8;
const RACE_MS = 120_000;

export interface ClubOptions {
  seed: number;
  /** 0 to 1, for each listener and packet. */
  loss: number;
  hours: number;
  heatsAnHour: number;
  /** An EU channel's id, and a duty limit in percent. By default the host's own. */
  channel?: number;
  duty?: number;
  /** How many of the gates have the protocol extension. By default none. */
  extended?: number;
  /** They are dealt out over the groups. By default they fill one group after the other. */
  spread?: boolean;
}

export function isExtended(gate: number, { extended = 0, spread }: Partial<ClubOptions>) {
  return (spread ? gate % 3 * 4 + Math.floor(gate / 3) : gate) < extended;
}

export type Happening =
  | { at: number; event: ExternalEvent }
  | { at: number; cascade: number[]; playback: string };

export interface Heat {
  from: number;
  startAt: number;
  stopAt: number;
  until: number;
  happenings: Happening[];
}

/** 12 gates in 4 groups, heard once by a host with upkeep on. */
export async function clubTrack({ seed, loss, channel, duty, ...mix }: ClubOptions) {
  const nodes = nodesInGroups(4, 3).map((spec, index) => ({
    ...spec,
    extended: isExtended(index, mix),
  }));
  const t = await testHost({ nodes, upkeep: true, seed });
  await t.clock.advance(20_000);
  if (channel !== undefined) {
    const [{ id }] = (await t.get("/networks")).networks;
    const target_rf_config = rfToJson(requireChannel("EU868", channel).rf);
    await t.task(`/networks/${id}/migrate`, { target_rf_config });
  }
  if (duty !== undefined) await t.post("/airtime", { duty_percent: duty });
  t.track.conditions.loss = loss;
  t.track.hostFrames.on(() => t.frames.length = 0);
  return t;
}

export function planDay(from: number, { seed, hours, heatsAnHour }: ClubOptions): Heat[] {
  const random = seededRandom(seed + 1000);
  const slotMs = HOUR_MS / heatsAnHour;
  return Array.from(
    { length: Math.round(hours * heatsAnHour) },
    (_, index) => planHeat(random, index, from + index * slotMs, slotMs),
  );
}

/** Sets a heat going, as another timer and the operator would. */
export function schedule(t: TestHost, { happenings }: Heat) {
  for (const happening of happenings) {
    t.clock.exactlyAt(happening.at, () => {
      if ("event" in happening) return t.host.race.report(happening.event);
      const actions = cascade(happening.cascade, CASCADE_STEP_MS);
      try {
        begin(t, "cascade", actions, { playback: happening.playback });
      } catch (error) {
        const isHeld = error instanceof RequestError && t.host.show.authority.latches.safetyStop;
        if (!isHeld) throw error;
      }
    });
  }
}

function planHeat(random: Random, index: number, from: number, slotMs: number): Heat {
  const pilots = Array.from({ length: PILOTS }, (_, seat) => ({
    seat,
    callsign: `Pilot ${index % 3 * PILOTS + seat + 1}`,
    channel: `R${seat + 1}`,
    color: seatColor(seat),
  }));
  const stagingAt = Math.round(from + between(random, 10_000, 20_000));
  const hidden = index % 2 === 1;
  const startInMs = 3900 + (hidden ? Math.round(between(random, 0, 3000)) : 0);
  const startAt = stagingAt + startInMs;
  const staging = { startInMs, tones: 3, firstToneInMs: 900, hidden, raceSeconds: RACE_MS / 1000 };
  const flying = fly(random, startAt);
  const stopAt = Math.max(startAt + RACE_MS, flying.at(-1)!.at) + between(random, 2000, 5000);
  const savedAt = stopAt + between(random, 5000, 10_000);
  const until = from + slotMs;
  const happenings: Happening[] = [
    { at: from, event: { type: "heat", name: `Heat ${index + 1}`, pilots } },
    { at: stagingAt, event: { type: "staging", ...staging } },
    ...flying,
    { at: stopAt, event: { type: "stop" } },
    { at: savedAt, event: { type: "idle" } },
    {
      at: savedAt + (until - savedAt) * between(random, 0.1, 0.5),
      cascade: [40 + index % 200, 20, 200],
      playback: index % 4 < 2 ? "precise" : "classic",
    },
  ];
  return { from, startAt, stopAt, until, happenings };
}

/** Laps of about 25 s. Each pilot finishes the lap that time up falls in, unless they crash. */
function fly(random: Random, startAt: number): Happening[] {
  const crossings = Array.from({ length: PILOTS }, (_, seat) => {
    const paceMs = between(random, 21_000, 28_000);
    const crashAt = random() < 0.15 ? startAt + between(random, 0, RACE_MS) : Infinity;
    const own = [];
    let at = startAt + between(random, 1500, 3000);
    for (let lap = 0; at < crashAt; lap++, at += paceMs * between(random, 0.85, 1.15)) {
      own.push({ at, seat, lap });
      if (at >= startAt + RACE_MS) break;
    }
    return own;
  }).flat().sort((a, b) => a.at - b.at);

  let lead = { seat: -1, lap: 0 };
  let hasWinner = false;
  return crossings.flatMap(({ at, seat, lap }) => {
    const events: ExternalEvent[] = [{ type: "lap", seat, lap }];
    if (lap > lead.lap) {
      if (seat !== lead.seat) events.push({ type: "leader", seat });
      lead = { seat, lap };
    }
    if (at >= startAt + RACE_MS) {
      if (!hasWinner && seat === lead.seat) {
        hasWinner = true;
        events.push({ type: "winner", seat });
      }
      events.push({ type: "pilot_done", seat });
    }
    return events.map((event) => ({ at, event }));
  });
}
