// Judges a club day by the gates' true lights and by what was on air.
import type { NodeLights } from "../../protocol/node_lights.ts";
import { BUILT_IN_CUES } from "../../services/race/cue_looks.ts";
import { seatColor } from "../../services/race/events.ts";
import type { SimulatedTrack } from "../../services/simulator/track.ts";
import { lookOf } from "../support/true_looks.ts";
import { CASCADE_STEP_MS, type Heat, HOUR_MS } from "./club_day.ts";

/** The longest that each short cue may wait for its turn. */
const WAIT_MS = { lap: 500, leader: 1500, pilot_done: 2500 };
const EARLY_MS = 5;

interface Span {
  from: number;
  until: number;
  look: string;
}

/** Keeps what each gate showed and when, each packet of the gateway, and each answer to a poll. */
export function record(track: SimulatedTrack) {
  const named = (lights: NodeLights) => {
    const look = lookOf(lights);
    return look in WAIT_MS || look === "winner" ? `${look} ${lights.segment.color1}` : look;
  };
  const began = track.clock.now();
  const gates = track.nodes.map((node) => {
    const shown: Span[] = [{ from: began, until: Infinity, look: named(node.lights) }];
    node.lightChanged.on(({ at, lights }) => {
      const [last, look] = [shown.at(-1)!, named(lights)];
      if (look === last.look) return;
      last.until = at;
      shown.push({ from: at, until: Infinity, look });
    });
    return { address: node.address, group: node.group, shown, polledAt: [began] };
  });
  const packets: { at: number; ms: number }[] = [];
  track.airPackets.on(({ frame, startedAt, endedAt }) => {
    if (frame && "request" in frame) packets.push({ at: endedAt, ms: endedAt - startedAt });
    else if (frame?.reply.op === "STATUS_REPLY") {
      gates.find(({ address }) => address === frame.sender)?.polledAt.push(endedAt);
    }
  });
  return { gates, packets };
}

export type Recording = ReturnType<typeof record>;

/** For each gate and heat, the time from the instant to the first green since the line-up. */
export function judgeStarts({ gates }: Recording, heats: Heat[]) {
  const delays = heats.flatMap(({ from, startAt }) =>
    gates.map(({ shown }) =>
      (shown.find((span) => span.look === "start" && span.from > from)?.from ?? Infinity) - startAt
    )
  );
  return {
    count: delays.length,
    onInstant: delays.filter((ms) => Math.abs(ms) <= EARLY_MS).length,
    within200Ms: delays.filter((ms) => ms >= -EARLY_MS && ms <= 200).length,
    notWithin5S: delays.filter((ms) => ms > 5000).length,
    early: delays.filter((ms) => ms < -EARLY_MS).length,
  };
}

/** For each gate, how many short cues it showed in a heat on average. */
export function shortCuesSeen({ gates }: Recording, heats: Heat[]) {
  return gates.map(({ shown }) =>
    shown.filter(({ look }) => look.split(" ")[0]! in WAIT_MS).length / heats.length
  );
}

/** The share of gate time in a wrong look. The time that a packet needs counts as wrong too. */
export function wrongShare({ gates }: Recording, heats: Heat[]) {
  let wrongMs = 0;
  for (const { group, shown } of gates) {
    for (const heat of heats) {
      const right = rightLooks(heat, group);
      for (const span of shown) {
        let at = Math.max(span.from, heat.from);
        const end = Math.min(span.until, heat.until);
        if (at >= end) continue;
        for (const { from, until, look } of right) {
          if (look !== span.look || until <= at || from >= end) continue;
          wrongMs += Math.max(from - at, 0);
          at = Math.min(until, end);
        }
        wrongMs += end - at;
      }
    }
  }
  return wrongMs / gates.length / (heats.at(-1)!.until - heats[0]!.from);
}

/** The lasting looks, one after the other, and each short cue while it may be showing. */
function rightLooks({ happenings, startAt, until }: Heat, group: number): Span[] {
  const lasting = [{ from: startAt, look: "start" }];
  const short: Span[] = [];
  for (const happening of happenings) {
    const { at: from } = happening;
    if ("cascade" in happening) {
      lasting.push({ from: from + group * CASCADE_STEP_MS, look: `${happening.cascade}` });
      continue;
    }
    const { event } = happening;
    const look = "seat" in event ? `${event.type} ${seatColor(event.seat)}` : event.type;
    if (event.type === "lap" || event.type === "leader" || event.type === "pilot_done") {
      const forMs = WAIT_MS[event.type] + BUILT_IN_CUES[event.type].shortMs!;
      short.push({ from, until: from + forMs, look });
    } else lasting.push({ from, look: look === "heat" ? "idle" : look });
    if (event.type === "staging") {
      lasting.push({ from: startAt + event.raceSeconds! * 1000, look: "time_up" });
    }
  }
  const inOrder = lasting.sort((a, b) => a.from - b.from)
    .map((span, index) => ({ ...span, until: lasting[index + 1]?.from ?? until }));
  return [...inOrder, ...short].sort((a, b) => a.from - b.from);
}

/** The most that the gateway was on air in any hour. */
export function peakAirtimeMs({ packets }: Recording) {
  let [peak, sum, oldest] = [0, 0, 0];
  for (const { at, ms } of packets) {
    sum += ms;
    while (packets[oldest]!.at <= at - HOUR_MS) sum -= packets[oldest++]!.ms;
    peak = Math.max(peak, sum);
  }
  return peak;
}

export function longestUnpolledMs({ gates }: Recording, end: number) {
  return Math.max(
    ...gates.flatMap(({ polledAt }) =>
      polledAt.map((at, index) => (polledAt[index + 1] ?? end) - at)
    ),
  );
}
