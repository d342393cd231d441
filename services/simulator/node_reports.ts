// Pure: what a simulated node says of itself.
import { isDeepStrictEqual } from "node:util";
import { AckStatus, ConfigBit, Opcode, PROTOCOL_VERSION } from "../../protocol/constants.ts";
import { type NodeLights, statusFlags } from "../../protocol/node_lights.ts";
import type { Reply, ReplyOf } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import type { Signal } from "./air.ts";
import type { Battery } from "./battery.ts";

interface Node {
  readonly mac: string;
  readonly type: number;
  readonly group: number;
  readonly lights: NodeLights;
  readonly macFilter: boolean;
  readonly persistMaster: boolean;
  readonly isAccessPointOpen: boolean;
  readonly isRadio: boolean;
  readonly battery: Battery;
  readonly signalAtNode: Signal;
}

export function ack({ op }: Request, status: number = AckStatus.OK): Reply {
  return { op: "ACK", echoOpcode: Opcode[op], status, seq: 0 };
}

/** `mark` is the extension's, or 0. */
export function identityOf({ type: deviceType, group: groupId, mac }: Node, mark = 0): Reply {
  return { op: "IDENTIFY_REPLY", protocol: PROTOCOL_VERSION | mark, deviceType, groupId, mac };
}

export function statusOf(node: Node, now: number, mark: number): ReplyOf<"STATUS_REPLY"> {
  const { lights } = node;
  return {
    op: "STATUS_REPLY",
    flags: statusFlags(lights),
    configByte: mark | (node.macFilter ? ConfigBit.MAC_FILTER : 0) |
      (node.persistMaster ? ConfigBit.PERSIST_MASTER : 0) |
      (node.isAccessPointOpen ? ConfigBit.ACCESS_POINT : 0),
    effectId: lights.segment.mode ?? 0,
    brightness: lights.brightness,
    vbatMv: node.battery.read(now),
    ...(node.isRadio ? node.signalAtNode : { rssi: 0, snr: 0 }),
  };
}

export function looksTheSame(a: NodeLights, b: NodeLights): boolean {
  if (a.brightness !== b.brightness || a.presetId !== b.presetId) return false;
  return a.segment === b.segment || isDeepStrictEqual(a.segment, b.segment);
}
