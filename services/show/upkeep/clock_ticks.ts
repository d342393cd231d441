import { DEFAULT_BRIGHTNESS, followsSyncBrightness } from "../../../protocol/node_lights.ts";
import { tick } from "../../../protocol/requests.ts";
import { type Clock, sleep } from "../../base/clock.ts";
import type { Radio } from "../../radio/radios.ts";
import { cover } from "../cover.ts";
import type { Looks } from "../looks.ts";
import { neutralControl } from "../restore_packets.ts";
import type { Stage } from "../stage.ts";

export interface ClockTickDeps {
  readonly clock: Clock;
  readonly looks: Looks;
  readonly stage: Stage;
}

/** A gateway sends its own tick, at a moment of its choosing, 30 s after the last SYNC. */
export const TICK_INTERVAL_MS = 25_000;
const RETRY_MS = 500;

/** Keeps one network's effect clocks in step, and its gateway from doing so, until `signal`. */
export async function keepTicking(
  deps: ClockTickDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock } = deps;
  let dueAt = clock.now();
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
  signal.addEventListener("abort", () => attempt.abort());
  while (!signal.aborted) {
    if (dueAt <= clock.now()) {
      attempt = new AbortController();
      await sendTick(deps, radio, { brightness, signal: attempt.signal });
    }
    await sleep(clock, Math.max(dueAt - clock.now(), RETRY_MS), signal);
  }
  stopListening();
}

/** A node whose last command was a preset takes each tick's brightness, unless it is pinned first. */
async function sendTick(
  { looks, stage }: ClockTickDeps,
  radio: Radio,
  { brightness, signal }: { brightness: number; signal: AbortSignal },
): Promise<void> {
  const pins = cover(stage.devicesOn(radio.networkId), (device) => {
    const { shown } = looks.of(device);
    if (shown.armed || shown.countdown) return undefined;
    const isNeeded = followsSyncBrightness(shown);
    return isNeeded || !shown.indicator ? { body: neutralControl(shown), isNeeded } : undefined;
  });
  const pinning = new AbortController();
  // A wide pin that waited behind a scene's arms would take them back.
  const stopListening = stage.sent.on(({ request }) => pins.includes(request) || pinning.abort());
  try {
    const options = { priority: "task", radios: [radio], layer: "shown" } as const;
    for (const pin of pins) {
      const { ok } = await stage.send(pin, {
        ...options,
        signal: AbortSignal.any([signal, pinning.signal]),
      });
      if (!ok) return;
    }
    await stage.send(tick(brightness), { ...options, signal, ignoresMaster: true });
  } finally {
    stopListening();
  }
}
