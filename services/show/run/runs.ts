import { Emitter } from "../../base/emitter.ts";
import { RequestError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Source } from "../../base/source.ts";
import type { Rgb } from "../../../protocol/light_fields.ts";
import type { Segment } from "../../../protocol/node_lights.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { Priority } from "../../radio/priority.ts";
import type { CueOwner } from "../../radio/reservations.ts";
import type { FailureReason } from "../../radio/transmitter.ts";
import { totalDelayMs } from "../../scenes/actions.ts";
import type { Plan, PlanContext } from "../../scenes/plan.ts";
import { planScene } from "../../scenes/planner.ts";
import type { SceneContent } from "../../scenes/records.ts";
import type { Device } from "../../state/fleet_records.ts";
import { outranks, type Rank, rankOf, refusal } from "../commands/authority.ts";
import { disarm } from "../disarm.ts";
import type { Looks } from "../looks.ts";
import type { Restorer } from "../restorer.ts";
import { isAddressed } from "../stage.ts";
import { Player, type PlayerDeps } from "./player.ts";
import type { Interruption, RunResult, SceneProgress } from "./report.ts";
import { playRounds, type Rounds } from "./rounds.ts";

/** A stored scene, or a draft with any key. */
export type Playable = SceneContent & { readonly key?: string };

export interface RunOptions {
  readonly source: Source;
  /** By default the source's. Runs of rank `start` go side by side, and shut lesser ones out. */
  readonly rank?: Rank;
  /** When the first light should end on air, on the monotonic clock. */
  readonly at?: number;
  readonly pilotColor?: Rgb;
  /** Makes it a short cue: this long after its end, the look underneath returns. */
  readonly overlayMs?: number;
  /** What a short cue falls back to on nodes whose effect the host does not know. */
  readonly underlay?: Segment;
  /** Once this aborts, the first light's arms go out at once instead of just in time. */
  readonly armEarly?: AbortSignal;
  /** Keeps it out of the list of running scenes and their progress. */
  readonly hidden?: boolean;
}

export interface RunningScene {
  readonly id: number;
  readonly key: string;
  readonly label: string;
  readonly source: Source;
  readonly rank: Rank;
  readonly repeats: boolean;
  /** The start of the current round, on the monotonic clock. */
  readonly startedAt: number;
  readonly durationMs: number;
}

export interface RunHandle {
  readonly id: number;
  readonly done: Promise<RunResult>;
  /** The same once WiFi lights have answered, which nothing else should wait for. */
  readonly confirmed: Promise<RunResult>;
  /** As `confirmed`, but for a repeating scene already when its first round is over. */
  readonly firstRound: Promise<RunResult>;
  /** When its first light ended on air; undefined until then. */
  readonly firstLightAt: number | undefined;
  /** Stops it at the next packet, and resolves once nothing of it is left armed. */
  stop(): Promise<RunResult>;
}

/** Wait for `confirmed` where someone reads the answer, and for `done` where more must follow. */
export type RunEnd = keyof Pick<RunHandle, "done" | "confirmed">;

export interface RunsDeps extends PlayerDeps {
  readonly devices: Devices;
  readonly looks: Looks;
  readonly restorer: Restorer;
  readonly planContext: (extra: Partial<PlanContext>) => PlanContext;
}

interface Run extends CueOwner {
  readonly scene: Playable;
  readonly options: RunOptions;
  rank: Rank;
  readonly controller: AbortController;
  readonly ended: PromiseWithResolvers<RunResult>;
  readonly firstRound: PromiseWithResolvers<RunResult>;
  named: ReadonlySet<string>;
  startedAt: number;
  firstLightAt?: number;
  interruption?: Interruption;
  confirmed?: Promise<RunResult>;
}

const DRAFT_KEY = "draft";

/** Keeps the running scenes, and decides which gives way to which. */
export class Runs {
  readonly changed: Emitter = new Emitter();
  readonly progress: Emitter<SceneProgress> = new Emitter();
  readonly #deps: RunsDeps;
  readonly #runs = new Set<Run>();
  #lastId = 0;
  /** Arms are being taken back. A run that began now could lose its own with them. */
  #disarming: Promise<unknown> | undefined;

  constructor(deps: RunsDeps) {
    this.#deps = deps;
  }

  get isIdle(): boolean {
    return this.#runs.size === 0;
  }

  get isStartPending(): boolean {
    return this.#live().some(({ rank }) => rank === "start");
  }

