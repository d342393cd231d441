import type { OscArgOutput, OscArgOutputOrArray, OscMessageOutput } from "osc-min";
import type { Rgb } from "../../protocol/light_fields.ts";
import { toBoolean } from "../base/lenient.ts";
import {
  colorFromNumber,
  colorFromText,
  invalid,
  levelFromText,
  type OutsideCommand,
  safetyStopFromText,
  toLevel,
} from "./commands.ts";

type Args = readonly OscArgOutput[];

/** Translates one message. Null for a button's release; throws if it makes no sense. */
export function oscCommand(
  message: Pick<OscMessageOutput, "address" | "args">,
): OutsideCommand | null {
  const args = flatten(message.args);
  const [root, area, ...rest] = message.address.split("/").filter(Boolean);
  const unknown = (): Error => invalid(`${message.address} is not an OSC address of RaceLink`);
  if (root !== "racelink") throw unknown();
  const group = area === "group" ? rest.shift() ?? "" : "";
  const [verb, lastPart, surplus] = rest;
  if (surplus !== undefined) throw unknown();

  const pressed = (command: OutsideCommand): OutsideCommand | null =>
    isRelease(args[0]) ? null : command;
  /** A button can carry its value as the last part of its address; its argument is the press. */
  const withValue = (make: (value: Args) => OutsideCommand | null): OutsideCommand | null => {
    if (lastPart === undefined) return make(args);
    return isRelease(args[0]) ? null : make([{ type: "string", value: lastPart }]);
  };
  const withName = (make: (name: string) => OutsideCommand): OutsideCommand | null =>
    withValue(([name, press]) => {
      const isReleased = (!isText(name) && isRelease(name)) || isRelease(press);
      return isReleased ? null : make(nameOf(name));
    });
  /** A press latches. Only a word releases, so that letting go of the button does not. */
  const withSwitch = (make: (word: string) => OutsideCommand): OutsideCommand | null =>
    withValue(([value]) => {
      if (!lastPart && isRelease(value)) return null;
      return make(isText(value) && value.value.replace(/^1\.0*$/, "1") || "on");
    });

  switch (`${area}/${verb}`) {
    case "scene/start":
      return withName((scene) => ({ kind: "scene", scene }));
    case "scene/stop":
      return pressed({ kind: "stop" });
    case "sync/send":
      return pressed({ kind: "sync" });
    case "system/blackout":
      return withSwitch(blackout);
    case "system/safety-stop":
      return withSwitch(safetyStopFromText);
    case "system/brightness":
      return withValue(([value]) => ({ kind: "brightness", value: levelOf(value) }));
    case "group/preset":
      return withName((preset) => ({ kind: "look", group, look: { preset } }));
    case "group/brightness":
      return withValue(([value]) => ({
        kind: "look",
        group,
        look: { brightness: levelOf(value) },
      }));
    case "group/color":
      return withValue((value) =>
        value.length === 1 && isRelease(value[0])
          ? null
          : { kind: "look", group, look: { color: colorOf(value) } }
      );
    default:
      throw unknown();
  }
}

function flatten(args: readonly OscArgOutputOrArray[]): OscArgOutput[] {
  return args.flatMap((arg) => arg.type === "array" ? flatten(arg.value) : [arg]);
}

function isText(arg?: OscArgOutput): arg is Extract<OscArgOutput, { value: string }> {
  return arg?.type === "string" || arg?.type === "symbol" || arg?.type === "character";
}

function numberOf(arg?: OscArgOutput): number | undefined {
  const value = arg?.value;
  return ["number", "bigint", "boolean"].includes(typeof value) ? Number(value) : undefined;
}

function isRelease(arg?: OscArgOutput): boolean {
  return isText(arg) ? /^\s*0(\.0*)?\s*$/.test(arg.value) : numberOf(arg) === 0;
}

/** Faders send floats from 0 to 1; anything above is taken as 0 to 255. */
function isFraction(arg: OscArgOutput): boolean {
  return (arg.type === "float" || arg.type === "double") && arg.value <= 1;
}

function nameOf(arg?: OscArgOutput): string {
  if (isText(arg) && arg.value.trim()) return arg.value.trim();
  const id = typeof arg?.value === "boolean" ? undefined : numberOf(arg);
  if (Number.isInteger(id)) return String(id);
  throw invalid("a key or id is needed, as the argument or as the last part of the address");
}

function blackout(word: string): OutsideCommand {
  const on = toBoolean(word);
  if (on === undefined) throw invalid('blackout takes a press, "on" or "off"');
  return { kind: "blackout", on };
}

function levelOf(arg?: OscArgOutput): number {
  if (isText(arg)) return levelFromText(arg.value);
  const value = numberOf(arg);
  if (!arg || value === undefined) throw invalid("a level is needed: 0 to 255, or 0.0 to 1.0");
  return toLevel(isFraction(arg) || arg.type === "true" ? value * 255 : value);
}

function colorOf(args: Args): Rgb {
  const [first, green, blue] = args;
  if (first?.type === "color") return [first.value.red, first.value.green, first.value.blue];
  if (first && green && blue) {
    const areFractions = [first, green, blue].every((arg) => (numberOf(arg) ?? 0) <= 1);
    const channel = (arg: OscArgOutput): number =>
      isFraction(arg) && !areFractions ? toLevel(Number(arg.value)) : levelOf(arg);
    return [channel(first), channel(green), channel(blue)];
  }
  if (isText(first)) return colorFromText(first.value);
  if (first?.type === "integer" && !green && first.value >>> 24 === 0) {
    return colorFromNumber(first.value);
  }
  throw invalid("a colour is needed: three numbers, an OSC colour, or text such as #ff8000");
}
