// How the end of a command is worded.
import type { Context } from "hono";
import { type Clock, sleep } from "../../../services/base/clock.ts";
import { RequestError } from "../../../services/base/errors.ts";
import type { Source } from "../../../services/base/source.ts";
import type { Ending, Outcome } from "../../../services/show/commands/activity.ts";
import type { RunHandle } from "../../../services/show/run/runs.ts";
import { endingOf } from "../../../services/show/show.ts";
import { duration } from "../machinery/format.ts";
import type { Presses, Tone } from "../machinery/presses.ts";

const ANSWER_WITHIN_MS = 400;

export interface Badge {
  readonly word: string;
  readonly icon: string;
  readonly tone?: Tone;
}

const BADGES: Readonly<Record<Outcome, Badge>> = {
  sent: { word: "Sent", icon: "check" },
  done: { word: "Done", icon: "check" },
  waiting: { word: "Waiting", icon: "clock", tone: "warn" },
  late: { word: "Late", icon: "clock", tone: "warn" },
  failed: { word: "Failed", icon: "octagon-alert", tone: "bad" },
  refused: { word: "Refused", icon: "circle-x", tone: "warn" },
  stopped: { word: "Stopped", icon: "square" },
  replaced: { word: "Replaced", icon: "arrow-right" },
};

export const SOURCE_NAMES: Readonly<Record<Source, string>> = {
  page: "Page",
  api: "Script",
  race: "Race",
  osc: "OSC",
  dmx: "DMX",
  mqtt: "MQTT",
  matter: "Matter",
  timetable: "Timetable",
  host: "RaceLink",
};

export function badgeOf({ outcome, lateMs = 0 }: Ending): Badge {
  const badge = BADGES[outcome];
  return outcome === "late" ? { ...badge, word: `${duration(lateMs)} late` } : badge;
}

/** How a run ended, if it is over so soon that the answer to its press can wait for it. */
export async function earlyEnding(
  clock: Clock,
  { confirmed }: RunHandle,
): Promise<Ending | undefined> {
  const over = new AbortController();
  const result = await Promise.race([confirmed, sleep(clock, ANSWER_WITHIN_MS, over.signal)]);
  over.abort();
  return result ? endingOf(result) : undefined;
}

/** Answers a press with how its light command ended. A failure is thrown. */
export function answerWith(
  ui: Presses,
  context: Context,
  subject: string,
  ending: Ending,
): Response {
  if (ending.outcome === "failed") {
    throw new RequestError("unavailable", `${subject} failed`, { hint: ending.reason });
  }
  const { word, tone } = badgeOf(ending);
  return ui.done(context, `${subject}: ${word.toLowerCase()}`, { tone, hint: ending.reason });
}
