// Kestrel (seat 0) and Quill (3) are team A, Moth (1) and Bramble (2) team B. In the team races
// Kestrel flies most laps, and team B wins.
import assert from "node:assert/strict";
import type { RaceUpdate } from "../../../../services/race/events.ts";
import { readMessage } from "../../../../services/race/rotorhazard/messages.ts";
import { reduceTime } from "../../../../services/race/rotorhazard/reduce_phase.ts";
import { reduceMessage } from "../../../../services/race/rotorhazard/reducer.ts";
import { initialTimerState } from "../../../../services/race/rotorhazard/timer_state.ts";
import { eventually } from "../../../support/eventually.ts";
import { raceRig } from "../support/race_rig.ts";
import { LIVE_RECORDINGS, liveRecording } from "../support/recording.ts";
import { ScriptedTimer } from "../support/scripted_timer.ts";

const won = (seat: number) => `winner ${seat}, stop`;

/** What follows the last start, as the timer's own spoken results have it. */
const ENDINGS: Record<string, string> = {
  "standard": won(1),
  "whoop": won(1),
  "extended": won(1),
  "first-to-3": won(0),
  "open-practice": "stop",
  "fastest-lap": won(0),
  "fastest-consecutive": won(0),
  "lap-count": "stop",
  "team-most-laps": won(1),
  "team-first-to-7": won(1),
  "team-fastest-lap": won(1),
  "team-fastest-consecutive": won(1),
  "coop-time-first": "stop",
  "coop-time-missed": "stop",
  "coop-time-beaten": "winner null, stop",
  "coop-target-beaten": "winner null, stop",
  "coop-laps-first": "stop",
  "coop-laps-missed": "stop",
  "tie": "stop",
  "overtime": `overtime, ${won(0)}`,
  "withdrawn": `winner 0, winner_withdrawn, ${won(1)}`,
  "handed-on": `${won(0)}, winner 1, winner_withdrawn`,
  "marshal": `${won(0)}, winner_withdrawn`,
  "edits": won(0),
  "grace": won(0),
  "idle": "stop",
  "staggered": won(0),
  "first-lap": won(0),
  "practice-mode": won(0),
  "save-racing": won(0),
  "discard-racing": won(0),
  "time-up-and-winner": won(1),
};

function updatesOf(name: string): RaceUpdate[] {
  const { messages, offsetMs } = liveRecording(name);
  let state = initialTimerState();
  return messages.flatMap(({ t, event, payload }) => {
    const waited = reduceTime(state, t * 1000);
    const reading = readMessage(event, payload);
    assert.notEqual(reading.kind, "malformed", `${name}: ${event}`);
    const step = reading.kind === "message"
      ? reduceMessage(waited.state, reading.message, { now: t * 1000, offsetMs })
      : { state: waited.state, updates: [] };
    state = step.state;
    return [...waited.updates, ...step.updates];
  });
}

Deno.test("Every stock format and every kind of ending, as live timers of four versions sent them", () => {
  const names = [...Deno.readDirSync(LIVE_RECORDINGS)].filter(({ isDirectory }) => isDirectory)
    .flatMap(({ name: version }) =>
      [...Deno.readDirSync(new URL(version, LIVE_RECORDINGS))]
        .map(({ name }) => `${version}/${name.replace(".jsonl.gz", "")}`)
    );
  assert.ok(names.length > 50);
  for (const name of names) {
    const updates = updatesOf(name);
    const ending = updates.slice(updates.findLastIndex(({ type }) => type === "start"))
      .filter(({ type }) => /^(winner|stop|overtime|heat)/.test(type))
      .map((update) => "seat" in update ? `${update.type} ${update.seat}` : update.type);
    assert.equal(ending.join(", "), ENDINGS[name.split("/")[1]!], name);
  }
});

Deno.test("The lead goes from team to team, and pilots who fly together have no leader", () => {
  const leaders = (name: string) =>
    updatesOf(name).flatMap((update) => update.type === "leader" ? "ABBA"[update.seat] : []);
  assert.deepEqual(leaders("4.4.0/team-most-laps"), ["A", "B", "A", "B"]);
  assert.deepEqual(leaders("4.4.0/coop-laps-first"), []);
});

/** Plays a recording to a whole host. Gives each lasting look after green, and for how long it was seen. */
async function lit(name: string, untilEvent?: (line: { t: number; event: string }) => boolean) {
  const { messages, offsetMs, expected } = liveRecording(name);
  await using rig = await raceRig({ nodes: [{ group: 1 }] });
  const timer = new ScriptedTimer(rig.clock, offsetMs);
  const cut = untilEvent ? messages.findIndex(untilEvent) : messages.length;
  let race;
  try {
    await rig.put("/race/settings", { url: timer.url });
    await eventually(() => rig.host.race.link.state === "connected");
    await timer.play(messages.slice(0, cut));
    await timer.pass(9000, 500);
    ({ race } = await rig.get("/race"));
  } finally {
    await rig.put("/race/settings", { url: null });
    await timer.close();
  }
  const seen = rig.seen().slice(rig.cues().indexOf("start"));
  assert.ok(Math.abs(seen[0]!.at - (expected.start_t as number) * 1000) < 5);
  const looks: { cue: string; color: string; ms: number }[] = [];
  seen.forEach(({ cue, color, at }, index) => {
    if (/lap|leader|pilot_done/.test(cue)) return;
    if (looks.at(-1)?.cue !== cue || looks.at(-1)?.color !== color) {
      looks.push({ cue, color, ms: 0 });
    }
    looks.at(-1)!.ms += (seen[index + 1]?.at ?? Infinity) - at;
  });
  return { looks, cues: looks.map(({ cue }) => cue), race };
}

Deno.test("The flag, the winner and the stop are each seen, however fast the timer says them", async () => {
  for (
    const [name, cues] of [
      ["4.4.0/time-up-and-winner", ["start", "time_up", "winner", "stop"]],
      ["4.4.0/save-racing", ["start", "winner", "stop", "idle"]],
      ["4.4.0/coop-target-beaten", ["start", "winner", "stop", "idle"]],
      ["4.4.0/coop-laps-missed", ["start", "time_up", "stop", "idle"]],
    ] as const
  ) {
    const shown = await lit(name);
    assert.deepEqual(shown.cues, cues, name);
    for (const { cue, ms } of shown.looks.slice(1)) {
      assert.ok(ms > 1800, `${name}: ${cue} ${ms} ms`);
    }
  }
});

Deno.test("A withdrawn winner's look gives way to green, and to the next winner's", async () => {
  const { looks } = await lit("4.4.0/withdrawn");
  assert.deepEqual(looks.slice(0, 4).map(({ cue, color }) => `${cue} ${color}`), [
    "start 0,255,0",
    "winner 0,34,255",
    "start 0,255,0",
    "winner 255,85,0",
  ]);
});

Deno.test("Correcting names, channels and colours leaves the lights and the standings alone", async () => {
  const { cues, race } = await lit("4.4.0/edits", ({ t }) => t > 17);
  assert.deepEqual(cues, ["start", "winner", "stop"]);
  const { callsign, laps, position } = race.pilots[0];
  assert.deepEqual([race.phase, race.winner, callsign, laps, position], [
    "done",
    0,
    "Kestrel II",
    3,
    1,
  ]);
});
