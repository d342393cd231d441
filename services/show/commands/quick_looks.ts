import type { Source } from "../../base/source.ts";
import type { EffectKind, Params, Target } from "../../scenes/actions.ts";
import { draftScene } from "../../scenes/parse/inputs.ts";
import type { RunResult } from "../run/report.ts";
import type { Playable, RunEnd, RunHandle } from "../run/runs.ts";

/** One effect action, played at once. */
export interface QuickLook {
  readonly target: Target;
  /** By default `wled_control`, whose params are the fields of a look. */
  readonly kind?: EffectKind;
  readonly params: Params;
  /** For the activity log. */
  readonly label?: string;
}

interface Waiting {
  look: QuickLook;
  source: Source;
  readonly run: Promise<RunHandle>;
}

/** Plays looks from sliders and pickers: one at a time a target, and the latest value wins. */
export class QuickLooks {
  readonly #playing = new Map<string, { run: RunHandle; done: Promise<RunResult> }>();
  readonly #waiting = new Map<string, Waiting>();

  constructor(private readonly run: (scene: Playable, source: Source) => RunHandle) {}

  async play(look: QuickLook, source: Source, until: RunEnd = "done"): Promise<RunResult> {
    return await (await this.#runOf(look, source))[until];
  }

  #runOf(look: QuickLook, source: Source): RunHandle | Promise<RunHandle> {
    const scene = sceneOf(look);
    const key = JSON.stringify(look.target);
    const waiting = this.#waiting.get(key);
    if (waiting) {
      Object.assign(waiting, { look: merged(waiting.look, look), source });
      return waiting.run;
    }
    const playing = this.#playing.get(key);
    if (!playing) return this.#start(key, scene, source);
    const next: Waiting = {
      look,
      source,
      run: playing.done.then((previous) => {
        this.#waiting.delete(key);
        // What stopped the previous value must not be undone by the one that waited behind it.
        return previous.error ? playing.run : this.#start(key, sceneOf(next.look), next.source);
      }),
    };
    this.#waiting.set(key, next);
    return next.run;
  }

  #start(key: string, scene: Playable, source: Source): RunHandle {
    const run = this.run(scene, source);
    this.#playing.set(key, { run, done: run.done.finally(() => this.#playing.delete(key)) });
    return run;
  }
}

/** A colour and a brightness that follow each other must both arrive. */
function merged(earlier: QuickLook, later: QuickLook): QuickLook {
  const isOnlyBrightness = Object.keys(later.params).join() === "brightness";
  const isInline = ({ kind = "wled_control" }: QuickLook): boolean => kind === "wled_control";
  if (!isInline(later) || !(isInline(earlier) || isOnlyBrightness)) return later;
  return { ...earlier, params: { ...earlier.params, ...later.params } };
}

function sceneOf(
  { target, kind = "wled_control", params, label = "Quick look" }: QuickLook,
): Playable {
  return {
    ...draftScene({ label, playback: "precise", actions: [{ kind, target, params }] }),
    key: "quick_look",
  };
}
