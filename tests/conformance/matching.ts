import assert from "node:assert/strict";

const PLACEHOLDERS: Record<string, (value: unknown) => boolean> = {
  "<any>": (value) => value !== undefined,
  "<number>": (value) => typeof value === "number",
  "<string>": (value) => typeof value === "string",
  "<iso-time>": (value) => /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(String(value)),
  "<array of strings>": (value) =>
    Array.isArray(value) && value.every((item) => typeof item === "string"),
};

/** An answer may have gained fields. All that was recorded must be there, lists at their length. */
export function assertMatches(actual: unknown, expected: unknown, path = "answer") {
  const message = `${path} is ${JSON.stringify(actual)?.slice(0, 300)}, not ${
    JSON.stringify(expected)?.slice(0, 300)
  }`;
  if (typeof expected === "string" && expected in PLACEHOLDERS) {
    return assert.ok(PLACEHOLDERS[expected]!(actual), message);
  }
  if (typeof expected === "number") {
    return assert.ok(typeof actual === "number" && Math.abs(actual - expected) < 1e-6, message);
  }
  if (typeof expected !== "object" || expected === null) {
    return assert.equal(actual, expected, message);
  }
  assert.ok(typeof actual === "object" && actual !== null, message);
  let entries = Object.entries(expected);
  if (Array.isArray(expected)) {
    const more = /^<(\d+|any) more>$/.exec(String(expected.at(-1)))?.[1];
    if (more) entries = entries.slice(0, -1);
    assert.ok(Array.isArray(actual), message);
    if (more !== "any") assert.equal(actual.length, entries.length + Number(more ?? 0), message);
  }
  for (const [key, value] of entries) {
    assertMatches(Reflect.get(actual, key), value, `${path}.${key}`);
  }
}

/** Hides the clock in a SYNC frame, as the recordings do. */
export function withoutClock(frame: string) {
  return frame.replace(/^(00..06FFFFFF)....../, "$1??????");
}

/** The host calls the roll in its own way, so these frames need not match. */
export function isRollCall(frame: string) {
  return /^00060[13]/.test(frame);
}
