import { BROADCAST } from "../../protocol/constants.ts";
import type { RequestOf } from "../../protocol/requests.ts";
import type { Emitter } from "../base/emitter.ts";
import type { Source } from "../base/source.ts";
import { sendFailure } from "../radio/radios.ts";
import { draftScene } from "../scenes/parse/inputs.ts";
import type { PlanContext } from "../scenes/plan.ts";
import type { SceneLibrary } from "../scenes/scene_library.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Activity, Command, Ending } from "./commands/activity.ts";
import { type Authority, isOutside, outranks, rankOf, refusal } from "./commands/authority.ts";
import type { Blackout } from "./blackout.ts";
import type { DeafSpells } from "./deaf_spells.ts";
import type { DisarmDeps } from "./disarm.ts";
import { type Indication, locate, type LocateDeps } from "./commands/locate.ts";
import { type QuickLook, QuickLooks } from "./commands/quick_looks.ts";
import { requireReached } from "./commands/reach.ts";
import type { RunResult } from "./run/report.ts";
import type { Playable, RunEnd, RunHandle, RunOptions, Runs } from "./run/runs.ts";
import { type Delivered, MASTER_BRIGHTNESS } from "./stage.ts";

export interface ShowParts extends DisarmDeps, LocateDeps {
  readonly repository: Repository;
  readonly scenes: SceneLibrary;
  readonly runs: Runs;
  readonly blackout: Blackout;
  readonly deafSpells: DeafSpells;
  readonly authority: Authority;
  readonly activity: Activity;
  /** Fires for anything that a page shows of the show: looks, runs, latches, activity. */
  readonly changed: Emitter;
  /** The world as it is now, to plan or estimate a scene in. */
  readonly planContext: (extra?: Partial<PlanContext>) => PlanContext;
}

export type RawPreset = Pick<RequestOf<"PRESET">, "flags" | "presetId" | "brightness">;

export const SAFETY_SCENE_KEY = "safety_stop";

/**
 * The light commands. Every control surface calls these, so that one set of rules decides who
 * wins and one log tells what happened. A command that is refused or not sent throws.
 */
