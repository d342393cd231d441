import * as v from "valibot";
import { Emitter } from "../../../services/base/emitter.ts";
import type { Cancel } from "../../../services/base/clock.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { text } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { isUnderWay } from "../../../services/race/race_state.ts";
import { testTimer } from "../../../services/race/rotorhazard/timer_address.ts";
import { MAX_TRIM_MS, SettingsChangeSchema } from "../../../services/race/settings.ts";
import { startDemoRace } from "../../api/race.ts";
import { type Line, linesOf, readinessOf } from "../../check_lines.ts";
import { plural } from "../machinery/format.ts";
import { mountAirtime } from "./airtime.ts";
import { mountCues } from "./cues.ts";
import { mountHeats } from "./heats.ts";
import { msToNextSecond, raceView } from "./race_view.ts";
import { mountTimetable } from "./timetable.ts";
import { mountTrackside } from "./trackside.ts";
import type { Ui } from "../machinery/ui.ts";

/** None where the start is refused anyway, since its refusal says why. */
function troublesBeforeStart(host: Host): Line[] {
  const { blackout, safetyStop } = host.show.authority.latches;
  const isRefused = blackout || safetyStop || isUnderWay(host.race.state) ||
    host.radios.attached().length === 0;
  const readiness = readinessOf(host);
  if (isRefused || readiness.isReady) return [];
  return linesOf(readiness, host).filter(({ tone }) => tone === "bad" || tone === "warn");
}

function mountState(ui: Ui): void {
  const { host } = ui;
  const { race, clock } = host;
  // Redraws as the race clock turns, and only while somebody is looking.
  const turned = new Emitter();
  let cancelTurn: Cancel | undefined;
  const view = (): object => {
    cancelTurn?.();
    const waitMs = msToNextSecond(race.state, clock.now());
    if (waitMs !== null) cancelTurn = clock.after(waitMs, () => turned.emit());
    return raceView(host);
  };
  const changes = [race.changed, turned];
  ui.region("race", { template: "race/state", view, changes, prompt: true });
  ui.region("race-panel", { template: "race/panel", view, changes, prompt: true });
  ui.region("race-demo", { template: "race/demo_button", view, changes });

  const press = (name: string, act: () => void, toast?: string): void =>
    ui.post(`/ui/race/${name}`, "run", (context) => {
      act();
      return ui.done(context, toast);
    });
  ui.post("/ui/race/start", "run", (context) => {
    const troubles = context.req.query("ask") === undefined ? [] : troublesBeforeStart(host);
    if (troubles.length > 0) {
      const title = "The track is not ready";
      return ui.dialog(context, { title, template: "race/start_anyway", data: { troubles } });
    }
    race.startManually();
    return ui.done(context);
  });
  ui.post("/ui/race/next-heat", "run", (context) => {
    const next = race.heats.next();
    if (!next) {
      throw new RequestError("conflict", "There is no further heat", {
        hint: "Add one on the Race page.",
      });
    }
    race.selectHeat(next.id);
    return ui.done(context, `${next.name} is on the line`);
  });
  press("stop", () => race.stop());
  press("false-start", () => race.falseStart());
  press("demo", () => startDemoRace(host), "The demo race is starting");
}

function mountTimer(ui: Ui): void {
  const { race, clock } = ui.host;
  ui.region("race-timer", {
    template: "race/timer",
    changes: [race.changed],
    view: () => ({
      link: race.link,
      url: race.timerUrl,
      trimMs: race.trimMs,
      maxTrimMs: MAX_TRIM_MS,
      isDemo: ui.host.demoRace?.isRunning,
    }),
  });
  ui.post("/ui/race/timer", "edit", async (context) => {
    const change = await ui.form(context, SettingsChangeSchema);
    race.configure(change);
    if (change.url === undefined) return ui.done(context, "Trim saved");
    return ui.done(context, change.url ? `Following ${race.timerUrl}` : "No timer is followed");
  });
  ui.post("/ui/race/timer/test", "edit", async (context) => {
    const { url } = await ui.form(context, v.object({ url: text("url") }));
    const { version, seats, clockErrorMs } = await testTimer(url, clock);
    const hint = `Its clock was read to within ${clockErrorMs.toFixed(1)} ms.`;
    const name = ["RotorHazard", version, "answers"].filter(Boolean).join(" ");
    return ui.done(context, seats === null ? name : `${name}, with ${plural(seats, "seat")}`, {
      hint,
    });
  });
}

export function mountRace(ui: Ui): void {
  for (const mount of [mountState, mountTimer, mountCues, mountHeats, mountTimetable]) mount(ui);
  mountAirtime(ui);
  mountTrackside(ui);
  ui.get(
    "/race",
    "view",
    (context) =>
      ui.page(context, {
        title: "Race",
        nav: "race",
        template: "race/page",
        scripts: ["track_map", "tones"],
        styles: ["race"],
      }),
  );
}
