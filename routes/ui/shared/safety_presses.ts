import { plural } from "../machinery/format.ts";
import type { Presses } from "../machinery/presses.ts";
import { answerWith, earlyEnding } from "./outcomes.ts";

/** Mounted from the start too, so that a page that stayed open over a restart need not wait. */
export function mountSafetyPresses(ui: Presses): void {
  const { show } = ui.host;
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
