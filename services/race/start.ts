import { isTrigger } from "../../protocol/requests.ts";
import { type Cancel, type Clock, every, watchForJump } from "../base/clock.ts";
import { between, type Random } from "../base/random.ts";
import type { Radios } from "../radio/radios.ts";
import { type Action, momentAround } from "../scenes/actions.ts";
import { withinScope } from "../scenes/network_scope.ts";
import { planScene } from "../scenes/planner.ts";
import type { SceneContent } from "../scenes/records.ts";
import { schedulePlan } from "../scenes/schedule.ts";
import { isArm, isLight } from "../scenes/packets.ts";
import type { RunHandle, RunOptions } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import { type CueBook, draft } from "./cue_book.ts";
import { BUILT_IN_CUES, lookAction, RED_STEPS } from "./cue_looks.ts";
import type { Countdown } from "./events.ts";
import { lightsOf, sparing } from "./scene_lights.ts";

/** A green that no gate could be given this soon after its instant is not given at all. */
const LATEST_GREEN_MS = 250;
/** The runner keeps the radio clear for this long before the green's first arm. */
const CLEAR_AIR_MS = 130;
/** A green without arms needs less. A missing red step tells of the start, so this is kept short. */
const CLEAR_AIR_UNARMED_MS = 15;
/** A staging scene ends this long before the green's first packet, so that it can be disarmed. */
const SCENE_CUT_MS = 400;
/** Before a hidden start it ends up to this much sooner, so that its end tells nothing. */
const HIDDEN_CUT_SPREAD_MS = 1500;
/** No node is asked anything until the green's copies are out. */
const COPIES_MS = 800;
/** A commit may take this long on an SD card. */
const STORING_MS = 500;
const CLOCK_WATCH_MS = 25;
const CLOCK_JUMPED = "This computer slept, or its clock was set";

interface Timing {
  /** From a scene's first packet to its first light. */
  readonly leadMs: number;
  readonly endMs: number;
  /** That light's own packet. */
  readonly lightMs: number;
  readonly isArmed: boolean;
  readonly hasLight: boolean;
  readonly leavesArms: boolean;
}

export interface StartDependencies {
  clock: Clock;
  random: Random;
  radios: Radios;
  show: Show;
  book: CueBook;
  /** No timer sounds this start, so a latch that hides the countdown ends it. */
  isOnlySignal: boolean;
  /** Scenes that the timer's event actions show during staging. The red leaves their lights alone. */
  stagingScenes: readonly SceneContent[];
  noticeCopies(networkId: string): number;
  play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined;
  onGiven(): void;
  /** With `isInstantLost`, not even the host knows any more when the start is. */
  onMissed(reason: string, how: { isInstantLost: boolean }): void;
}

/** Takes the place of red, and of a green that was never given, whatever the cues are set to. */
export function layIdleOnStartLights(show: Show, book: CueBook): void {
  for (const cue of ["staging", "start"] as const) {
    const [target, scope] = [book.targetOf(cue), book.boundScene(cue)?.network_scope];
    if (!target || !book.setting(cue).enabled) continue;
    const idle = draft("Idle", [lookAction(BUILT_IN_CUES.idle.look, target)]);
    show.lay(scope?.mode === "explicit" ? { ...idle, network_scope: scope } : idle, "stop");
  }
}

/**
 * With a hidden start the number of tones is a secret too, so the steps count up from the first
 * tone. Otherwise they count back from the last, which is then always the fullest.
 */
function stepOf(index: number, { toneAt, hidden }: Countdown): number {
  return hidden ? index % RED_STEPS + 1 : RED_STEPS - (toneAt.length - 1 - index) % RED_STEPS;
}

/**
 * One race start. It clears the air, puts the nodes in a known state and counts down; then it is
 * either given or over. Once given, green is the lasting look, and the reconciler's business.
 */
