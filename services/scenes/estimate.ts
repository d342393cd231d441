import { frameBytes, frameCount, requestAirtimeMs, symbolMs } from "../../protocol/airtime.ts";
import type { Request } from "../../protocol/requests.ts";
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import type { Plan, PlanContext, PlannedAction, PlannedPacket } from "./plan.ts";
import { busyMs, schedulePlan } from "./schedule.ts";

/** What the Python host adds to every packet's airtime. Precise playback uses the learned figure. */
const CLASSIC_OVERHEAD_MS = 12;
const USB_FRAMING_BYTES = 2;
const LOW_DATA_RATE_SYMBOL_MS = 16;

export interface Cost {
  readonly packets: number;
  readonly bytes: number;
  /** As in the Python host, delays count too. */
  readonly airtime_ms: number;
  readonly wall_clock_ms: number;
}

export interface Estimate {
  readonly total: Cost;
  readonly per_action: readonly (Cost & { readonly detail: Readonly<Record<string, unknown>> })[];
  /** The time on air alone, which is what a duty limit counts. */
  readonly on_air_ms: number;
  /** The beats that cannot be on time. `at_ms` counts from the scene's start. */
  readonly late_beats: readonly { at_ms: number; late_ms: number; actions: readonly number[] }[];
  readonly lora: Readonly<Record<string, number | boolean>>;
}

export function estimatePlan(plan: Plan, context: PlanContext): Estimate {
  const rf = context.rf ?? DEFAULT_RF;
  const timing = plan.playback === "precise" ? context : {
    durationMs: (request: Request): number =>
      requestAirtimeMs(request, rf) + frameCount(request) * CLASSIC_OVERHEAD_MS,
  };
  const schedule = schedulePlan(plan, timing);
  const packetsOf = (action: PlannedAction): readonly PlannedPacket[] =>
    plan.playback === "classic"
      ? action.withheld ?? action.packets
      // A packet that serves several actions is counted once, for the last of them.
      : schedule.packets.filter(({ actions }) => Math.max(...actions) === action.index);
  const perAction = plan.actions.map((action) => {
    const packets = packetsOf(action);
    return {
      packets: sum(packets, ({ request }) => frameCount(request)),
      bytes: sum(
        packets,
        ({ request }) => frameCount(request) * (frameBytes(request) + USB_FRAMING_BYTES),
      ),
      airtime_ms: action.delayMs + sum(packets, ({ request }) => requestAirtimeMs(request, rf)),
      wall_clock_ms: action.delayMs + sum(packets, (packet) => busyMs(packet, timing)),
      detail: action.costDetail ?? {},
    };
  });
  const total = (name: keyof Cost): number => sum(perAction, (cost) => cost[name]);
  return {
    total: {
      packets: total("packets"),
      bytes: total("bytes"),
      airtime_ms: total("airtime_ms"),
      wall_clock_ms: plan.playback === "classic" ? total("wall_clock_ms") : schedule.endMs,
    },
    per_action: perAction,
    on_air_ms: sum(schedule.packets, ({ request }) => requestAirtimeMs(request, rf)),
    late_beats: schedule.late.map(({ beat, lateMs }) => (
      { at_ms: beat.atMs, late_ms: Math.ceil(lateMs), actions: beat.actions }
    )),
    lora: describeRadio(rf),
  };
}

export function describeRadio(rf: RfConfig = DEFAULT_RF): Estimate["lora"] {
  return {
    sf: rf.sf,
    bw_hz: rf.bwKhzX10 * 100,
    cr: rf.crDen,
    preamble_sym: rf.preamble,
    explicit_header: true,
    low_dr_opt: symbolMs(rf) >= LOW_DATA_RATE_SYMBOL_MS,
    crc_on: true,
    wire_overhead_ms_per_packet: CLASSIC_OVERHEAD_MS,
  };
}

function sum<Item>(items: readonly Item[], value: (item: Item) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}
