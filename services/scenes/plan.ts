// A scene compiles to a plan: plain data that the estimate, the check, the preview and the run
// all read.
import type { Rgb } from "../../protocol/light_fields.ts";
import type { NodeLights } from "../../protocol/node_lights.ts";
import type { Request } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Device } from "../state/fleet_records.ts";
import type { MessageAction } from "./actions.ts";
import type { LiveLook } from "./parse/live_look.ts";
import type { Preset } from "./records.ts";

export interface PlanDevice extends Device {
  readonly online: boolean;
  /** What the host believes the node has now, at full master brightness. */
  readonly lights: NodeLights;
}

export interface HeatSlot {
  /** 1 to 8. */
  readonly slot: number;
  /** As the timer has it; transliterated when sent. */
  readonly callsign: string;
  readonly channel: string;
}

export interface ResolvedScope {
  /** Undefined for every network. */
  readonly networks: ReadonlySet<string> | undefined;
  /** Why an action is left out, by its index. */
  readonly skipped: ReadonlyMap<number, "scope_resolved_empty" | "scope_violation">;
}

/** The world that a plan is made for. */
export interface PlanContext {
  readonly devices: readonly PlanDevice[];
  /** The stored networks. */
  readonly networkIds?: readonly string[];
  /** Set once `devices` is narrowed to a scene's networks. */
  readonly scope?: ResolvedScope;
  readonly presets: readonly Preset[];
  readonly heat: readonly HeatSlot[];
  readonly pilotColor?: Rgb;
  /** The plan's start, on the clock of the countdowns in `lights`. */
  readonly now: number;
  /** Another run or a race start is unfinished, so the state of unnamed nodes may be changing. */
  readonly shared?: boolean;
  /** Some nodes have yet to learn their group's number, so one that is named gets its own packets. */
  readonly isRegrouping?: boolean;
  /** Of the slowest network. By default the factory settings. */
  readonly rf?: RfConfig;
  /** From starting to send a packet to its end on air, on the slowest network. */
  durationMs(request: Request): number;
}

export interface PlannedPacket {
  readonly request: Request;
  /** Indexes of the scene's top-level actions that fail if this packet does. */
  readonly actions: readonly number[];
  /** For a stream: the devices (whole MACs) that must acknowledge it. */
  readonly acknowledgers?: readonly string[];
  /** In a cascade that the host times: it is due this long after its beat. */
  readonly afterMs?: number;
}

export interface PlannedLive {
  /** The MACs of its WiFi lights. */
  readonly addrs: readonly string[];
  /** Absent where it takes a live look away. */
  readonly look?: LiveLook;
}

export interface PlannedAction {
  readonly index: number;
  readonly kind: string;
  /** Why it sends nothing. A degraded action does not stop the scene; any other error does. */
  readonly problem?: { readonly error: string; readonly degraded: boolean };
  /** The `detail` of its result, unless a packet fails. */
  readonly detail?: Readonly<Record<string, unknown>>;
  /** The `detail` of its estimate. */
  readonly costDetail?: Readonly<Record<string, unknown>>;
  /** What a degraded offset group would have sent. The classic estimate counts it all the same. */
  readonly withheld?: readonly PlannedPacket[];
  /** Its packets in classic playback. */
  readonly packets: readonly PlannedPacket[];
  /** What it tells another program, in either playback. */
  readonly message?: MessageAction;
  readonly live?: PlannedLive;
  /** Its plain wait in classic playback. */
  readonly delayMs: number;
}

/** One moment of precise playback. */
export interface Beat {
  /** When the first of `lights` ends on air, counted from the plan's start. */
  readonly atMs: number;
  /** Packets that change nothing visible (offsets, arms), sent while the beat is awaited. */
  readonly prepare: readonly PlannedPacket[];
  /**
   * The beat must wait until this long after the plan's start, and longer if a cascade before it
   * was late: a command cancels a node's countdown. Absent if it may start at any time.
   */
  readonly prepareFromMs?: number;
  /** Its trigger sets nodes counting down. */
  readonly startsCascade?: boolean;
  /** Its trigger is a sync action of the scene, which is meant to fire what finished scenes armed. */
  readonly isSync?: boolean;
  /** The packet that must be on time, then those that follow it at once. */
  readonly lights: readonly PlannedPacket[];
  /**
   * The same change with no arms and no trigger, for when a trigger would fire someone else's
   * arms. Absent if the beat uses none or cannot do without.
   */
  readonly unarmed?: Pick<Beat, "prepare" | "lights">;
  /** Every action that is finished when this beat is, the delays before it included. */
  readonly actions: readonly number[];
}

interface PlanBase {
  readonly actions: readonly PlannedAction[];
  /** The devices (whole MACs) whose lights the scene means to change. */
  readonly named: ReadonlySet<string>;
  /** No packet goes to any other network. Undefined for all. */
  readonly networks?: ReadonlySet<string>;
}

export interface ClassicPlan extends PlanBase {
  readonly playback: "classic";
}

export interface PrecisePlan extends PlanBase {
  readonly playback: "precise";
  readonly beats: readonly Beat[];
  /** The sum of the delays: when a repeat starts. The runner plans each repeat afresh. */
  readonly durationMs: number;
}

export type Plan = ClassicPlan | PrecisePlan;
