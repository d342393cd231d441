import { BROADCAST } from "../../protocol/constants.ts";
import type { RequestOf } from "../../protocol/requests.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Emitter } from "../base/emitter.ts";
import type { Source } from "../base/source.ts";
import type { Devices } from "../fleet/devices.ts";
import { sendFailure } from "../radio/radios.ts";
import { type Action, isEffect } from "../scenes/actions.ts";
import { draftScene } from "../scenes/parse/inputs.ts";
import { withinScope } from "../scenes/network_scope.ts";
import type { PlanContext } from "../scenes/plan.ts";
import type { SceneContent } from "../scenes/records.ts";
import { resolveScene } from "../scenes/resolve.ts";
import { namedDevices } from "../scenes/planner.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Believed } from "./believed/believed.ts";
import type { Activity, Command, Ending } from "./commands/activity.ts";
import { type Authority, isOutside, outranks, rankOf, refusal } from "./commands/authority.ts";
import type { Latches } from "./commands/latches.ts";
import { type Indication, locate } from "./commands/locate.ts";
import { type QuickLook, QuickLooks } from "./commands/quick_looks.ts";
import { requireReached } from "./commands/reach.ts";
import type { Packer } from "./extension/packer.ts";
import type { Looks } from "./looks.ts";
import type { LatchCheck } from "./reconcile/latch_check.ts";
import type { Reconciler } from "./reconcile/reconciler.ts";
import type { RunResult } from "./run/report.ts";
import type { Playable, RunEnd, RunFacts, RunHandle, RunOptions, Runs } from "./run/runs.ts";
import type { Delivered, Sender } from "./send/sender.ts";
import { MASTER_BRIGHTNESS } from "./wanted/brightness.ts";
import { type Harm, INSISTENCE } from "./wanted/harm.ts";
import type { Author, Layers } from "./wanted/layers.ts";

export { SAFETY_SCENE_KEY } from "./commands/latches.ts";

export interface ShowParts {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly devices: Devices;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly looks: Looks;
  readonly sender: Sender;
  readonly reconciler: Reconciler;
  readonly runs: Runs;
  readonly latches: Latches;
  readonly blackout: LatchCheck;
  readonly safety: LatchCheck;
  readonly authority: Authority;
  readonly activity: Activity;
  /** Fires for anything that a page shows of the show: looks, runs, latches, activity. */
  readonly changed: Emitter;
  /** The world as it is now, to plan or estimate a scene in. */
  readonly planContext: (extra?: Partial<PlanContext>) => PlanContext;
}

export type RawPreset = Pick<RequestOf<"PRESET">, "flags" | "presetId" | "brightness">;

/** A look that is no run's: it ends any short cue. */
const DIRECT: Author = { layer: "lasting", harm: "ordinary", order: Infinity };

/**
 * The light commands. Every control surface calls these, so that one set of rules decides who
 * wins and one log tells what happened. A command that is refused or not sent throws.
 */
export class Show {
  readonly runs: Runs;
  readonly looks: Looks;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly blackout: LatchCheck;
  readonly safety: LatchCheck;
  readonly authority: Authority;
  readonly activity: Activity;
  readonly changed: Emitter;
  readonly planContext: ShowParts["planContext"];
  readonly #parts: ShowParts;
  readonly #quickLooks = new QuickLooks((scene, source) => this.run(scene, { source }));

  constructor(parts: ShowParts) {
    this.#parts = parts;
    this.runs = parts.runs;
    this.looks = parts.looks;
    this.layers = parts.layers;
    this.believed = parts.believed;
    this.blackout = parts.blackout;
    this.safety = parts.safety;
    this.authority = parts.authority;
    this.activity = parts.activity;
    this.changed = parts.changed;
    this.planContext = parts.planContext;
  }

  get packer(): Packer {
    return this.#parts.sender.packer;
  }

  get masterBrightness(): number {
    return this.layers.master;
  }

  /** Starts a scene. Whether its packets went out is in the result. */
  run(scene: Playable, options: RunOptions): RunHandle {
    const command = { source: options.source, command: "scene", subject: scene.label };
    const { clock } = this.#parts;
    const givenAt = clock.wallTime();
    const dueAt = givenAt + Math.max(Math.round((options.at ?? -Infinity) - clock.now()), 0);
    // A green is ordered before the red steps but shown after them. One called off is never due.
    const time = (): number => Math.min(dueAt, clock.wallTime());
    try {
      if (!options.harm) this.authority.admit(options.source, options.rank);
      const handle = options.rank === "start"
        ? this.#runAsStart(scene, options)
        : this.runs.start(scene, options);
      this.authority.noteCommand(options.source);
      handle.firstRound.then(
        (result) => this.activity.record(command, endingOf(result), time()),
        (error) => this.activity.recordError(command, error, time()),
      );
      if (scene.repeat) this.#logLaterFailure(command, handle);
      return handle;
    } catch (error) {
      this.activity.recordError(command, error, givenAt);
      throw error;
    }
  }