export class Show {
  readonly runs: Runs;
  readonly looks: ShowParts["looks"];
  readonly blackout: Blackout;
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
    this.blackout = parts.blackout;
    this.authority = parts.authority;
    this.activity = parts.activity;
    this.changed = parts.changed;
    this.planContext = parts.planContext;
  }

  get masterBrightness(): number {
    return this.#parts.stage.master;
  }

  /** Starts a scene. Whether its packets went out is in the result. */
  run(scene: Playable, options: RunOptions): RunHandle {
    const command = { source: options.source, command: "scene", subject: scene.label };
    const time = this.#parts.clock.wallTime();
    try {
      this.authority.admit(options.source, options.rank);
      const handle = this.runs.start(scene, options);
      this.authority.noteCommand(options.source);
      handle.firstRound.then(
        (result) => this.activity.record(command, endingOf(result), time),
        (error) => this.activity.recordError(command, error, time),
      );
      if (scene.repeat) this.#logLaterFailure(command, handle);
      return handle;
    } catch (error) {
      this.activity.recordError(command, error, time);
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
        const results = await this.runs.stop(
          "stopped",
          (run) =>
            (key === undefined || run.key === key) &&
            (stopsAny || !outranks(run.rank, rankOf(source))),
        );
        const spared = this.runs.list().find((run) => key === undefined || run.key === key);
        if (!stopsAny && results.length === 0 && spared) {
          throw refusal(
            "outranked",
            `"${spared.label}" has a higher rank`,
            "Stop it on the pit wall.",
          );
        }
        if (key !== undefined || !stopsAny) return results;
        await this.runs.settled();
        if (!this.runs.isIdle) return results;
        const failure = await this.runs.disarmAll();
        if (failure) throw sendFailure(failure);
        return results;
      },
      "done",
    );
  }

  /** On: resolves when the first two packets are out. It stays latched even if they fail. */
  setBlackout(on: boolean, source: Source): Promise<void> {
    const command = { source, command: "blackout", subject: on ? "Blackout" : "Blackout released" };
    return this.activity.track(
      command,
      () => on ? this.#engageBlackout() : this.#releaseBlackout(source),
    );
  }

  setBrightness(value: number, source: Source): Promise<void> {
    const { repository, restorer, devices, looks } = this.#parts;
    const subject = `Master brightness ${Math.round(value / 2.55)} %`;
    return this.activity.track({ source, command: "brightness", subject }, async () => {
      this.authority.admit(source, isOutside(source) ? rankOf(source) : "safety");
      this.runs.requireNoStartPending();
      repository.put(MASTER_BRIGHTNESS, value);
      this.authority.noteCommand(source);
      this.changed.emit();
      const lit = devices.list().filter((device) => {
        const { brightness, armed, countdown } = looks.of(device).wanted;
        return brightness > 0 || armed || countdown;
      });
      restorer.interrupt();
      const failure = await restorer.restore(lit, { doubt: "brightness", priority: "command" });
      if (failure) throw sendFailure(failure);
    });
  }

  /** Plays the scene `safety_stop`, or else a red blink, and refuses all else until released. */
  holdSafety(source: Source, scene?: Playable): RunHandle {
    this.authority.requireHeard(source);
    this.authority.latchAtOnce({ safetyStop: true });
    const unsaved = this.authority.store("The safety stop is held");
    if (unsaved) {
      this.activity.recordError({ source, command: "safety", subject: "Safety stop" }, unsaved);
    }
    const look = scene ?? this.#parts.scenes.find(SAFETY_SCENE_KEY) ?? builtInSafetyScene();
    return this.run(look, { source, rank: "safety" });
  }

  /** The lights stay as they are until the next command. */
  releaseSafety(source: Source): Promise<void> {
    return this.activity.track(
      { source, command: "safety", subject: "Safety stop released" },
      async () => {
        this.authority.requireHeard(source);
        this.authority.latchAtOnce({ safetyStop: false });
        const unsaved = this.authority.store("The safety stop is released");
        await this.runs.stop("stopped", ({ rank }) => rank === "safety");
        if (unsaved) throw unsaved;
      },
      "done",
    );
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
    const { stage, devices } = this.#parts;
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
        this.#admitCommand(source);
        const request = { op: "PRESET", ...destination, ...preset } as const;
        const delivery = await this.#whileAllowed((signal) =>
          stage.send(request, { priority: "command", layer: "wanted", signal })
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
        this.#admitCommand(source);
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

  #admitCommand(source: Source): void {
    this.authority.admit(source);
    this.runs.requireNoStartPending();
  }

  /** A packet that is still queued when a blackout comes must not follow it out. */
  async #whileAllowed<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    const stopListening = this.authority.changed.on(() => {
      if (this.authority.latches.blackout || this.authority.latches.safetyStop) controller.abort();
    });
    return await work(controller.signal).finally(stopListening);
  }

  async #engageBlackout(): Promise<void> {
    const { restorer, devices } = this.#parts;
    this.authority.latchAtOnce({ blackout: true });
    restorer.interrupt();
    const stopped = this.runs.stop("blackout");
    const sent = this.blackout.engage();
    // Stored while the first packet is on air.
    const unsaved = this.authority.store("The lights are dark");
    await stopped;
    restorer.cancelPending(devices.list());
    const failure = await sent;
    if (failure) throw sendFailure(failure);
    if (unsaved) throw unsaved;
  }

  async #releaseBlackout(source: Source): Promise<void> {
    const { restorer, devices, clock } = this.#parts;
    this.authority.requireHeard(source);
    if (!this.authority.latches.blackout) return;
    this.authority.latchAtOnce({ blackout: false });
    const releasedAt = clock.now();
    this.blackout.release();
    const unsaved = this.authority.store("Blackout is released");
    const failure = await restorer.restore(devices.list(), {
      doubt: "brightness",
      priority: "command",
    });
    // Nodes that were answering the blackout's own check have missed that, and would stay dark.
    this.#parts.deafSpells.whenOver(releasedAt, (deaf) => {
      void restorer.restore(deaf, { doubt: "everything", priority: "command" });
    });
    if (failure) throw sendFailure(failure);
    if (unsaved) throw unsaved;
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
  return { outcome: "failed", reason: failed?.reason ?? failed?.error, lateMs };
}

function builtInSafetyScene(): Playable {
  const params = {
    mode: 1,
    speed: 220,
    intensity: 128,
    palette: 0,
    brightness: 255,
    color1: [255, 0, 0],
    color2: [0, 0, 0],
  };
  const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
  return {
    ...draftScene({ label: "Safety stop", playback: "precise", send_twice: true, actions }),
    key: SAFETY_SCENE_KEY,
  };
}
