import * as v from "valibot";
import { integer, parseInput } from "../../../services/base/lenient.ts";
import { PRESETS, type Scene, SCENES } from "../../../services/scenes/records.ts";
import type { Ending } from "../../../services/show/commands/activity.ts";
import {
  cuePads,
  lightsByScene,
  MAX_PADS,
  PADS_PER_PAGE,
  placePad,
} from "../../../services/show/pit_wall/cue_pads.ts";
import { endingOf, SAFETY_SCENE_KEY } from "../../../services/show/show.ts";
import { colourName, sceneColours, surfaceColour } from "../shared/colours.ts";
import { answerWith, badgeOf, earlyEnding } from "../shared/outcomes.ts";
import type { Ui } from "../machinery/ui.ts";

const MAX_DOTS = 5;
const RESULT_SHOWN_MS = 4000;
const TROUBLE_SHOWN_MS = 30_000;

const Position = v.union([v.literal("off"), integer("position", { min: 0, max: MAX_PADS })]);

export function mountCuePads(ui: Ui): void {
  const { repository, scenes, show, clock } = ui.host;
  const results = new WeakMap<Scene, { ending: Ending; at: number }>();

  let faces = new WeakMap<Scene, object>();
  repository.watch([PRESETS], () => faces = new WeakMap());
  const faceOf = (scene: Scene): object => faces.getOrInsertComputed(scene, drawFace);

  /** A pad takes its scene's last colour, white only for want of another, and shows all as dots. */
  const drawFace = (scene: Scene): object => {
    const lit = sceneColours(scene, repository.list(PRESETS)).filter((rgb) => rgb.some(Boolean));
    const fills = [...new Set(lit.map((rgb) => surfaceColour(rgb).fill))];
    const last = lit.findLast((rgb) => colourName(rgb) !== "white") ?? lit.at(-1);
    const { id, key, label } = scene;
    const colours = fills.length > 1 ? fills.slice(0, MAX_DOTS) : [];
    // Two things called "Safety stop" on one page must both hold it.
    const press = key === SAFETY_SCENE_KEY ? "safety-stop" : `pads/${encodeURIComponent(key)}/run`;
    return { id, key, label, press, colours, ...(last && surfaceColour(last)) };
  };

  const stateOf = (scene: Scene): object => {
    const run = show.runs.list().find(({ key }) => key === scene.key);
    if (run) {
      // Rounded, or the two clocks' jitter would make every rendering differ.
      const startedAt = Math.round((run.startedAt - clock.now() + clock.wallTime()) / 50) * 50;
      return { run: { ...run, startedAt, durationMs: Math.max(run.durationMs, 1) } };
    }
    const result = results.get(scene);
    if (!result) return {};
    const badge = badgeOf(result.ending);
    const shownMs = badge.tone ? TROUBLE_SHOWN_MS : RESULT_SHOWN_MS;
    return clock.now() - result.at < shownMs ? { result: badge } : {};
  };

  ui.region("pads", {
    template: "pit_wall/pads",
    view() {
      const lights = lightsByScene(repository, show.layers);
      const pads = cuePads(repository).map((scene, index) => ({
        ...faceOf(scene),
        ...stateOf(scene),
        page: Math.floor(index / PADS_PER_PAGE) + 1,
        digit: index % PADS_PER_PAGE + 1,
        litOn: lights.get(scene.key) ?? 0,
      }));
      return {
        pads,
        lightCount: ui.host.fleet.devices.list().length,
        hasScenes: repository.list(SCENES).length > 0,
      };
    },
  });
  ui.region("pad-chooser", {
    template: "pit_wall/pad_chooser",
    view() {
      const pads = cuePads(repository);
      return {
        pads: pads.map(faceOf),
        others: scenes.list().filter((scene) => !pads.includes(scene)),
      };
    },
  });

  ui.get(
    "/ui/pads",
    "edit",
    (context) =>
      ui.dialog(context, {
        title: "Choose pads",
        template: "shared/region",
        data: { name: "pad-chooser" },
      }),
  );
  ui.post("/ui/pads/:key/place", "edit", (context) => {
    const position = parseInput(Position, context.req.query("position"));
    placePad(repository, context.req.param("key") ?? "", position);
    return ui.done(context);
  });
  ui.post("/ui/pads/:key/run", "run", async (context) => {
    const scene = scenes.get(context.req.param("key") ?? "");
    const run = show.run(scene, { source: "page" });
    run.confirmed.then((result) =>
      results.set(scene, { ending: endingOf(result), at: clock.now() })
    );
    // The pad itself shows a good result; a failure also needs its reason told.
    const ending = await earlyEnding(clock, run);
    return ending?.outcome === "failed"
      ? answerWith(ui, context, scene.label, ending)
      : ui.done(context);
  });
}
