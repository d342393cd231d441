// What every page carries: Stop scenes, Blackout, Safety stop, and a banner for whatever holds the lights.
import type { Host } from "../../../services/host.ts";
import { isUnderWay } from "../../../services/race/race_state.ts";
import { nameList, plural } from "../machinery/format.ts";
import { answerWith, earlyEnding, SOURCE_NAMES } from "../shared/outcomes.ts";
import type { Ui } from "../machinery/ui.ts";

function bannersOf({ show, fleet, gateways }: Host): object {
  const names = (addrs: readonly string[]): string =>
    nameList(fleet.devices.findAll(addrs).map(({ name }) => name));
  const named = ({ isChecking, stillLit, unconfirmed }: typeof show.blackout.check): object => (
    { isChecking, wrong: names(stillLit), unconfirmed: names(unconfirmed) }
  );
  const controller = show.authority.outsideController;
  const { ready, last_error: error } = gateways.snapshot();
  return {
    ...show.authority.latches,
    dark: named(show.blackout.check),
    safety: named(show.safety.check),
    controller: controller && { name: SOURCE_NAMES[controller.source], time: controller.time },
    gatewayError: ready ? undefined : error?.reason,
  };
}

/** What refuses commands just now, named as a refusal's `reason`. An error toast leaves with its own. */
function causesOf({ show, fleet, gateways, race }: Host): string[] {
  const { blackout, safetyStop } = show.authority.latches;
  const { ready, last_error: error } = gateways.snapshot();
  return Object.entries({
    blackout,
    safety_stop: safetyStop,
    race_start: show.authority.isStartPending,
    race: isUnderWay(race.state),
    task: fleet.tasks.isBusy,
    no_gateway: !ready || error !== null,
  }).flatMap(([cause, holds]) => holds ? cause : []);
}

export function mountSafety(ui: Ui): void {
  const { show } = ui.host;
  ui.region("safety", {
    template: "shell/safety",
    prompt: true,
    changes: [ui.host.race.changed],
    view: () => ({ causes: causesOf(ui.host) }),
  });
  ui.region("banners", { template: "shell/banners", prompt: true, view: () => bannersOf(ui.host) });
  ui.banners.push("banners");

  ui.post("/ui/stop", "run", async (context) => {
    const { length } = await show.stop("page");
    return ui.done(
      context,
      length > 0 ? `Stopped ${plural(length, "scene")}` : "Nothing was running",
    );
  });
  ui.post("/ui/blackout", "run", async (context) => {
    await show.setBlackout(true, "page");
    return ui.done(context, "Blackout: sent");
  });
  ui.post("/ui/blackout/release", "run", async (context) => {
    await show.setBlackout(false, "page");
    return ui.done(context, "Blackout released");
  });
  ui.post("/ui/safety-stop", "run", async (context) => {
    const ending = await earlyEnding(ui.host.clock, show.holdSafety("page"));
    return ending ? answerWith(ui, context, "Safety stop", ending) : ui.done(context);
  });
  ui.post("/ui/safety-stop/release", "run", async (context) => {
    await show.releaseSafety("page");
    return ui.done(context, "Safety stop released", {
      hint: "The lights stay until the next cue.",
    });
  });
  ui.post("/ui/safety-stop/resume", "run", async (context) => {
    await show.setSafetyStop(false, "page", { resume: true });
    return ui.done(context, "Safety stop released", { hint: "The gates return to their look." });
  });
  ui.post("/ui/outside/shut-out", "run", async (context) => {
    await show.shutOutOutside(true, "page");
    return ui.done(context, "Outside control is shut out");
  });
  ui.post("/ui/outside/let-in", "run", async (context) => {
    await show.shutOutOutside(false, "page");
    return ui.done(context, "Outside control is let in");
  });
}
