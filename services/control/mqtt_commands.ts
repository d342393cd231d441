import * as v from "valibot";
import { byte, parseInput, text, toBoolean } from "../base/lenient.ts";
import {
  type GroupLook,
  invalid,
  levelFromText,
  type OutsideCommand,
  safetyStopFromText,
} from "./commands.ts";

/** Below the base topic. */
export const COMMAND_TOPICS = [
  "blackout/set",
  "brightness/set",
  "group/+/set",
  "safety-stop/set",
  "scene/+/run",
  "scene/run",
  "scene/stop",
  "sync/send",
] as const;

/** The command of Home Assistant's JSON light. */
const LightCommandSchema = v.partial(v.object({
  state: text("state"),
  brightness: byte("brightness"),
  color: v.object({ r: byte("color.r"), g: byte("color.g"), b: byte("color.b") }),
  effect: text("effect"),
}));

/** Translates one message; `topic` is below the base topic. Null if it asks for nothing. */
export function mqttCommand(topic: string, payload: string): OutsideCommand | null {
  const value = payload.trim();
  // Clearing a retained message sends an empty one to every subscriber.
  if (value === "") return null;
  const pressed = (command: OutsideCommand): OutsideCommand | null =>
    toBoolean(value) === false ? null : command;
  const [area, name = "", verb] = topic.split("/");
  switch (verb === undefined ? topic : `${area}/+/${verb}`) {
    case "blackout/set":
      return { kind: "blackout", on: onOrOff(value) };
    case "safety-stop/set":
      return safetyStopFromText(value);
    case "brightness/set":
      return { kind: "brightness", value: levelFromText(value) };
    case "group/+/set":
      return { kind: "look", group: name, look: groupLook(value) };
    case "scene/+/run":
      return pressed({ kind: "scene", scene: name });
    case "scene/run":
      return { kind: "scene", scene: value };
    case "scene/stop":
      return pressed({ kind: "stop" });
    case "sync/send":
      return pressed({ kind: "sync" });
    default:
      throw invalid(`${topic} is not a command topic`);
  }
}

function onOrOff(value: string): boolean {
  const on = value ? toBoolean(value) : undefined;
  if (on === undefined) throw invalid(`"${value}" is neither ON nor OFF`);
  return on;
}

function groupLook(payload: string): GroupLook {
  if (!payload.startsWith("{")) return { on: onOrOff(payload) };
  let json: unknown;
  try {
    json = JSON.parse(payload);
  } catch {
    throw invalid("the payload starts like JSON but is not");
  }
  const { state, brightness, color, effect } = parseInput(LightCommandSchema, json);
  if (state !== undefined && !onOrOff(state)) return { on: false };
  const look: GroupLook = {
    ...(state !== undefined && { on: true }),
    ...(brightness !== undefined && { brightness }),
    ...(color && { color: [color.r, color.g, color.b] }),
    ...(effect && { preset: effect }),
  };
  if (Object.keys(look).length > 0) return look;
  throw invalid("a group takes state, brightness, color or effect");
}
