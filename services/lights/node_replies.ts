import { littleEndian } from "../../protocol/bytes.ts";
import {
  AckStatus,
  ConfigBit,
  ConfigOption,
  Opcode,
  PROTOCOL_VERSION,
} from "../../protocol/constants.ts";
import { statusFlags } from "../../protocol/node_lights.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import { WIFI_LIGHT } from "../state/fleet_records.ts";
import type { HostedLight } from "./hosted_light.ts";
import { showsStream } from "./other_masters.ts";
import { toSegmentLook } from "./segment_look.ts";
import type { WledController } from "./wled_controller.ts";
import { segmentsOf, shownBrightness, type WledState } from "./wled_state.ts";

export interface Responder {
  readonly light: HostedLight;
  readonly controller: WledController;
  readonly groupId: number;
}

/** The other options belong to a RaceLink node; a stock light has its own settings page. */
const ACCEPTED_OPTIONS: readonly number[] = [
  ConfigOption.PERSIST_MASTER,
  ConfigOption.FADE_TIME,
  ConfigOption.REBOOT,
];

/** Lit, with an effect that no look has. */
const STREAM_STATUS = { brightness: 255, effectId: 255 };

export function identifyReply(light: HostedLight, groupId: number): Reply {
  const mac = light.part.addr;
  return { op: "IDENTIFY_REPLY", protocol: PROTOCOL_VERSION, deviceType: WIFI_LIGHT, groupId, mac };
}

/** What a node would answer, from what the device has just reported. */
export function replyTo(
  request: Request,
  responder: Responder,
  state: WledState,
): Reply | undefined {
  const ack = (status: number): Reply => (
    { op: "ACK", echoOpcode: Opcode[request.op], status, seq: 0 }
  );
  switch (request.op) {
    case "DEVICES":
      return identifyReply(responder.light, responder.groupId);
    case "STATUS":
      return statusReply(responder, state);
    case "SET_GROUP":
      return ack(AckStatus.OK);
    case "CONFIG":
      return ack(ACCEPTED_OPTIONS.includes(request.option) ? AckStatus.OK : AckStatus.BAD_TYPE);
    case "GET_CONFIG": {
      if (request.option !== ConfigOption.FADE_TIME) return undefined;
      const fadeMs = responder.controller.record.fadeMs ?? state.transition * 100;
      const [low = 0, high = 0] = littleEndian(fadeMs, 2);
      return { op: "CONFIG_REPLY", option: request.option, data: [low, high, 0, 0] };
    }
    case "STREAM":
    case "RF_CONFIG":
    case "GET_RF_CONFIG":
      return ack(AckStatus.BAD_TYPE);
    case "PRESET":
    case "SYNC":
    case "CONTROL":
    case "OFFSET":
    case "HEADLESS":
    case "INDICATE":
    case "EXTENSION":
      return undefined;
  }
}

export function statusReply(
  { light, controller }: Omit<Responder, "groupId">,
  state: WledState,
): Reply {
  const { segment } = light.part;
  // Under another program's stream its state says nothing of what is lit.
  const isTaken = !controller.covers(light) && controller.known && showsStream(controller.known);
  const brightness = isTaken
    ? STREAM_STATUS.brightness
    : controller.covers(light)
    ? light.lights.brightness
    : shownBrightness(state, segment);
  return {
    op: "STATUS_REPLY",
    flags: statusFlags({ ...light.lights, brightness }),
    // The host runs this node, so it never forgets its master.
    configByte: ConfigBit.MAC_FILTER | ConfigBit.PERSIST_MASTER,
    effectId: isTaken ? STREAM_STATUS.effectId : effectOf({ light, controller }, state),
    brightness,
    vbatMv: 0,
    rssi: controller.known?.info.wifi.rssi ?? 0,
    snr: 0,
  };
}

/** The device numbers effects its own way, so one that it shows as told gets the node's number. */
function effectOf({ light, controller }: Omit<Responder, "groupId">, state: WledState): number {
  const { mode, part } = light;
  const shown = segmentsOf(state, part.segment ?? state.mainseg)[0]?.fx ?? 0;
  if (mode === undefined || !controller.known) return shown;
  const isAsTold = controller.covers(light) ||
    toSegmentLook({ mode }, controller.known.catalog).fx === shown;
  return isAsTold ? mode : shown;
}