export class Start {
  #state: "counting down" | "given" | "over" = "counting down";
  /** Aborts when no red packet can follow any more, which would take the green's arms back. */
  readonly #redOver = new AbortController();
  /** What lasts only as long as the countdown does. */
  readonly #holds: Cancel[] = [];
  readonly #red: RunHandle[] = [];
  readonly #watchClock: () => boolean;
  #hasClockJumped = false;
  /** Gates that were told of the green show it on time, whatever this computer's clock does. */
  #isAnnounced = false;
  #green: RunHandle | undefined;
  #clearFrom = -Infinity;
  /** From when the green's own packet may be with the gateway. */
  #greenFrom = Infinity;

  /** `told` has the messages that this staging has sent, also before its countdown began afresh. */
  constructor(
    private readonly host: StartDependencies,
    readonly countdown: Countdown,
    readonly told: Set<Action> = new Set(),
  ) {
    this.#watchClock = watchForJump(host.clock);
  }

  get startAt(): number {
    return this.countdown.startAt;
  }

  get isPending(): boolean {
    return this.#state === "counting down";
  }

  /** Whether the countdown could begin afresh with another staging scene, and green still be on time. */
  get hasRoomForScene(): boolean {
    return this.isPending && this.host.clock.now() + SCENE_CUT_MS < this.#clearFrom;
  }

  begin(): void {
    const { clock, show, book, stagingScenes } = this.host;
    const green = book.setting("start").enabled ? book.sceneOf("start") : undefined;
    const red = book.setting("staging").enabled ? this.#redScene() : undefined;
    if (clock.now() > this.startAt + LATEST_GREEN_MS) {
      return this.#miss("The start was heard of too late");
    }
    if (this.#hasNoGates(green)) return this.#miss("The Start cue's groups have no gates");
    this.#holds.push(show.clearForStart(this));
    const isAhead = this.startAt > clock.now();
    for (const scene of [green, isAhead && red]) if (scene) show.prepareFor(scene, "staging");
    // No moment of a countdown suits a commit, and a crash must not bring the last race's green back.
    if (this.startAt > clock.now() + STORING_MS) show.layers.storeNow();
    // The green goes in first, because of two start cues that collide the earlier keeps its time.
    const clearFrom = this.#clearFrom = this.#setGreen(green);
    if (!isAhead) return;
    if (red && book.boundScene("staging")) this.#playStagingScene(red, green, clearFrom);
    else if (red) this.#playSteps(red, clearFrom);
    for (const scene of stagingScenes) this.#playStagingScene(scene, green, clearFrom, []);
    void Promise.allSettled(this.#red.map(({ done }) => done)).then(() => this.#redOver.abort());
    this.#at(clearFrom, () => this.#stopRed());
    this.#watch();
  }

  /** Ends the countdown, and with it its red. A green that was given stays. */
  callOff(): void {
    const wasCounting = this.#state === "counting down";
    this.end();
    if (wasCounting) layIdleOnStartLights(this.host.show, this.host.book);
  }

  /** Ends its scenes, and leaves the lights to whatever follows. */
  end(): void {
    this.#leave("over");
    void this.#green?.stop();
  }

  #leave(state: "given" | "over"): void {
    this.#state = state;
    this.#stopRed();
    for (const release of this.#holds.splice(0)) release();
  }

  #give(): void {
    const { clock, radios, show } = this.host;
    const release = radios.hush.hold();
    this.#leave("given");
    this.#holds.push(release, clock.after(COPIES_MS, release));
    show.layers.ease("staging");
    this.host.onGiven();
  }

  #miss(reason: string): void {
    if (this.#state !== "counting down") return;
    const isInstantLost = this.#isInstantLost();
    this.callOff();
    this.host.onMissed(isInstantLost ? CLOCK_JUMPED : reason, { isInstantLost });
  }

  #isInstantLost(): boolean {
    return this.#hasClockJumped ||= !this.#isAnnounced && this.#watchClock();
  }

