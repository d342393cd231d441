// When each packet of a plan is expected on air, if the radio has nothing else to do.
import { isLight } from "./packets.ts";
import type { Beat, ClassicPlan, Plan, PlanContext, PlannedPacket, PrecisePlan } from "./plan.ts";

/** A node answers after 50 to 300 ms, and the answer takes its own time on air. */
const MEAN_ACKNOWLEDGEMENT_MS = 230;
/** Less than this is within the jitter of a real gateway. */
const LATE_FROM_MS = 1;

export interface TimedPacket extends PlannedPacket {
  /** Both count from the request to run. Nodes act at `endMs`. */
  readonly startMs: number;
  readonly endMs: number;
}

export interface LateBeat {
  readonly beat: Beat;
  readonly lateMs: number;
}

export interface Schedule {
  readonly packets: readonly TimedPacket[];
  readonly late: readonly LateBeat[];
  /** From the request to the instant from which the scene's delays count. */
  readonly leadMs: number;
  readonly endMs: number;
}

type Timing = Pick<PlanContext, "durationMs">;

export function schedulePlan(plan: Plan, timing: Timing): Schedule {
  return plan.playback === "classic"
    ? scheduleClassic(plan, timing)
    : schedulePrecise(plan, timing);
}

export function firstLight(plan: Plan, timing: Timing): TimedPacket | undefined {
  return schedulePlan(plan, timing).packets.find(isLight);
}

/** How long a packet holds up the next one. */
export function busyMs(packet: PlannedPacket, timing: Timing): number {
  return timing.durationMs(packet.request) + (packet.acknowledgers ? MEAN_ACKNOWLEDGEMENT_MS : 0);
}

/** How long before a beat's instant its first packet must start. */
export function beatLeadMs({ prepare, lights: [cue] }: Beat, timing: Timing): number {
  const preparation = prepare.reduce((sum, packet) => sum + busyMs(packet, timing), 0);
  return preparation + (cue ? timing.durationMs(cue.request) : 0);
}

function scheduleClassic(plan: ClassicPlan, timing: Timing): Schedule {
  const radio = new RadioTime(timing);
  for (const { packets, delayMs } of plan.actions) {
    radio.send(packets, radio.freeAtMs);
    radio.freeAtMs += delayMs;
  }
  return { packets: radio.packets, late: [], leadMs: 0, endMs: radio.freeAtMs };
}

function schedulePrecise({ beats, durationMs }: PrecisePlan, timing: Timing): Schedule {
  const radio = new RadioTime(timing);
  const [first] = beats;
  const leadMs = first ? Math.max(beatLeadMs(first, timing) - first.atMs, 0) : 0;
  const late: LateBeat[] = [];
  let slipMs = 0;
  for (const beat of beats) {
    const wantedStartMs = leadMs + beat.atMs - beatLeadMs(beat, timing);
    const allowedMs = leadMs + slipMs + (beat.prepareFromMs ?? -Infinity);
    const lateMs = Math.max(radio.freeAtMs, allowedMs) - wantedStartMs;
    if (lateMs >= LATE_FROM_MS && isTimed(beat)) late.push({ beat, lateMs });
    if (beat.startsCascade) slipMs = Math.max(slipMs, lateMs);
    radio.send([...beat.prepare, ...beat.lights], Math.max(wantedStartMs, allowedMs));
  }
  return {
    packets: radio.packets,
    late,
    leadMs,
    endMs: Math.max(radio.freeAtMs, leadMs + durationMs),
  };
}

/** Arms for a later scene and names for a display have no instant to miss. */
function isTimed({ lights: [cue] }: Beat): boolean {
  return cue !== undefined && cue.request.op !== "STREAM";
}

class RadioTime {
  readonly packets: TimedPacket[] = [];
  freeAtMs = 0;

  constructor(readonly timing: Timing) {}

  send(packets: readonly PlannedPacket[], fromMs: number): void {
    for (const packet of packets) {
      const startMs = Math.max(this.freeAtMs, fromMs);
      this.packets.push({
        ...packet,
        startMs,
        endMs: startMs + this.timing.durationMs(packet.request),
      });
      this.freeAtMs = startMs + busyMs(packet, this.timing);
    }
  }
}
