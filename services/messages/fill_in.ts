// Puts the pilot and the heat into a message. Names come from a timer or a client that may not
// edit, so each is escaped for its place, and can never be more than text there.
import { type Heat, hexOf, seatColor } from "../race/events.ts";
import type { MessageAction } from "../scenes/actions.ts";
import { contentTypeOf, PLACEHOLDER, type Placeholder } from "../scenes/messages/template.ts";

export type Values = Readonly<Record<Placeholder, string>>;
type Escape = (text: string) => string;

export function valuesOf(heat: Heat | null, seat: number | undefined): Values {
  const pilots = heat?.pilots ?? [];
  const pilot = pilots.find((pilot) => pilot.seat === seat);
  return {
    pilot: pilot?.callsign ?? "",
    seat: seat === undefined ? "" : String(seat + 1),
    color: seat === undefined ? "" : hexOf(pilot?.color ?? seatColor(seat)),
    heat: heat?.name ?? "",
    pilots: pilots.map(({ callsign }) => callsign).filter(Boolean).join(", "),
  };
}

/** In one pass, so that a name which looks like a placeholder stays as it is. */
export function fillText(template: string, values: Values, escape: Escape = String): string {
  return template.replace(
    PLACEHOLDER,
    (_, name: Placeholder) =>
      escape(values[name].toWellFormed().replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, " ")),
  );
}

/** The path and query. What the author wrote is only encoded where HTTP could not carry it. */
export function fillPath(template: string, values: Values): string {
  const filled = fillText(template, values, encodeURIComponent).replace(/[^!-~]+/g, encodeURI);
  const countDotSteps = (target: string): number =>
    target.replace(/\?.*/, "").split("/").filter((step) => /^(\.|%2e){1,2}$/i.test(step)).length;
  // No encoding stops a server from reading these as "this folder" and "the one above".
  if (countDotSteps(filled) > countDotSteps(template)) {
    throw new Error("a name made only of dots cannot stand in a path");
  }
  return filled.startsWith("/") ? filled : `/${filled}`;
}

export function fillHeader(template: string, values: Values): string {
  return fillText(
    template,
    values,
    (text) => text.replace(/[^ -~]+|[%",;=\\]/g, encodeURIComponent),
  );
}

export function fillBody(message: MessageAction, values: Values): string {
  return fillText(message.body ?? "", values, escapeFor(contentTypeOf(message)));
}

/** OSC has no escapes, so what would be a further level or a pattern becomes `_`. */
export function fillOscAddress(template: string, values: Values): string {
  return fillText(template, values, (text) => text.replace(/[^\w.+-]/gu, "_") || "_");
}

function escapeFor(contentType: string): Escape {
  if (/json/i.test(contentType)) return (text) => JSON.stringify(text).slice(1, -1);
  if (/urlencoded/i.test(contentType)) return encodeURIComponent;
  if (!/xml|html/i.test(contentType)) return String;
  return (text) => text.replace(/[<>&"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