  #watch(): void {
    const { clock, show, isOnlySignal } = this.host;
    if (this.startAt < Infinity) {
      this.#holds.push(every(clock, CLOCK_WATCH_MS, () => {
        // From then on the green itself asks, since one that is on air stands.
        if (clock.now() < this.#greenFrom && this.#isInstantLost()) this.#miss(CLOCK_JUMPED);
      }));
    }
    if (!isOnlySignal) return;
    this.#holds.push(show.authority.changed.on(() => {
      const latch = this.#latchInTheWay();
      if (latch) this.#miss(latch);
    }));
  }

  #latchInTheWay(): string | undefined {
    const { blackout, safetyStop } = this.host.show.authority.latches;
    return blackout ? "Blackout was on" : safetyStop ? "A safety stop was held" : undefined;
  }

  /** Gives the time from which the green needs the radio to itself. */
  #setGreen(green: SceneContent | undefined): number {
    const { clock, book, show } = this.host;
    const { startAt, hidden } = this.countdown;
    if (!green) this.#at(startAt, () => this.#give());
    if (!green) return startAt;
    const isAhead = startAt > clock.now();
    // Its first light is the start, which with no countdown leaves no time for a delay before it.
    const first = isAhead || green.repeat
      ? 0
      : green.actions.findIndex(({ kind }) => kind !== "delay");
    if (first > 0) return this.#setGreen({ ...green, actions: green.actions.slice(first) });
    let [scene, timing] = [green, this.#timing(green)];
    if (timing.isArmed && isAhead) show.prepareForTrigger();
    if (startAt === Infinity) return startAt;
    const preferIfInTime = (surer: SceneContent): void => {
      const longer = this.#timing(surer);
      const hasTime = !isAhead || clock.now() + longer.leadMs + CLEAR_AIR_MS < startAt;
      if (hasTime) [scene, timing] = [surer, longer];
    };
    const named = show.byIdentity(green);
    if (named !== green) preferIfInTime(named);
    // A lost arm is only made up for after the instant, so arms go out twice.
    if (isAhead && timing.isArmed && !book.boundScene("start")) {
      preferIfInTime({ ...scene, send_twice: true });
    }
    this.#greenFrom = startAt - timing.lightMs - CLEAR_AIR_UNARMED_MS;
    // Arms sent just in time would show in the airtime, a fixed time before a hidden start.
    const armEarly = hidden ? this.#redOver.signal : undefined;
    const completeGreen = this.#completing(scene);
    const decide = (litAt?: number): void => {
      if (this.#state !== "counting down") return;
      if (litAt !== undefined) completeGreen();
      // A scene that lights nothing has no green to miss.
      if (litAt !== undefined || !timing.hasLight) this.#give();
      else this.#miss(this.#whyMissed(green, timing.leadMs));
    };
    const run = this.#green = this.#play(scene, {
      at: isAhead ? startAt : undefined,
      deadline: {
        by: startAt + LATEST_GREEN_MS + (isAhead ? 0 : timing.leadMs),
        isStale: () => this.#isInstantLost(),
        onUnlit: decide,
        noticeCopies: this.host.noticeCopies,
        onNotice: () => this.#isAnnounced = true,
      },
      harm: "start",
      hidden,
      armEarly,
    });
    void (run?.opened ?? Promise.resolve(undefined)).then(decide);
    return startAt - timing.leadMs - (timing.isArmed ? CLEAR_AIR_MS : CLEAR_AIR_UNARMED_MS);
  }

  /** Once any gate has the green it is the lasting look of all, whatever became of their packets. */
  #completing(green: SceneContent): () => void {
    const { show } = this.host;
    const opening = { ...green, actions: momentAround(green.actions, 0) };
    const { hasLight, leavesArms } = this.#timing(opening);
    const addrs = hasLight && !leavesArms ? [...lightsOf([opening], show.planContext())] : [];
    return () => {
      const isWhole = addrs.every((addr) => show.layers.in("lasting", { addr }).harm === "start");
      if (!isWhole) show.lay(opening, "start");
    };
  }

  /** The cue was limited to groups that have since been deleted or emptied. */
  #hasNoGates(green: SceneContent | undefined): boolean {
    const { book, show } = this.host;
    const { enabled, groups } = book.setting("start");
    if (!enabled || groups.length === 0 || (green && book.boundScene("start"))) return false;
    const context = show.planContext();
    return context.devices.length > 0 && lightsOf(green ? [green] : [], context).size === 0;
  }

  #whyMissed(green: SceneContent, leadMs: number): string {
    const { clock, radios, show } = this.host;
    if (clock.now() < this.startAt - leadMs - CLEAR_AIR_UNARMED_MS) return "It was stopped";
    const context = withinScope(green, show.planContext());
    const lights = lightsOf([green], context);
    const needed = context.devices.filter(({ addr }) => lights.has(addr));
    const hasGateway = radios.attached().some(({ networkId }) =>
      needed.length === 0 || needed.some((device) => device.networkId === networkId)
    );
    return this.#latchInTheWay() ??
      (hasGateway
        ? "The host or the gateway was held up at the instant"
        : "No gateway was connected");
  }

  #redScene(step?: number): SceneContent | undefined {
    const { book, show, stagingScenes } = this.host;
    const scene = book.sceneOf("staging", { step });
    if (stagingScenes.length === 0) return scene;
    const context = show.planContext();
    const wholeGroups = step !== undefined;
    return sparing(scene, lightsOf(stagingScenes, context), context, { wholeGroups });
  }

  #playSteps(look: SceneContent, clearFrom: number): void {
    const { clock } = this.host;
    const { leadMs, endMs } = this.#timing(look);
    const steps = this.countdown.toneAt
      .map((at, index) => ({ at, step: stepOf(index, this.countdown) }))
      .filter(({ at }) => at > clock.now() - leadMs && at + endMs - leadMs <= clearFrom);
    const firstStepFrom = (steps[0]?.at ?? Infinity) - leadMs;
    if (clock.now() + endMs <= Math.min(clearFrom, firstStepFrom)) this.#playRed(look);
    for (const { at, step } of steps) this.#playRed(this.#redScene(step), at);
  }

  /** A scene can leave nodes armed or in offset mode, so it is ended in time to put that right. */
  #playStagingScene(
    red: SceneContent,
    green: SceneContent | undefined,
    clearFrom: number,
    toneAt = this.countdown.toneAt,
  ): void {
    const { clock, random, show } = this.host;
    const { hidden } = this.countdown;
    const latestCut = clearFrom - SCENE_CUT_MS;
    if (latestCut <= clock.now()) return;
    const firstTone = toneAt.find((at) => at > clock.now() && at < latestCut);
    const run = this.#playRed(red, firstTone);
    const roomMs = (latestCut - (firstTone ?? clock.now())) / 2;
    const soonerMs = hidden ? between(random, 0, Math.min(roomMs, HIDDEN_CUT_SPREAD_MS)) : 0;
    this.#at(latestCut - soonerMs, () => this.#stopRed());
    void run?.done.then(() => {
      if (green && this.#state === "counting down") show.prepareFor(green, "staging");
    });
  }

  #playRed(scene: SceneContent | undefined, at?: number): RunHandle | undefined {
    if (!scene) return undefined;
    const actions = scene.actions.filter((action) => scene.repeat || !this.told.has(action));
    const run = this.#play({ ...scene, actions }, {
      at,
      harm: "staging",
      hidden: true,
      onMessage: (message) => this.told.add(message),
    });
    if (run) this.#red.push(run);
    return run;
  }

  #stopRed(): void {
    for (const run of this.#red.splice(0)) void run.stop();
  }

  #play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined {
    return this.host.play(scene, { ...options, together: this, openingPriority: "start" });
  }

  #at(time: number, callback: () => void): void {
    const { clock } = this.host;
    if (time < Infinity) this.#holds.push(clock.after(time - clock.now(), callback));
  }

  #timing(scene: SceneContent): Timing {
    const context = this.host.show.planContext();
    const { packets, endMs } = schedulePlan(planScene(scene, context), context);
    const light = packets.find(isLight);
    const leadMs = (light?.endMs ?? 0) - (packets[0]?.startMs ?? 0);
    const requests = packets.map(({ request }) => request);
    const leavesArms = requests.findLastIndex(isArm) > requests.findLastIndex(isTrigger);
    const lightMs = light ? light.endMs - light.startMs : 0;
    return {
      leadMs,
      endMs,
      lightMs,
      isArmed: light !== packets[0],
      hasLight: light !== undefined,
      leavesArms,
    };
  }
}
