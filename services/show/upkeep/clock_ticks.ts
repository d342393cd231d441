import {
  DEFAULT_BRIGHTNESS,
  followsSyncBrightness,
  isMoving,
} from "../../../protocol/node_lights.ts";
import { type Request, tick } from "../../../protocol/requests.ts";
import { type Clock, sleep } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Radio } from "../../radio/radios.ts";
import type { Believed } from "../believed/believed.ts";
import type { LookChecks } from "../extension/look_checks.ts";
import { address } from "../reconcile/addressing.ts";
import { neutralControl } from "../reconcile/repair_packets.ts";
import type { Sender } from "../send/sender.ts";
import type { Layers } from "../wanted/layers.ts";
import { TICK_INTERVAL_MS } from "./pace.ts";

export interface ClockTickDeps {
  readonly clock: Clock;
  readonly fleet: Fleet;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly sender: Sender;
  readonly checks: LookChecks;
}

interface TickOptions {
  readonly brightness: number;
  readonly signal: AbortSignal;
}

/** A healed node's effect is out of step until a tick. Nodes that boot together share one. */
const AFTER_HEALING_MS = 1000;
const RETRY_MS = 500;

/** Keeps one network's effect clocks in step, and its gateway from doing so, until `signal`. */
export async function keepTicking(
  deps: ClockTickDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock, fleet, layers, checks } = deps;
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
  const stopWatching = fleet.pairing.paired.on(({ device, hadRebooted }) => {
    const isAdrift = hadRebooted && isMoving(layers.top(device).lights);
    if (!isAdrift || device.networkId !== radio.networkId) return;
    wantedAt = clock.now() + AFTER_HEALING_MS;
    pause.abort();
  });
  signal.addEventListener("abort", () => [attempt, pause].forEach((each) => each.abort()));
  while (!signal.aborted) {
    if (wantedAt <= clock.now()) [dueAt, wantedAt] = [wantedAt, Infinity];
    if (dueAt <= clock.now() || checks.isDue) {
      attempt = new AbortController();
      await sendTick(deps, radio, { brightness, signal: attempt.signal });
    }
    if (signal.aborted) break;
    pause = new AbortController();
    await sleep(
      clock,
      Math.max(Math.min(dueAt, wantedAt, checks.dueAt) - clock.now(), RETRY_MS),
      pause.signal,
    );
  }
  stopListening();
  stopWatching();
}

async function sendTick(
  deps: ClockTickDeps,
  radio: Radio,
  { brightness, signal }: TickOptions,
): Promise<void> {
  const { sender, checks } = deps;
  const options = { priority: "task", purpose: "ticks", radios: [radio] } as const;
  const pins = pinsFor(deps, radio);
  // A wide pin that waited behind a scene's arms would take them back.
  const disturbed = new AbortController();
  const stopListening = sender.sent.on(({ request }) =>
    pins.includes(request) || disturbed.abort()
  );
  try {
    for (const pin of pins) {
      const undisturbed = AbortSignal.any([signal, disturbed.signal]);
      if (!(await sender.send(pin, { ...options, signal: undisturbed })).ok) return;
    }
  } finally {
    stopListening();
  }
  const check = checks.next();
  const request = { ...tick(brightness), flags: check?.flags ?? 0 };
  const { ok } = await sender.send(request, { ...options, signal, slots: check?.slots });
  if (ok) checks.ticked(check);
}

/** A node whose last command was a preset takes each tick's brightness, unless it is pinned first. */
function pinsFor({ fleet, believed }: ClockTickDeps, { networkId }: Radio): Request[] {
  return address(fleet.devices.onNetwork(networkId), (device) => {
    const lights = believed.lightsOf(device);
    if (lights.armed || lights.countdown) return undefined;
    const isNeeded = followsSyncBrightness(lights);
    return isNeeded || !lights.indicator ? { body: neutralControl(lights), isNeeded } : undefined;
  }).map(({ request }) => request);
}
