// Reading a message's address and body, for both the parser and the sender.
import type { MessageAction } from "../actions.ts";

export const PLACEHOLDERS = ["pilot", "seat", "color", "heat", "pilots"] as const;
export type Placeholder = typeof PLACEHOLDERS[number];
export const PLACEHOLDER = new RegExp(`\\{(${PLACEHOLDERS.join("|")})\\}`, "g");

export interface Destination {
  readonly scheme: string;
  /** As written, with any user and port. */
  readonly authority: string;
  /** The path and query, or the OSC address. Only this part is filled in. */
  readonly rest: string;
}

/** Split by hand, since a URL parser would encode the braces. */
export function destinationOf(url: string): Destination {
  const [, scheme = "", authority = "", rest = ""] = /^([a-z]+):\/\/([^/?#\\]*)(.*)$/is.exec(url) ??
    [];
  return { scheme: scheme.toLowerCase(), authority, rest };
}

/** Where it goes, without the password or query that may hold a key. */
export function placeOf({ url }: Pick<MessageAction, "url">): string {
  const { scheme, authority } = destinationOf(url);
  return `${scheme}://${authority.replace(/^.*@/, "")}`;
}

/** The Content-Type header, or what the body looks like. It decides how filled-in text is escaped. */
export function contentTypeOf({ headers = {}, body = "" }: MessageAction): string {
  const given = Object.entries(headers).find(([name]) => name.toLowerCase() === "content-type");
  const looksLikeJson = /^\s*(\{\s*["}]|\[\s*["{[\d\]-])/.test(body);
  return given?.[1] ?? (looksLikeJson ? "application/json" : "text/plain; charset=utf-8");
}
