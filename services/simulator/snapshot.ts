import { effectiveOffset, type Segment } from "../../protocol/node_lights.ts";
import { offsetMs } from "../../protocol/offsets.ts";
import type { StartBlockRow } from "../../protocol/start_block.ts";
import type { SimulatedGateway } from "./gateway.ts";
import type { SimulatedNode } from "./node.ts";

/** A node's true state, whatever the host believes. */
export interface NodeSnapshot {
  readonly addr: string;
  readonly type: number;
  readonly on: boolean;
  readonly extended: boolean;
  readonly groupId: number;
  readonly master: string | null;
  readonly persistMaster: boolean;
  /** Null for an Ethernet node. */
  readonly freqHz: number | null;
  readonly brightness: number;
  readonly presetId: number | null;
  readonly segment: Segment;
  readonly fadeMs: number;
  /** Null outside offset mode. */
  readonly offsetMs: number | null;
  readonly armed: boolean;
  readonly countingDown: boolean;
  readonly indicator: number | null;
  readonly accessPoint: boolean;
  readonly batteryMv: number;
  readonly boots: number;
  readonly rows: readonly StartBlockRow[] | null;
}

export interface GatewaySnapshot {
  readonly mac: string;
  readonly port: string;
  readonly pluggedIn: boolean;
  readonly freqHz: number;
}

export interface TrackSnapshot {
  readonly loss: number;
  readonly gateways: readonly GatewaySnapshot[];
  readonly nodes: readonly NodeSnapshot[];
}

export function nodeSnapshot(node: SimulatedNode, now: number): NodeSnapshot {
  const { lights } = node;
  const offset = effectiveOffset(lights);
  return {
    addr: node.mac,
    type: node.type,
    on: node.isOn,
    extended: node.extension !== undefined,
    groupId: node.group,
    master: node.master ?? null,
    persistMaster: node.persistMaster,
    freqHz: node.isRadio ? node.rf.freqHz : null,
    brightness: lights.brightness,
    presetId: lights.presetId,
    segment: lights.segment,
    fadeMs: node.fadeMs,
    offsetMs: offset.mode === "none" ? null : offsetMs(offset, node.group),
    armed: lights.armed !== null,
    countingDown: lights.countdown !== null,
    indicator: lights.indicator?.type ?? null,
    accessPoint: node.isAccessPointOpen,
    batteryMv: node.battery.read(now),
    boots: node.boots,
    rows: node.display?.rows ?? null,
  };
}

export function gatewaySnapshot({ mac, port, isPluggedIn, rf }: SimulatedGateway): GatewaySnapshot {
  return { mac, port: port.name, pluggedIn: isPluggedIn, freqHz: rf.freqHz };
}
