// deno-lint-ignore-file no-explicit-any
import { fromHex } from "../../protocol/bytes.ts";
import { OffsetMode } from "../../protocol/constants.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import type { GatewayCommand, GatewayMessage } from "../../protocol/usb.ts";

/** The fixture's `fields`, which differ from one packet to the next. */
type Fields = Record<string, any>;

export interface WireCase {
  name: string;
  direction: string;
  fields: Fields;
  hex: string;
  valid?: false;
  canonical?: false;
  air?: string;
  gateway?: { air: string[]; usb: string[]; reboots?: true };
  offset_ms_by_group?: Record<string, number>;
  startblock?: { slot: number; channel: string; name: string };
}

export const VECTORS: {
  cases: WireCase[];
  sequences: {
    name: string;
    writes: { atMs: number; hex: string }[];
    runMs: number;
    air: string[];
    usb: string[];
  }[];
  time_on_air: { name: string; fields: Fields; micros: number }[];
} = JSON.parse(Deno.readTextFileSync(new URL("../fixtures/wire.json", import.meta.url)));

export function casesFor(...directions: string[]) {
  return VECTORS.cases.filter(({ direction }) => directions.includes(direction));
}

export function requestOf({ op, receiver: address, ...fields }: Fields): Request {
  const head = { op, receiver: address.toUpperCase() };
  const { groupId, flags, ...rest } = fields;
  switch (op) {
    case "DEVICES":
    case "STATUS":
      return { ...head, groupId };
    case "CONTROL":
      return { ...head, groupId, flags, fields: rest };
    case "OFFSET": {
      const mode = Object.keys(OffsetMode)[rest.mode]!.toLowerCase();
      return { ...head, groupId, offset: { ...rest, mode } } as Request;
    }
    case "STREAM": {
      const control = (rest.start ? 0x80 : 0) | (rest.stop ? 0x40 : 0) | rest.packetsLeft;
      const fragment = () => Uint8Array.of(control, ...fromHex(rest.data));
      return { ...head, payload: rest.payload ? fromHex(rest.payload) : fragment() };
    }
    case "RF_CONFIG":
      return { ...head, rf: rest } as Request;
    case "GET_RF_CONFIG":
      return head;
    default:
      return { ...head, ...fields };
  }
}

export function hostMessageOf(fields: Fields): Request | GatewayCommand {
  const { op, persist, ...rf } = fields;
  if (op === "GW_SET_RF_CONFIG") return { op, persist: persist === 1, rf } as GatewayCommand;
  return op.startsWith("GW_") ? { op } : requestOf(fields);
}

export function radioFrameOf({ sender: address, ...fields }: Fields) {
  const sender = address.toUpperCase();
  const { op, receiver, ...body } = fields;
  if (!/REPLY|ACK/.test(op)) return { sender, request: requestOf(fields) };
  if (body.mac) body.mac = body.mac.toUpperCase();
  const reply = { op, ...(op === "RF_CONFIG_REPLY" ? { rf: body } : body) } as Reply;
  return { sender, receiver: receiver.toUpperCase(), reply };
}

export function gatewayMessageOf({ gatewayRssi, gatewaySnr, ...fields }: Fields): GatewayMessage {
  const { op, reason, ...rf } = fields;
  if (fields.sender) {
    return { op: "RECEIVED", frame: radioFrameOf(fields), rssi: gatewayRssi, snr: gatewaySnr };
  }
  if (op === "IDENTITY") return { op, mac: fields.mac.toUpperCase() };
  if (op === "EV_ERROR") return { op, data: fromHex(fields.data) };
  if (op === "EV_RF_CHANGED") return { op, reason, rf } as GatewayMessage;
  return (op === "EV_TX_DONE" ? { op } : fields) as GatewayMessage;
}
