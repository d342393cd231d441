import { make, NativeProgram } from "../../firmware/tools/native.ts";
import { decodeRadioFrame, encodeRadioFrame } from "../../protocol/air.ts";
import { fromHex, littleEndian, toHex } from "../../protocol/bytes.ts";
import { ANY_GROUP, BROADCAST, Flag } from "../../protocol/constants.ts";
import type { LightFields } from "../../protocol/light_fields.ts";
import { isInOffsetMode, type NodeLights } from "../../protocol/node_lights.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { ConfigData, Request } from "../../protocol/requests.ts";
import { encodeHostFrame, type GatewayCommand } from "../../protocol/usb.ts";
import { needs } from "../support/needs.ts";

// The devices of the wire vectors.
export const GATEWAY = "021122a1b2c3";
export const MASTER = "A1B2C3";
export const NODE = "02aabb112233";
export const ADDRESS = "112233";

export const LIT = Flag.POWER_ON | Flag.HAS_BRI;
export const COMPILER = { ignore: needs("g++").ignore || needs("make").ignore };
if (!COMPILER.ignore) await make("native");

interface Held {
  fields: LightFields;
  delayMs: number;
}

interface PlacedText {
  text: string;
  left: number;
  top: number;
  scale: number;
}

/** What is null in the program's answer is absent here. */
export interface DeviceState {
  boots: number;
  freqHz: number;
  badCrc: number;
  group: number;
  master?: string;
  radioUp: boolean;
  onTrial: boolean;
  accessPoint: boolean;
  effectMs: number;
  cut: boolean;
  effectRestarts: number;
  lightsDark: boolean;
  lights: {
    brightness: number;
    presetId?: number;
    segment: LightFields;
    lastFlags: number;
    haveControl: boolean;
    offsetMode: boolean;
    armed?: Held;
    countdown?: Held;
    indicator?: number;
    phaseMs: number;
  };
  redraws: number;
  page: { channel: PlacedText; name: PlacedText }[];
}

export function withoutNulls<T>(value: unknown): T {
  return JSON.parse(JSON.stringify(value), (_, member) => member ?? undefined);
}

/** A state of the TypeScript model, in the form that the native program shows. */
export function asShown(lights: NodeLights): DeviceState["lights"] {
  const { countdown } = lights;
  return withoutNulls({
    brightness: lights.brightness,
    presetId: lights.presetId,
    segment: lights.segment,
    lastFlags: lights.lastFlags,
    haveControl: lights.haveControl,
    offsetMode: isInOffsetMode(lights),
    armed: lights.armed,
    countdown: countdown && { fields: countdown.fields, delayMs: countdown.delayMs },
    indicator: lights.indicator?.type,
    phaseMs: lights.clock.phaseMs,
  });
}

export function hear(request: Request, sender = MASTER): string {
  return `hear ${toHex(encodeRadioFrame({ sender, request }))}`;
}

export function usb(message: Request | GatewayCommand): string {
  return `usb ${toHex(encodeHostFrame(message))}`;
}

export function control(flags: number, fields: LightFields = {}): Request {
  return { op: "CONTROL", receiver: BROADCAST, groupId: ANY_GROUP, flags, fields };
}

export function configData(value: number): ConfigData {
  const [a = 0, b = 0, c = 0, d = 0] = littleEndian(value, 4);
  return [a, b, c, d];
}

export function config(option: number, value = 0): Request {
  return { op: "CONFIG", receiver: ADDRESS, option, data: configData(value) };
}

export function setGroup(groupId: number): Request {
  return { op: "SET_GROUP", receiver: ADDRESS, groupId };
}

/** Presses NODE's button, and waits until it has counted the presses. */
export function clicks(count: number): string[] {
  const click = [`set ${NODE} button 1`, "run 100", `set ${NODE} button 0`, "run 100"];
  return [...Array(count).fill(click).flat(), "run 400"];
}

export function ack(echoOpcode: number, status = 0): Reply {
  return { op: "ACK", echoOpcode, status, seq: 0 };
}

export class Bench extends NativeProgram {
  /** Runs the commands and gives the last one's result, with all traffic that they caused. */
  async do(...commands: string[]) {
    const answers = await this.execute(commands);
    const sent = answers.flatMap((answer) => answer.air);
    const frames = sent.map(({ hex }) => decodeRadioFrame(fromHex(hex)));
    return {
      result: answers.at(-1)?.result,
      usb: answers.flatMap((answer) => answer.usb),
      sent,
      air: sent.map(({ hex }) => hex),
      replies: frames.flatMap((frame) => frame && "reply" in frame ? [frame.reply] : []),
    };
  }

  /** The state of a device after the commands. */
  async show(mac: string, ...commands: string[]): Promise<DeviceState> {
    return withoutNulls((await this.do(...commands, `show ${mac}`)).result);
  }

  async ask(request: Request, sender = MASTER): Promise<Reply[]> {
    return (await this.do(hear(request, sender), "run 400")).replies;
  }
}

export function benchTest(title: string, body: (bench: Bench) => Promise<void>) {
  Deno.test(title, COMPILER, async () => {
    await using bench = new Bench();
    await body(bench);
  });
}

/** With an idle gateway. */
export function gatewayTest(title: string, body: (bench: Bench) => Promise<void>) {
  benchTest(title, async (bench) => {
    await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY}`, "run 100");
    await body(bench);
  });
}

/** With a node that MASTER has put in group 3. */
export function nodeTest(title: string, body: (bench: Bench) => Promise<void>, type = 12) {
  benchTest(title, async (bench) => {
    await bench.do(`node ${NODE} ${type}`, `on ${NODE}`, hear(setGroup(3)), "run 2000");
    await body(bench);
  });
}
