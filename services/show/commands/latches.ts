import { type Cancel, type Clock, sleep } from "../../base/clock.ts";
import type { Source } from "../../base/source.ts";
import type { Devices } from "../../fleet/devices.ts";
import { type Radios, sendFailure } from "../../radio/radios.ts";
import { draftScene } from "../../scenes/parse/inputs.ts";
import { planScene } from "../../scenes/planner.ts";
import type { SceneLibrary } from "../../scenes/scene_library.ts";
import { firstLight } from "../../scenes/schedule.ts";
import type { Believed } from "../believed/believed.ts";
import { type Light, strangerOn } from "../per_light.ts";
import { SOLID } from "../reconcile/need.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import type { Playable, RunHandle, RunOptions, Runs, RunsDeps } from "../run/runs.ts";
import type { Layers } from "../wanted/layers.ts";
import { IDLE_SEGMENT, SAFETY_LOOK } from "../wanted/look.ts";
import type { Authority } from "./authority.ts";

export interface LatchesDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly scenes: SceneLibrary;
  readonly authority: Authority;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly reconciler: Reconciler;
  readonly runs: Runs;
  readonly planContext: RunsDeps["planContext"];
}

export const SAFETY_SCENE_KEY = "safety_stop";
/** How long an answer waits for the first light of a safety scene. */
const OPENING_MS = 500;
/** Enough for the red blink's first copies. */
const BLINK_FIRST_MS = 1500;

/** Holds and releases blackout and the safety stop. Each is a layer, which the reconciler shows. */
export class Latches {
  #darkening: Promise<void> | undefined;

  constructor(private readonly deps: LatchesDeps) {}

  /** Resolves when the first two packets are out. It stays latched even if they fail. */
  holdBlackout(): Promise<void> {
    // Starting over at every press of a bouncing button would never get to the second packet.
    return this.#darkening ??= this.#darken().finally(() => this.#darkening = undefined);
  }

  async releaseBlackout(source: Source): Promise<void> {
    const { authority } = this.deps;
    authority.requireHeard(source);
    if (!authority.latches.blackout) return;
    this.#darkening = undefined;
    authority.latchAtOnce({ blackout: false });
    await this.#storeAndShow("Blackout is released");
  }

  /** Plays the scene `safety_stop`, over a red blink on the lights that it leaves out or dark. */
  playSafety(
    run: (scene: Playable, options: Omit<RunOptions, "source">) => RunHandle,
    scene: Playable = this.deps.scenes.find(SAFETY_SCENE_KEY) ?? builtInSafetyScene(),
  ): RunHandle {
    const { clock, layers, believed, runs } = this.deps;
    void runs.stop(
      { error: "replaced", replaced_by: scene.key },
      ({ rank, options }) => rank === "safety" || !options.harm,
    );
    layers.resetSafety(this.#everyLight());
    believed.doubt(this.#everyLight());
    // A gate that waits for a trigger or its turn in a cascade would stay green meanwhile.
    const waits = scene.actions.some(({ kind }) => kind === "offset_group" || kind === "sync");
    const at = waits ? clock.now() + BLINK_FIRST_MS + this.#leadMs(scene) : undefined;
    const handle = run(scene, { rank: "safety", harm: "safety", at });
    void handle.done.then(({ error }) => {
      if (error) return;
      const lit = (device: Light): boolean => {
        const { brightness, segment: { mode, color1 } } = layers.wanted(
          layers.in("safety", device),
        );
        return brightness > 0 && !(mode === SOLID && color1?.every((part) => part === 0));
      };
      layers.resetSafety(this.#everyLight().filter((device) => !lit(device)));
    });
    return handle;
  }

  /** Throws unless some network has been sent the safety look, or blackout hides it. */
  async requireSafetyShown({ opened }: RunHandle): Promise<void> {
    const over = new AbortController();
    await Promise.race([opened, sleep(this.deps.clock, OPENING_MS, over.signal)]);
    over.abort();
    if (!this.deps.authority.latches.blackout) await this.#requireSomeNetwork();
  }

  /** Without `resume` the safety look stays until the next cue, unless a start is counting down. */
  async releaseSafety(source: Source, resume: boolean): Promise<void> {
    const { authority, devices, layers, runs } = this.deps;
    authority.requireHeard(source);
    if (!authority.latches.safetyStop) return;
    void runs.stop("stopped", ({ rank }) => rank === "safety");
    if (resume) layers.assume(devices.list(), IDLE_SEGMENT);
    else if (!authority.isStartPending) {
      void runs.stop("stopped");
      layers.keepSafety(devices.list());
    }
    authority.latchAtOnce({ safetyStop: false });
    await this.#storeAndShow("The safety stop is released", { waits: resume });
  }

  /** Keeps the air and the nodes free for a race start, until the result is called. */
  clearForStart(together?: object): Cancel {
    const { authority, radios, runs, layers, devices } = this.deps;
    const holds = [authority.holdForStart(), radios.hush.hold()];
    const isOwn = (options: RunOptions): boolean =>
      together !== undefined && options.together === together;
    void runs.stop("replaced", ({ rank, options }) => rank !== "safety" && !isOwn(options));
    layers.endEveryShort();
    layers.disarm(devices.list());
    layers.prepare(devices.list());
    return () => holds.forEach((release) => release());
  }

  async #darken(): Promise<void> {
    const { authority, runs, layers, believed, devices } = this.deps;
    authority.latchAtOnce({ blackout: true });
    void runs.stop("blackout", ({ options }) => !options.harm);
    if (!authority.isStartPending) layers.disarm(devices.list());
    believed.doubt(this.#everyLight(), { offset: Infinity, parts: [] });
    const sent = this.#requireSomeNetwork();
    // Stored while the first packet is on air.
    const unsaved = authority.store("The lights are dark");
    await sent;
    if (unsaved) throw unsaved;
  }

  /** From the request to run a scene to its first light. */
  #leadMs(scene: Playable): number {
    const context = this.deps.planContext({}, "safety");
    return firstLight(planScene(scene, context), context)?.endMs ?? 0;
  }

  /** A latch is also for nodes that were never discovered. */
  #everyLight(): Light[] {
    const { devices, radios } = this.deps;
    return [...devices.list(), ...radios.attached().map(({ networkId }) => strangerOn(networkId))];
  }

  async #requireSomeNetwork(): Promise<void> {
    const failures = await this.deps.reconciler.catchUp();
    if (this.deps.radios.attached().some(({ networkId }) => !failures.has(networkId))) return;
    throw sendFailure([...failures.values()][0] ?? "no_gateway");
  }

  async #storeAndShow(outcome: string, { waits = true } = {}): Promise<void> {
    const shown = this.deps.reconciler.catchUp();
    const unsaved = this.deps.authority.store(outcome);
    const [failure] = waits ? (await shown).values() : [];
    if (failure) throw sendFailure(failure);
    if (unsaved) throw unsaved;
  }
}

function builtInSafetyScene(): Playable {
  const { segment, brightness } = SAFETY_LOOK.lights;
  const params = { ...segment, brightness };
  const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
  return {
    ...draftScene({ label: "Safety stop", playback: "precise", actions }),
    key: SAFETY_SCENE_KEY,
  };
}
