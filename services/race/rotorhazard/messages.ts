import * as v from "valibot";
import { MAX_SEATS } from "../events.ts";
import { number, orNull, text } from "../timer_fields.ts";

const MAX_RACE_SECONDS = 24 * 3600;

const seat = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(MAX_SEATS - 1));
const flag = v.pipe(v.optional(v.unknown(), false), v.transform(Boolean));
/** "None" is null from RotorHazard 4.4, and 0 before it. */
const id = v.pipe(orNull(number), v.transform((value) => value || null));

const timeLimit = {
  unlimited_time: flag,
  race_time_sec: orNull(v.pipe(number, v.maxValue(MAX_RACE_SECONDS))),
};
const heats = v.object({
  heats: v.array(v.object({ id: number, displayname: orNull(text) })),
});
const lap = v.object({
  lap_index: orNull(number),
  lap_number: orNull(number),
  // Before 4.4 `lap_time` is text, and the number is in `lap_raw`.
  lap_time: orNull(number),
  lap_raw: orNull(number),
  late_lap: flag,
});
const ranking = v.array(v.object({
  node: seat,
  laps: orNull(number),
  position: orNull(number),
  last_lap_raw: orNull(number),
  callsign: orNull(text),
  team_name: orNull(text),
}));
const teams = v.optional(
  v.array(v.object({
    name: orNull(text),
    position: orNull(number),
    // Only the one row of a co-op race has it.
    coop_total_time_raw: v.optional(v.unknown()),
  })),
  [],
);

const SCHEMAS = {
  race_status: v.object({
    race_status: v.picklist([0, 1, 2, 3]),
    pi_starts_at_s: orNull(number),
    ...timeLimit,
  }),
  stage_ready: v.object({
    pi_starts_at_s: number,
    pi_staging_at_s: orNull(number),
    staging_tones: orNull(number),
    hide_stage_timer: flag,
    race_node_colors: orNull(v.array(orNull(number))),
    ...timeLimit,
  }),
  race_scheduled: v.object({ scheduled: v.boolean(), scheduled_at: orNull(number) }),
  current_heat: v.object({
    current_heat: id,
    heatNodes: v.record(
      v.string(),
      v.object({ pilot_id: id, callsign: orNull(text), activeColor: orNull(number) }),
    ),
  }),
  frequency_data: v.object({
    fdata: v.array(
      v.object({ band: orNull(text), channel: orNull(number), frequency: orNull(number) }),
    ),
  }),
  heat_list: heats,
  heat_data: heats,
  current_laps: v.object({
    current: v.object({
      node_index: v.array(v.object({ finished_flag: flag, laps: v.array(lap) })),
    }),
  }),
  leaderboard: v.object({
    current: v.object({
      heat: id,
      displayname: orNull(text),
      status_msg: orNull(text),
      team_leaderboard: orNull(v.object({
        meta: v.object({
          primary_leaderboard: v.picklist([
            "by_race_time",
            "by_avg_fastest_lap",
            "by_avg_consecutives",
          ]),
        }),
        by_race_time: teams,
        by_avg_fastest_lap: teams,
        by_avg_consecutives: teams,
      })),
      leaderboard: v.nullable(v.object({
        meta: v.object({
          primary_leaderboard: v.picklist(["by_race_time", "by_fastest_lap", "by_consecutives"]),
          win_condition: orNull(number),
        }),
        by_race_time: v.optional(ranking, []),
        by_fastest_lap: v.optional(ranking, []),
        by_consecutives: v.optional(ranking, []),
      })),
    }),
  }),
  phonetic_text: v.object({ domain: orNull(text), winner_flag: flag }),
  stop_timer: v.unknown(),
  race_saved: v.unknown(),
};

export type MessageName = keyof typeof SCHEMAS;
export type Payload<N extends MessageName> = v.InferOutput<(typeof SCHEMAS)[N]>;
export type TimerMessage = { [N in MessageName]: { name: N; payload: Payload<N> } }[MessageName];

export type Reading =
  | { kind: "message"; message: TimerMessage }
  | { kind: "malformed"; problem: string }
  | { kind: "ignored" };

/** Checks one event of the timer and keeps only the fields we use (so never a pilot's real name). */
export function readMessage(name: unknown, payload: unknown): Reading {
  if (typeof name !== "string" || !Object.hasOwn(SCHEMAS, name)) return { kind: "ignored" };
  const result = v.safeParse(SCHEMAS[name as MessageName], payload, { abortEarly: true });
  if (result.success) {
    return { kind: "message", message: { name, payload: result.output } as TimerMessage };
  }
  const [issue] = result.issues;
  return { kind: "malformed", problem: `${name}: unusable ${v.getDotPath(issue) ?? "payload"}` };
}
