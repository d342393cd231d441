import { gunzipSync } from "node:zlib";
import type { RaceEvent } from "../../../../services/race/events.ts";

export interface Line {
  t: number;
  event: string;
  sent?: number;
  // deno-lint-ignore no-explicit-any -- the timer's raw JSON, which tests bend at will
  payload: any;
}

export interface Recording {
  offsetMs: number;
  expected: Record<string, unknown>;
  clockSamples: Line[];
  /** What the timer sent by itself or in answer to `load_data`. */
  messages: Line[];
}

/** The environment variable RACELINK_RACE_RECORDING names another recording to use. */
export function readRecording(): Recording {
  const path = Deno.env.get("RACELINK_RACE_RECORDING") ??
    new URL("../../../fixtures/rotorhazard-race.jsonl", import.meta.url);
  return parseRecording(Deno.readTextFileSync(path));
}

export const LIVE_RECORDINGS = new URL("../../../fixtures/timer/", import.meta.url);

/** What a live RotorHazard sent, by version and name, such as "4.4.0/tie". */
export function liveRecording(name: string): Recording {
  const packed = Deno.readFileSync(new URL(`${name}.jsonl.gz`, LIVE_RECORDINGS));
  return parseRecording(gunzipSync(packed).toString());
}

function parseRecording(text: string): Recording {
  const [meta, ...lines]: Line[] = text.trim().split("\n").map((line) => JSON.parse(line));
  return {
    offsetMs: meta!.payload.true_offset_s * 1000,
    expected: meta!.payload.expect,
    clockSamples: lines.filter(({ event }) => event === "ack:get_server_time"),
    messages: lines.filter(({ event }) => !/^(ack:|note$)/.test(event)),
  };
}

export function ofType<Type extends RaceEvent["type"]>(events: readonly RaceEvent[], type: Type) {
  return events.filter((event): event is Extract<RaceEvent, { type: Type }> => event.type === type);
}

/** The cues in the shape of a recording's first line. */
export function summarise(events: readonly RaceEvent[], seats: number) {
  const seconds = ({ at }: { at: number }) => Number((at / 1000).toFixed(4));
  const only = <Value>(values: Value[]) => values.length > 1 ? values : values[0] ?? null;
  const seatsOf = (type: "lap" | "leader" | "pilot_done" | "winner") =>
    ofType(events, type).map(({ seat }) => seat);
  return {
    start_t: only(ofType(events, "start").map(seconds)),
    staging_tone_t: ofType(events, "tone").map(seconds),
    time_up_t: only(ofType(events, "time_up").map(seconds)),
    passes_per_seat: Array.from(
      { length: seats },
      (_, seat) => seatsOf("lap").filter((other) => other === seat).length,
    ),
    leader_seats: seatsOf("leader"),
    done_seats: seatsOf("pilot_done"),
    winner_seat: only(seatsOf("winner")),
    saved: ofType(events, "cleared").some(({ saved }) => saved),
  };
}