  quickLook(look: QuickLook, source: Source, until?: RunEnd): Promise<RunResult> {
    return this.#quickLooks.play(look, source, until);
  }

  /** Fires whatever is armed, once no running scene has nodes armed for later. */
  fireArmed(source: Source, until: RunEnd = "done"): Promise<RunResult> {
    const scene = draftScene({
      label: "Fire armed lights",
      playback: "precise",
      actions: [{ kind: "sync" }],
    });
    return this.run({ ...scene, key: "fire_armed" }, { source })[until];
  }

  /** Stops one scene, or all that `source` may stop, and leaves nothing of them armed. */
  stop(source: Source, key?: string): Promise<RunResult[]> {
    return this.activity.track(
      { source, command: "stop", subject: key ?? "All scenes" },
      async () => {
        this.authority.requireHeard(source);
        const stopsAny = !isOutside(source);
        const isNamed = (run: RunFacts): boolean =>
          run.rank !== "safety" && (key === undefined || run.key === key);
        const mayStop = (run: { rank: RunFacts["rank"] }): boolean =>
          stopsAny || !outranks(run.rank, rankOf(source));
        const spared = this.runs.list().find((run) =>
          (key ?? run.key) === run.key && !mayStop(run)
        );
        const stopped = this.runs.stop("stopped", (run) => isNamed(run) && mayStop(run));
        const stopsAll = stopsAny && key === undefined;
        if (stopsAll) this.layers.disarm(this.#parts.devices.list());
        const [results] = await Promise.all([stopped, stopsAll && this.#requireSent()]);
        if (results.length > 0 || !spared) return results;
        throw refusal(
          "outranked",
          `"${spared.label}" has a higher rank`,
          "Stop it on the pit wall.",
        );
      },
      "done",
    );
  }

  /** On: resolves when the first two packets are out. It stays latched even if they fail. */
  setBlackout(on: boolean, source: Source): Promise<void> {
    const command = { source, command: "blackout", subject: on ? "Blackout" : "Blackout released" };
    const { latches } = this.#parts;
    return this.activity.track(command, () => {
      if (!on) return latches.releaseBlackout(source);
      this.authority.blackoutBy = source;
      const sent = latches.holdBlackout();
      this.blackout.begin();
      return sent;
    });
  }

  /** While a start is pending it can only be raised. */
  setBrightness(value: number, source: Source): Promise<void> {
    const subject = `Master brightness ${Math.round(value / 2.55)} %`;
    return this.activity.track({ source, command: "brightness", subject }, async () => {
      this.authority.admit(source, isOutside(source) ? rankOf(source) : "safety");
      if (value < this.masterBrightness) this.authority.requireNoStartPending();
      this.#parts.repository.put(MASTER_BRIGHTNESS, value);
      this.authority.noteCommand(source);
      await this.#requireSent();
    });
  }

  /** On: resolves when the look is out, and stays latched even if it is not. */
  async setSafetyStop(on: boolean, source: Source, { resume = false } = {}): Promise<void> {
    if (!on) return await this.releaseSafety(source, { resume });
    const { handle, unsaved } = this.#holdSafety(source);
    await this.#parts.latches.requireSafetyShown(handle);
    if (unsaved) throw unsaved;
  }

  /** Shows the safety look, and refuses all else until released. */
  holdSafety(source: Source, scene?: Playable): RunHandle {
    return this.#holdSafety(source, scene).handle;
  }

  /** The lights stay as they are until the next command, or with `resume`, show what is underneath. */
  releaseSafety(source: Source, { resume = false } = {}): Promise<void> {
    return this.activity.track(
      { source, command: "safety", subject: "Safety stop released" },
      () => this.#parts.latches.releaseSafety(source, resume),
      "done",
    );
  }

  /** Stops every other run, takes all arms and offsets back, and keeps polls and commands off until called. */
  clearForStart(together: object): Cancel {
    return this.#parts.latches.clearForStart(together);
  }

  /** Takes a scene's lights out of offset mode, and trusts no earlier packet to have done so. */
  prepareFor(scene: SceneContent, harm: Harm): void {
    const context = withinScope(scene, this.planContext());
    const named = namedDevices(resolveScene(scene, context), context.devices);
    const lights = this.#parts.devices.findAll(named);
    this.layers.prepare(lights, harm);
    this.believed.doubt(lights, { look: Infinity, offset: INSISTENCE[harm].offsetMs.length - 1 });
  }

  /** A trigger is about to come, so every node is disarmed, whatever it is believed to hold. */
  prepareForTrigger(): void {
    this.believed.doubtArms(this.#parts.devices.list());
  }

  /** While nodes have yet to learn their group's number, the scene with each light named by itself. */
  byIdentity(scene: SceneContent): SceneContent {
    const { devices, isRegrouping } = this.planContext();
    if (!isRegrouping) return scene;
    const actions = scene.actions.flatMap((action): Action[] => {
      if (!isEffect(action) || action.target.kind !== "groups") return [action];
      const ids = action.target.value;
      return devices.filter(({ groupId }) => ids.includes(groupId))
        .map(({ addr }) => ({ ...action, target: { kind: "device", value: addr } }));
    });
    return { ...scene, actions };
  }

  /** Makes a scene of one moment the lasting look, with no run. */
  lay(scene: SceneContent, harm: Harm, pilotColor?: RunOptions["pilotColor"]): void {
    this.runs.lay(scene, { ...DIRECT, harm }, pilotColor);
  }

  /** While shut out, OSC, MQTT and the timetable can do nothing but switch blackout on. */
  shutOutOutside(isShutOut: boolean, source: Source): Promise<void> {
    const subject = isShutOut ? "Outside control shut out" : "Outside control let in";
    return this.activity.track({ source, command: "shut_out", subject }, async () => {
      this.authority.set({ outsideShutOut: isShutOut });
      if (isShutOut) await this.runs.stop("stopped", ({ rank }) => outranks("operator", rank));
    }, "done");
  }

  /** Sends a PRESET packet as given, to a group or to each device. Gives the number sent. */
  sendPreset(to: number | readonly Device[], preset: RawPreset, source: Source): Promise<number> {
    const { sender, devices } = this.#parts;
    const destinations = typeof to === "number"
      ? [{ receiver: BROADCAST, groupId: to }]
      : to.map((device) => ({ receiver: radioAddress(device), groupId: device.groupId }));
    return this.activity.track({
      source,
      command: "preset",
      subject: `WLED preset ${preset.presetId}`,
    }, async () => {
      const deliveries: Delivered[] = [];
      for (const destination of destinations) {
        this.authority.admit(source);
        const request = { op: "PRESET", ...destination, ...preset } as const;
        const delivery = await this.#whileAllowed((signal) =>
          sender.send(request, { priority: "command", author: DIRECT, signal })
        );
        if (!delivery.ok) throw sendFailure(delivery.reason);
        deliveries.push(delivery);
      }
      await requireReached(devices, deliveries);
      return destinations.length;
    });
  }

  /** Makes nodes flash so that they can be found, also dark ones. */
  locate(targets: readonly Device[], source: Source, indication: Indication = {}): Promise<void> {
    const subject = targets.map(({ name }) => name).join(", ");
    return this.activity.track({ source, command: "locate", subject }, async () => {
      const deliveries: Delivered[] = [];
      for (const device of targets) {
        this.authority.admit(source);
        deliveries.push(
          await this.#whileAllowed((signal) =>
            locate(this.#parts, device, { ...indication, signal })
          ),
        );
      }
      await requireReached(this.#parts.devices, deliveries);
    });
  }

  async #logLaterFailure(command: Command, { firstRound, confirmed }: RunHandle): Promise<void> {
    const [first, last] = await Promise.all([firstRound, confirmed]);
    if (last !== first && !last.error) this.activity.record(command, endingOf(last));
  }

  /** Only the instant is protected, or a long scene on the start would shut out the whole race. */
  #runAsStart(scene: Playable, { together = {}, ...options }: RunOptions): RunHandle {
    const release = this.clearForStart(together);
    try {
      const handle = this.runs.start(scene, {
        ...options,
        together,
        rank: "operator",
        openingPriority: "start",
      });
      void handle.opened.then(release);
      return handle;
    } catch (error) {
      release();
      throw error;
    }
  }

  #holdSafety(source: Source, scene?: Playable): { handle: RunHandle; unsaved?: Error } {
    this.authority.latchAtOnce({ safetyStop: true });
    const handle = this.#parts.latches.playSafety(
      (look, options) => this.run(look, { ...options, source }),
      scene,
    );
    if (!this.authority.latches.blackout) this.safety.begin();
    const unsaved = this.authority.store("The safety stop is held");
    if (unsaved) {
      this.activity.recordError({ source, command: "safety", subject: "Safety stop" }, unsaved);
    }
    return { handle, unsaved };
  }

  async #requireSent(): Promise<void> {
    const [failure] = (await this.#parts.reconciler.catchUp()).values();
    if (failure) throw sendFailure(failure);
  }

  /** A packet that is still queued when a blackout comes must not follow it out. */
  async #whileAllowed<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    const stopListening = this.authority.changed.on(() => {
      if (this.authority.latches.blackout || this.authority.latches.safetyStop) controller.abort();
    });
    return await work(controller.signal).finally(stopListening);
  }
}

export function endingOf({ ok, error, actions, late_ms: lateMs, replaced_by }: RunResult): Ending {
  if (error === "replaced") {
    return { outcome: "replaced", reason: `Replaced by ${replaced_by}`, lateMs };
  }
  if (error) {
    return { outcome: "stopped", reason: error === "blackout" ? "Blackout" : undefined, lateMs };
  }
  if (ok) return { outcome: lateMs ? "late" : "sent", lateMs: lateMs ?? 0 };
  const failed = actions.find((action) => !action.ok);
  const outcome = failed?.error === "covered" ? "waiting" : "failed";
  return { outcome, reason: failed?.reason ?? failed?.error, lateMs };
}
