// `JSON.parse` blocks for seconds on the largest file. Here it is given one piece at a time.
import type { Steps } from "./steps.ts";
import {
  damaged,
  damageIn,
  type JsonBounds,
  parseJsonText,
  requireShallow,
  requireWithinBounds,
} from "./text_file.ts";

/** Parsing this much takes a few milliseconds at worst. */
export const PIECE_LENGTH = 2 ** 16;

/** A list or object in the text, and the commas at which it is cut into pieces. */
interface Container {
  readonly open: number;
  close: number;
  readonly cuts: number[];
  /** Each stands alone in its piece. */
  readonly largeMembers: Container[];
  lastComma: number;
  memberCount: number;
}

interface Source {
  readonly text: string;
  readonly name: string;
  readonly pieceLength: number;
}

/** As `parseJsonText`. */
export function* parsingJson(
  text: string,
  name: string,
  bounds: JsonBounds = {},
  pieceLength = PIECE_LENGTH,
): Steps<unknown> {
  if (text.length <= pieceLength) return parseJsonText(text, name, bounds);
  const source = { text, name, pieceLength };
  const root = yield* outline(source, bounds);
  if (!root) return parsePiece(source, "", 0, text.length, "");
  parsePiece(source, "", 0, root.open, "[]");
  const value = yield* build(source, root);
  parsePiece(source, "[]", root.close + 1, text.length, "");
  return value;
}

function containerAt(open: number): Container {
  return { open, close: open, cuts: [], largeMembers: [], lastComma: open, memberCount: 0 };
}

/** Finds the first container and where to cut it. What is never closed runs to the end. */
function* outline(
  { text, name, pieceLength }: Source,
  bounds: JsonBounds,
): Steps<Container | undefined> {
  const stack: Container[] = [];
  let [values, members, isInString, nextPause] = [0, 0, false, pieceLength];
  const endMember = (container: Container, at: number, isComma: boolean): void => {
    const { cuts, open, lastComma } = container;
    container.lastComma = at;
    const lastCut = cuts.at(-1) ?? open;
    if (at - lastCut <= pieceLength) return;
    if (lastComma > lastCut) cuts.push(lastComma);
    if (isComma) cuts.push(at);
  };
  const close = (container: Container, at: number): Container => {
    endMember(container, container.close = at, false);
    if (at - container.open > pieceLength) stack.at(-1)?.largeMembers.push(container);
    return container;
  };
  let closed: Container | undefined;
  for (let at = 0; at < text.length && !(closed && stack.length === 0); at++) {
    if (at >= nextPause) {
      requireWithinBounds(name, { values, members }, bounds);
      nextPause = at + pieceLength;
      yield;
    }
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === "\\" ? 1 : 0;
    else if (character === "[" || character === "{") {
      values++;
      requireShallow(name, stack.push(containerAt(at)), bounds);
    } else if (character === "," || character === ":" || character === "]" || character === "}") {
      const top = stack.at(-1);
      if (!top) break;
      if (character === ":") members = Math.max(members, ++top.memberCount);
      else if (character === ",") {
        values++;
        endMember(top, at, true);
      } else {
        stack.pop();
        closed = close(top, at);
      }
    }
  }
  requireWithinBounds(name, { values, members }, bounds);
  for (let top = stack.pop(); top; top = stack.pop()) closed = close(top, text.length);
  return closed;
}

function* build(source: Source, { open, close, cuts, largeMembers }: Container): Steps<unknown> {
  const isList = source.text[open] === "[";
  const [opener, closer] = isList ? ["[", "]"] : ["{", "}"];
  const whole = isList ? [] : {};
  let from = open + 1;
  let nextLarge = 0;
  for (const cut of [...cuts, close]) {
    // The last piece brings its own bracket, which may be wrong or missing.
    const [to, after] = cut === close ? [cut + 1, ""] : [cut, closer];
    const large = largeMembers[nextLarge];
    if (large && large.open < cut) {
      nextLarge++;
      const [key = ""] = Object.keys(parsePiece(source, opener, from, large.open, `[]${closer}`));
      add(whole, key, yield* build(source, large));
      parsePiece(source, isList ? "[[]" : '{"":[]', large.close + 1, to, after);
    } else {
      const piece = parsePiece(source, opener, from, to, after);
      const entries = Object.entries(piece);
      if (entries.length === 0 && cuts.length > 0) {
        throw damaged(source.name, source.text, { offset: cut, reason: "value expected" });
      }
      for (const [key, value] of entries) add(whole, key, value);
    }
    from = cut + 1;
    yield;
  }
  return whole;
}

function add(whole: object, key: string, value: unknown): void {
  if (Array.isArray(whole)) whole.push(value);
  // Assigning to `__proto__` would not make a member.
  else {Object.defineProperty(whole, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });}
}

/** Parses a stretch of the text, between what makes it whole. */
function parsePiece(
  { text, name }: Source,
  before: string,
  from: number,
  to: number,
  after: string,
): object {
  const piece = before + text.slice(from, to) + after;
  try {
    return JSON.parse(piece);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const { offset, reason } = damageIn(piece, error);
    throw damaged(name, text, { offset: Math.min(from + offset - before.length, to), reason });
  }
}

/** Whether parsed JSON holds more than `limit` values. It stops counting there. */
export function holdsMoreThan(limit: number, json: unknown): boolean {
  const waiting = [json];
  for (let count = 0; waiting.length > 0;) {
    const value = waiting.pop();
    if (typeof value !== "object" || value === null) continue;
    const members = Array.isArray(value) ? value : Object.values(value);
    if ((count += members.length) > limit) return true;
    for (const member of members) waiting.push(member);
  }
  return false;
}