  list(): RunningScene[] {
    return this.#live().filter(({ options }) => !options.hidden).map((run) => ({
      id: run.order,
      key: keyOf(run.scene),
      label: run.scene.label,
      source: run.options.source,
      rank: run.rank,
      repeats: run.repeats,
      startedAt: run.startedAt,
      durationMs: totalDelayMs(run.scene.actions),
    }));
  }

  requireNoStartPending(rank: Rank = "operator"): void {
    if (!this.isStartPending || !outranks("start", rank)) return;
    throw refusal("race_start", "A race start is under way", "Wait for the start, or abort it.");
  }

  /** Throws if a run that outranks this one has some of its lights. */
  start(scene: Playable, options: RunOptions): RunHandle {
    const rank = options.rank ?? rankOf(options.source);
    this.requireNoStartPending(rank);
    const run: Run = {
      order: ++this.#lastId,
      repeats: scene.repeat,
      scene,
      options,
      rank,
      controller: new AbortController(),
      ended: Promise.withResolvers(),
      firstRound: Promise.withResolvers(),
      named: new Set(),
      startedAt: options.at ?? this.#deps.clock.now(),
    };
    const plan = this.#plan(run);
    const rivals = [...this.#runs].filter((other) => collide(run, other));
    const stronger = rivals.find((other) => !other.interruption && outranks(other.rank, rank));
    if (stronger) {
      throw refusal(
        "outranked",
        `"${stronger.scene.label}" is running on these lights`,
        "Try again when it has ended.",
      );
    }
    if (this.#runs.size - rivals.length >= LIMITS.runningScenes) {
      throw new RequestError("too_many", `${LIMITS.runningScenes} scenes are running`, {
        hint: "Stop some first.",
      });
    }
    this.#runs.add(run);
    if (rank === "start") this.#deps.restorer.interrupt();
    const replaced = rivals.map((other) =>
      interrupt(other, { error: "replaced", replaced_by: keyOf(scene) })
    );
    run.ended.resolve(this.#perform(run, this.#makeWay(run, replaced) ?? plan));
    this.changed.emit();
    const confirmed = run.ended.promise.then((result) => run.confirmed ?? result);
    return {
      id: run.order,
      done: run.ended.promise,
      confirmed,
      firstRound: Promise.race([run.firstRound.promise, confirmed]),
      get firstLightAt(): number | undefined {
        return run.firstLightAt;
      },
      stop: () => interrupt(run, { error: "stopped" }),
    };
  }

  /** Ends the runs that `isMeant` picks, and gives their results. */
  stop(
    error: "stopped" | "blackout",
    isMeant: (run: { key: string; rank: Rank; named: ReadonlySet<string> }) => boolean = () => true,
  ): Promise<RunResult[]> {
    const meant = this.#live().filter(({ scene, rank, named }) =>
      isMeant({ key: keyOf(scene), rank, named })
    );
    return Promise.all(meant.map((run) => interrupt(run, { error })));
  }

  /** Resolves when the runs that have been told to end have. */
  async settled(): Promise<void> {
    await Promise.all(
      [...this.#runs].filter((run) => run.interruption).map((run) => run.ended.promise),
    );
  }

  /** Takes back every node's arms and countdowns. Gives why it failed. */
  disarmAll(): Promise<FailureReason | undefined> {
    return this.#disarmAfter([], () => this.#deps.devices.list());
  }

  #disarmAfter(
    endings: readonly Promise<unknown>[],
    targets: () => readonly Device[],
  ): Promise<FailureReason | undefined> {
    const disarming = Promise.allSettled([this.#disarming, ...endings])
      .then(() => disarm(this.#deps, targets()))
      .finally(() => {
        if (this.#disarming === disarming) this.#disarming = undefined;
      });
    return this.#disarming = disarming;
  }

  /** What must be over before `run` can be planned, if anything. */
  #makeWay(run: Run, replaced: readonly Promise<unknown>[]): Promise<unknown> | undefined {
    const { devices } = this.#deps;
    // Beside other nodes' arms a start on several groups could use no trigger, and would ripple.
    const inTheWay = (): Device[] => {
      const groups = new Set(devices.findAll(run.named).map(({ groupId }) => groupId));
      return groups.size > 1 ? this.#foreignArms(run) : [];
    };
    if (run.rank === "start" && (replaced.length > 0 || inTheWay().length > 0)) {
      return this.#disarmAfter(replaced, inTheWay);
    }
    const disarming = run.rank === "safety" ? undefined : this.#disarming;
    return replaced.length > 0 ? Promise.all([disarming, ...replaced]) : disarming;
  }

  #foreignArms({ named }: Run): Device[] {
    const { devices, looks } = this.#deps;
    return devices.list().filter((device) =>
      !named.has(device.addr) && looks.of(device).shown.armed
    );
  }

  #live(): Run[] {
    return [...this.#runs].filter((run) => !run.interruption);
  }

  #plan(run: Run, origin?: number): Plan {
    const shared = this.#live().some((other) => other !== run && other.rank !== "start");
    const { pilotColor, at } = run.options;
    const now = origin ?? at ?? this.#deps.clock.now();
    const plan = planScene(run.scene, this.#deps.planContext({ pilotColor, shared, now }));
    run.named = plan.named;
    return plan;
  }

  /** `ready` is the plan, or the end of the runs that must make way before one can be made. */
  async #perform(run: Run, ready: Plan | Promise<unknown>): Promise<RunResult> {
    const { clock, devices, looks, restorer, lock } = this.#deps;
    const { overlayMs, underlay } = run.options;
    try {
      const plan = ready instanceof Promise ? await ready.then(() => this.#plan(run)) : ready;
      const player = this.#playerFor(run, plan);
      if (underlay) looks.assume(devices.findAll(run.named), underlay);
      if (overlayMs !== undefined) restorer.cover(devices.findAll(run.named), Infinity);
      const { result, confirmed } = await playRounds(plan, player, this.#roundsOf(run));
      run.confirmed = confirmed;
      // Blackout's own packets take every arm back.
      if (!result.ok && result.error !== "blackout" && player.unfired.length > 0) {
        const wasCutShort = result.error !== undefined || result.aborted_at_index !== undefined;
        const armed = devices.list().filter((device) =>
          player.unfired.some((arm) => isAddressed(arm, device))
        );
        if (wasCutShort) await disarm(this.#deps, armed);
      }
      return result;
    } finally {
      lock.release(run);
      this.#runs.delete(run);
      if (overlayMs !== undefined) {
        const lingers = !run.interruption || run.interruption.error === "replaced";
        restorer.cover(devices.findAll(run.named), clock.now() + (lingers ? overlayMs : 0));
      }
      if (run.options.rank === "start") restorer.resume();
      this.changed.emit();
    }
  }

  #roundsOf(run: Run): Rounds {
    return {
      scene: run.scene,
      sceneKey: keyOf(run.scene),
      at: run.options.at,
      interruption: () => run.interruption,
      onProgress: (progress) => run.options.hidden || this.progress.emit(progress),
      onRound: run.firstRound.resolve,
      replan: (startedAt) => {
        run.startedAt = startedAt;
        const plan = this.#plan(run, startedAt);
        this.changed.emit();
        return plan;
      },
    };
  }

  #playerFor(run: Run, plan: Plan): Player {
    return new Player(this.#deps, {
      owner: run,
      get priority(): Priority {
        return priorityOf(run, plan);
      },
      layer: run.options.overlayMs === undefined ? "wanted" : "shown",
      signal: run.controller.signal,
      armEarly: run.options.armEarly,
      // What a start finds armed is its own staging's, and no reason to ripple.
      hasForeignArms: () => run.rank !== "start" && this.#foreignArms(run).length > 0,
      onClaim: () => {
        for (const step of this.#dropOvertakenSteps(run)) this.#deps.lock.transfer(step, run);
      },
      onLight: (endedAt) => {
        if (run.firstLightAt !== undefined) return;
        run.firstLightAt = endedAt;
        if (run.rank !== "start" || run.options.at === undefined) return;
        this.#dropOvertakenSteps(run);
        // Only the instant is protected, or a long scene on the start would shut out the whole race.
        run.rank = "operator";
      },
    });
  }

  /** A red step that could not go out in time must neither hold up the green nor follow it. */
  #dropOvertakenSteps(winner: Run): Run[] {
    const steps = this.#live().filter(({ rank, options }) =>
      rank === "start" && winner.rank === "start" &&
      (options.at ?? -Infinity) < (winner.options.at ?? -Infinity)
    );
    for (const step of steps) {
      interrupt(step, { error: "replaced", replaced_by: keyOf(winner.scene) });
    }
    return steps;
  }
}

function keyOf(scene: Playable): string {
  return scene.key ?? DRAFT_KEY;
}

function priorityOf({ rank, options }: Run, plan: Plan): Priority {
  if (rank === "start" || rank === "safety") return "start";
  const hasDeadlines = options.at !== undefined ||
    (plan.playback === "precise" && plan.durationMs > 0);
  return hasDeadlines ? "cue" : "command";
}

function collide(run: Run, other: Run): boolean {
  if (run.rank === "start" && other.rank === "start") return false;
  if (outranks(run.rank, "operator")) return true;
  const isSameScene = run.scene.key !== undefined && run.scene.key === other.scene.key &&
    run.named.size === 0;
  return isSameScene || !run.named.isDisjointFrom(other.named);
}

function interrupt(run: Run, interruption: Interruption): Promise<RunResult> {
  run.interruption ??= interruption;
  run.controller.abort();
  return run.ended.promise;
}
