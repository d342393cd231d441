import { MAX_GROUP } from "../../../protocol/constants.ts";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { effectiveOffset } from "../../../protocol/node_lights.ts";
import { type Cancel, sleep } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import { RequestError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { momentAround, totalDelayMs } from "../../scenes/actions.ts";
import { isInScope, pinned } from "../../scenes/network_scope.ts";
import type { Plan, PlanContext } from "../../scenes/plan.ts";
import { planScene } from "../../scenes/planner.ts";
import type { SceneContent } from "../../scenes/records.ts";
import { type GroupMapping, renumberActions } from "../../scenes/renumber.ts";
import { firstLight, schedulePlan } from "../../scenes/schedule.ts";
import { isArmed, isSame } from "../believed/belief.ts";
import { outranks, rankOf, refusal } from "../commands/authority.ts";
import { isAddressed } from "../per_light.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import type { Author } from "../wanted/layers.ts";
import { playerFor, type Run, type RunPlayerDeps } from "./live_run.ts";
import type { SendMessage } from "./messages.ts";
import type { Interruption, RunResult, SceneProgress } from "./report.ts";
import { playRounds } from "./rounds.ts";
import type { Playable, RunFacts, RunHandle, RunningScene, RunOptions } from "./run_types.ts";

export type {
  Playable,
  RunEnd,
  RunFacts,
  RunHandle,
  RunningScene,
  RunOptions,
} from "./run_types.ts";

export interface RunsDeps extends RunPlayerDeps {
  readonly reconciler: Reconciler;
  readonly planContext: (extra: Partial<PlanContext>, layer: Author["layer"]) => PlanContext;
  readonly sendMessage: SendMessage;
  /** Without it a look that failed is not made up for. */
  readonly upkeep: boolean;
  /** For programs that ask the runs. Starts are the authority's business. */
  readonly isStartPending: () => boolean;
}

const DRAFT_KEY = "draft";
/** The reconciler leaves a run's lights to it for no longer than this. */
const LONGEST_CLAIM_MS = 1000;
/** A timed run's claim begins this long before its first light's packet does. */
const CLAIM_MARGIN_MS = 20;
/** A run waits no longer than this for its nodes to be disarmed and given their offset. */
const READYING_MS = 400;
/** The packet that is on air when that wait ends may take this long. */
const PACKET_IN_FLIGHT_MS = 90;

/** One that stays, such as a test look, is repeated like any other look. */
const harmOfShortCue = ({ overlayMs = 0 }: RunOptions): Run["harm"] =>
  overlayMs > 10_000 ? "ordinary" : "passing";

/** Keeps the running scenes, and decides which gives way to which. */
export class Runs {
  readonly changed: Emitter = new Emitter();
  readonly progress: Emitter<SceneProgress> = new Emitter();
  readonly #deps: RunsDeps;
  readonly #runs = new Set<Run>();
  #lastId = 0;

  constructor(deps: RunsDeps) {
    this.#deps = deps;
  }

  get isIdle(): boolean {
    return this.#runs.size === 0;
  }

  get isStartPending(): boolean {
    return this.#deps.isStartPending();
  }

  /** Without those that a stronger layer hides altogether. */
  list(): RunningScene[] {
    const { devices, layers } = this.#deps;
    const isSeen = (run: Run): boolean =>
      run.named.size === 0 ||
      devices.findAll(run.named).some((each) => !layers.isCovered(run, each));
    return this.#live().filter((run) => !run.options.hidden && isSeen(run)).map((run) => ({
      id: run.order,
      key: run.key,
      label: run.scene.label,
      source: run.options.source,
      rank: run.rank,
      repeats: run.repeats,
      startedAt: run.startedAt,
      durationMs: totalDelayMs(run.scene.actions),
    }));
  }

  /** Throws if a run that outranks this one has some of its lights. */
  start(scene: Playable, options: RunOptions): RunHandle {
    const { clock, devices, layers } = this.#deps;
    const rank = options.rank ?? rankOf(options.source);
    const layer = rank === "safety" ? rank : options.overlayMs === undefined ? "lasting" : "short";
    const run: Run = {
      order: ++this.#lastId,
      repeats: scene.repeat,
      key: scene.key ?? DRAFT_KEY,
      scene: options.harm ? { ...scene, stop_on_error: false } : scene,
      options,
      rank,
      layer,
      harm: layer === "short" ? harmOfShortCue(options) : options.harm ?? "ordinary",
      controller: new AbortController(),
      ended: Promise.withResolvers(),
      firstRound: Promise.withResolvers(),
      opened: Promise.withResolvers(),
      named: new Set(),
      position: 0,
      startedAt: options.at ?? clock.now(),
    };
    let plan = this.#plan(run);
    const rivals = this.#live().filter((other) => collide(run, other));
    const stronger = rivals.find((other) => outranks(other.rank, rank));
    if (stronger) {
      throw refusal(
        "outranked",
        `"${stronger.scene.label}" is running on these lights`,
        "Try again when it has ended.",
      );
    }
    if (!options.harm && this.#live().length - rivals.length >= LIMITS.runningScenes) {
      throw new RequestError("too_many", `${LIMITS.runningScenes} scenes are running`, {
        hint: "Stop some first.",
      });
    }
    for (const other of rivals) this.#interrupt(other, { error: "replaced", replaced_by: run.key });
    if (rivals.length > 0) plan = this.#plan(run);
    if (options.underlay) layers.assume(devices.findAll(run.named), options.underlay);
    if (layer === "short") layers.beginShort(devices.findAll(run.named), run);
    this.#runs.add(run);
    run.ended.resolve(this.#perform(run, plan));
    this.changed.emit();
    const confirmed = run.ended.promise.then((result) => run.confirmed ?? result);
    return {
      id: run.order,
      done: run.ended.promise,
      confirmed,
      firstRound: Promise.race([run.firstRound.promise, confirmed]),
      opened: run.opened.promise,
      get firstLightAt(): number | undefined {
        return run.firstLightAt;
      },
      stop: () => this.#interrupt(run, { error: "stopped" }),
    };
  }

  /** Ends the runs that `isMeant` picks, and gives their results. */
  stop(
    why: Interruption["error"] | Interruption,
    isMeant: (run: RunFacts) => boolean = () => true,
  ): Promise<RunResult[]> {
    const interruption = typeof why === "string" ? { error: why } : why;
    return Promise.all(
      this.#live().filter(isMeant).map((run) => this.#interrupt(run, interruption)),
    );
  }

  has(isMeant: (run: RunFacts) => boolean): boolean {
    return this.#live().some(isMeant);
  }

  /** Resolves when the runs that have been told to end have. */
  async settled(): Promise<void> {
    await Promise.all(
      [...this.#runs].filter((run) => run.interruption).map((run) => run.ended.promise),
    );
  }

  /** Puts a scene's looks into a layer at once. The reconciler sends what that changes. */
  lay(scene: SceneContent, author: Author, pilotColor?: Rgb): void {
    const { clock, devices, layers, planContext } = this.#deps;
    const context = planContext({ pilotColor, shared: true }, author.layer);
    const plan = planScene(scene, context);
    const lights = devices.list().filter((device) => isInScope(plan.networks, device));
    for (const { request } of schedulePlan(plan, context).packets) {
      layers.write(author, request, lights, clock.now());
    }
  }

  /** Keeps every run on the lights that it had. A deleted group maps to undefined. */
  renumber(mapping: (oldId: number) => number | undefined): void {
    // No group has the last number once one was deleted.
    const newId: GroupMapping = (id) => mapping(id) ?? MAX_GROUP;
    for (const run of this.#live()) {
      const earlier = run.renumbered ?? ((id: number): number => id);
      run.scene = { ...run.scene, actions: renumberActions(run.scene.actions, newId) };
      run.renumbered = (id) => newId(earlier(id));
      run.hasMoved = true;
    }
  }

  #live(): Run[] {
    return [...this.#runs].filter((run) => !run.interruption);
  }

  #plan(run: Run, origin?: number): Plan {
    const { pilotColor, at } = run.options;
    const shared = this.#live().some((other) => other !== run && !areTogether(run, other));
    const now = origin ?? at ?? this.#deps.clock.now();
    const plan = planScene(
      run.scene,
      this.#deps.planContext({ pilotColor, shared, now }, run.layer),
    );
    run.named = plan.named;
    run.networks = plan.networks;
    run.renumbered = undefined;
    return plan;
  }

  /** Its layer is put in order at once, so that whatever follows can be planned at once. */
  #interrupt(run: Run, interruption: Interruption): Promise<RunResult> {
    if (!run.interruption && this.#runs.has(run)) {
      run.interruption = interruption;
      run.controller.abort();
      this.#leave(run);
      const { harm, at, deadline } = run.options;
      if (harm && at === undefined && !deadline) this.#layMoment(run, run.position);
    }
    return run.ended.promise;
  }

  #layMoment(run: Run, index: number): void {
    const actions = momentAround(run.scene.actions, index);
    this.lay({ ...pinned(run.scene, run.networks), actions }, run, run.options.pilotColor);
  }

  /** Takes back what a run that was cut short has armed. */
  #leave({ player, layer, named, networks }: Run): void {
    const { devices, layers } = this.#deps;
    if (!player?.unfired.length) return;
    const armed = devices.list().filter((device) =>
      named.has(device.addr) ||
      isInScope(networks, device) && player.unfired.some((arm) => isAddressed(arm, device))
    );
    if (layer === "lasting") layers.disarm(armed);
    player.releaseTrigger();
  }

  async #perform(run: Run, plan: Plan): Promise<RunResult> {
    const { clock, devices, layers } = this.#deps;
    const { at, deadline, overlayMs = 0, hidden } = run.options;
    const player = run.player = playerFor(run, plan, this.#deps);
    const endClaim = this.#claim(run, plan);
    const cancelExpiry = deadline && clock.after(
      deadline.by - clock.now(),
      () => run.firstLightAt ?? this.#interrupt(run, { error: "stopped" }),
    );
    let releaseAir: Cancel | undefined;
    run.endOpening = () => {
      run.endOpening = undefined;
      if (run.firstLightAt === undefined) deadline?.onUnlit();
      endClaim?.();
      cancelExpiry?.();
      releaseAir?.();
    };
    try {
      if (this.#isUnready(run)) {
        await this.#catchUp(this.#readyingMs(run, plan), run.controller.signal);
      }
      // A first light that is late, or has no instant, would have copies get between its packets.
      if (deadline) {
        const packets = plan.actions.flatMap(({ packets }) => packets);
        releaseAir = player.reserve(packets, { from: at ?? clock.now(), to: deadline.by });
      }
      const { result, confirmed } = await playRounds(plan, player, {
        scene: run.scene,
        sceneKey: run.key,
        at,
        messages: {
          clock,
          send: (message, occasion) => {
            run.options.onMessage?.(message);
            return this.#deps.sendMessage(message, occasion);
          },
          layLive: ({ addrs, look }) => layers.setLive(run, devices.findAll(addrs), look),
          seat: run.options.seat,
          signal: run.controller.signal,
          opened: run.opened.promise,
          hasMissed: () => player.options.deadline !== undefined,
          isUnderLatch: player.options.isUnderLatch,
        },
        interruption: () => run.interruption,
        onProgress: (progress) => {
          if (progress.status === "running") run.position = progress.index;
          if (!hidden) this.progress.emit(progress);
        },
        onRound: run.firstRound.resolve,
        replan: (startedAt) => {
          run.startedAt = startedAt;
          if (run.layer !== "short") run.harm = "looping";
          const next = this.#plan(run, startedAt);
          this.changed.emit();
          return next;
        },
      });
      run.confirmed = confirmed;
      const failedAt = run.interruption ? undefined : result.aborted_at_index;
      if (failedAt !== undefined) {
        this.#leave(run);
        // A look is not left half given because its gateway is away.
        if (player.lacksGateway && this.#deps.upkeep) this.#layMoment(run, failedAt);
      }
      run.opened.resolve(run.firstLightAt);
      run.endOpening?.();
      if (!result.ok && player.unfired.length > 0) await this.#catchUp(READYING_MS);
      return result;
    } finally {
      run.opened.resolve(run.firstLightAt);
      run.endOpening?.();
      player.releaseTrigger();
      this.#runs.delete(run);
      if (run.layer === "short") {
        const lingers = !run.interruption || run.interruption.error === "replaced";
        layers.endShort(
          devices.findAll(run.named),
          run.order,
          clock.now() + (lingers ? overlayMs : 0),
        );
      }
      this.changed.emit();
    }
  }

  /** Keeps the reconciler from sending a look that the run is about to replace, or to withhold. */
  #claim(
    { layer, named: addrs, options: { at, deadline }, scene }: Run,
    plan: Plan,
  ): Cancel | undefined {
    const opensAtOnce = at === undefined && scene.actions[0]?.kind !== "delay";
    if (plan.named.size === 0 || (!opensAtOnce && !deadline)) return undefined;
    const { clock, radios, reconciler } = this.#deps;
    const light = at === undefined ? undefined : firstLight(plan, radios);
    const from = (at ?? clock.now()) - (light ? radios.durationMs(light.request) : 0) -
      CLAIM_MARGIN_MS;
    const to = deadline ? Infinity : clock.now() + LONGEST_CLAIM_MS;
    return reconciler.leaveTo({ layer, addrs, from, to });
  }

  /** A plan is made for its layer, so the nodes must have that layer's offsets and no other arms. */
  #isUnready(run: Run): boolean {
    const { devices, layers, believed } = this.#deps;
    return !layers.isUnderLatch(run) && devices.list().some((device) => {
      const [wanted, has] = [layers.in(run.layer, device).lights, believed.of(device).lights];
      return (isArmed(has) && !wanted.armed) ||
        (run.named.has(device.addr) && !isSame(effectiveOffset(wanted), effectiveOffset(has)));
    });
  }

  /** Nodes that are not ready get the look a moment later, which is better than its expiring. */
  #readyingMs({ options: { deadline } }: Run, plan: Plan): number {
    if (!deadline) return READYING_MS;
    const { clock, radios } = this.#deps;
    const leadMs = firstLight(plan, radios)?.endMs ?? 0;
    return Math.min(deadline.by - leadMs - PACKET_IN_FLIGHT_MS - clock.now(), READYING_MS);
  }

  async #catchUp(atMostMs: number, signal?: AbortSignal): Promise<void> {
    const done = new AbortController();
    void this.#deps.reconciler.catchUp().then(() => done.abort());
    const over = signal ? AbortSignal.any([signal, done.signal]) : done.signal;
    await sleep(this.#deps.clock, atMostMs, over);
  }
}

function areTogether({ options: { together } }: Run, other: Run): boolean {
  return together !== undefined && together === other.options.together;
}

/** A short cue lies over a lasting look, so it replaces no run but another short cue. */
function collide(run: Run, other: Run): boolean {
  const isOver = run.layer === other.layer || (run.layer === "lasting" && other.layer === "short");
  if (!isOver || areTogether(run, other)) return false;
  const isSameScene = run.scene.key !== undefined && run.key === other.key && run.named.size === 0;
  return isSameScene || !run.named.isDisjointFrom(other.named);
}
