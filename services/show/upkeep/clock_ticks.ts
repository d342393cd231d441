import { DEFAULT_BRIGHTNESS, followsSyncBrightness } from "../../../protocol/node_lights.ts";
import { type Request, tick, trigger } from "../../../protocol/requests.ts";
import type { Emitter } from "../../base/emitter.ts";
import { type Clock, sleep } from "../../base/clock.ts";
import type { Radio } from "../../radio/radios.ts";
import type { Device } from "../../state/fleet_records.ts";
import { cover } from "../reconcile/addressing.ts";
import type { Looks } from "../looks.ts";
import { neutralControl } from "../reconcile/repair_packets.ts";
import type { Restorer } from "../restorer.ts";
import type { Runs } from "../run/runs.ts";
import { isAddressed, type Stage, type StageOptions } from "../stage.ts";
import type { TriggerLock } from "../run/trigger_lock.ts";
import { isMoving, phaseArms } from "./phase_repair.ts";

export interface ClockTickDeps {
  readonly clock: Clock;
  readonly looks: Looks;
  readonly stage: Stage;
  readonly restorer: Restorer;
  readonly runs: Pick<Runs, "isIdle" | "changed">;
  readonly lock: TriggerLock;
  readonly healed: Emitter<Device>;
}

interface TickOptions {
  readonly brightness: number;
  readonly signal: AbortSignal;
}

/** A gateway sends its own tick, at a moment of its choosing, 30 s after the last SYNC. */
export const TICK_INTERVAL_MS = 25_000;
/** A healed node's effect is out of step until a tick. Nodes that boot together share one. */
const AFTER_HEALING_MS = 1000;
const RETRY_MS = 500;

/** Keeps one network's effect clocks in step, and its gateway from doing so, until `signal`. */
export async function keepTicking(
  deps: ClockTickDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock, looks } = deps;
  let dueAt = clock.now();
  let wantedAt = Infinity;
  let pause = new AbortController();
  let brightness = DEFAULT_BRIGHTNESS;
  let attempt = new AbortController();
  const stopListening = radio.scheduler.sent.on(({ request, outcome }) => {
    if (!outcome.ok) return;
    if (request.op === "SYNC") dueAt = outcome.endedAt + TICK_INTERVAL_MS;
    if (request.op !== "PRESET") return;
    // If a node misses its pin, this brightness is the one least likely to change it.
    brightness = request.brightness;
    attempt.abort();
  });
  const stopWatching = deps.healed.on((device) => {
    if (device.networkId !== radio.networkId || !isMoving(looks.of(device).shown)) return;
    wantedAt = clock.now() + AFTER_HEALING_MS;
    pause.abort();
  });
  signal.addEventListener("abort", () => [attempt, pause].forEach((each) => each.abort()));
  while (!signal.aborted) {
    if (wantedAt <= clock.now()) [dueAt, wantedAt] = [wantedAt, Infinity];
    if (dueAt <= clock.now()) {
      attempt = new AbortController();
      await sendTick(deps, radio, { brightness, signal: attempt.signal });
    }
    if (signal.aborted) break;
    pause = new AbortController();
    await sleep(clock, Math.max(Math.min(dueAt, wantedAt) - clock.now(), RETRY_MS), pause.signal);
  }
  stopListening();
  stopWatching();
}

async function sendTick(deps: ClockTickDeps, radio: Radio, options: TickOptions): Promise<void> {
  const { stage } = deps;
  const pins = pinsFor(deps, radio);
  // A wide pin that waited behind a scene's arms would take them back.
  const arePinned = await sendUndisturbed(stage, pins, { radio, signal: options.signal });
  if (!arePinned || await tickByTrigger(deps, radio, options)) return;
  await stage.send(tick(options.brightness), { ...sending(radio), signal: options.signal });
}

/** A node whose last command was a preset takes each tick's brightness, unless it is pinned first. */
function pinsFor({ looks, stage }: ClockTickDeps, radio: Radio): Request[] {
  return cover(stage.devicesOn(radio.networkId), (device) => {
    const { shown } = looks.of(device);
    if (shown.armed || shown.countdown) return undefined;
    const isNeeded = followsSyncBrightness(shown);
    return isNeeded || !shown.indicator ? { body: neutralControl(shown), isNeeded } : undefined;
  });
}

/** Gives healed nodes their phase back. False if none needs it, or if a scene came between. */
async function tickByTrigger(
  { looks, stage, runs, lock, restorer }: ClockTickDeps,
  radio: Radio,
  { brightness, signal }: TickOptions,
): Promise<boolean> {
  const devices = stage.devicesOn(radio.networkId);
  const arms = runs.isIdle ? phaseArms(devices, looks) : [];
  const claim = new AbortController();
  if (arms.length === 0 || !lock.tryAcquire(claim)) return false;
  const stopListening = runs.changed.on(() => claim.abort());
  const isFired = await sendUndisturbed(stage, [...arms, trigger(brightness)], {
    radio,
    signal: AbortSignal.any([signal, claim.signal]),
  }).finally(() => {
    stopListening();
    lock.release(claim);
  });
  if (!isFired) {
    const armed = devices.filter((device) => arms.some((arm) => isAddressed(arm, device)));
    void restorer.restore(armed, { doubt: "nothing", priority: "task" });
  }
  return isFired;
}

/** Gives up as soon as any other light packet goes out. */
async function sendUndisturbed(
  stage: Stage,
  requests: readonly Request[],
  { radio, signal }: { radio: Radio; signal: AbortSignal },
): Promise<boolean> {
  const disturbed = new AbortController();
  const stopListening = stage.sent.on(({ request }) =>
    requests.includes(request) || disturbed.abort()
  );
  try {
    const options = { ...sending(radio), signal: AbortSignal.any([signal, disturbed.signal]) };
    for (const request of requests) if (!(await stage.send(request, options)).ok) return false;
    return true;
  } finally {
    stopListening();
  }
}

/** A tick's brightness is taken from a packet that was scaled already. */
function sending(radio: Radio): StageOptions {
  return { priority: "task", radios: [radio], layer: "shown", ignoresMaster: true };
}
