// Turns a valid input into a hostile or a sloppy one.
import type { Random } from "../../../services/base/random.ts";

export type Json = ReturnType<typeof JSON.parse>;

/** Fields that say where to connect or bind. They hold a socket of the test's own, or nonsense. */
export const ADDRESS_FIELD =
  /^(url|baseUrl|address|bind_host|broadcast_host|(node_|host_|sacn_|artnet_)?port)$/;
const NOT_ADDRESSES = ["http://[", "http://a b/", "http://%zz", "://", "[".repeat(5000), [
  "[",
  "[",
]];

export const MARKUP = `"'><hostile-markup>`;

// deno-fmt-ignore
export const TEXTS = [
  "", " ", "0", "-1", "1.5", " 7 ", "255", "256", "1e3", "0x10", "9".repeat(400), "NaN", "null",
  "true", "{", "[]", "{}", "a\0b", "\ud800", "x\udfff", "🏁".repeat(128), "é".repeat(255),
  "x".repeat(70_000), "a\r\nSet-Cookie: b=c", "\u202e\u2028", MARKUP, "'; DROP TABLE records;--",
  "=1+1", "%", "%s$&", "(", "<%= it %>", "__proto__", "constructor", "toString", "..",
  "../../escaped", "..\\..\\escaped", "FFFFFF", "ab:cd:ef", "2026-02-30", "25:61",
];

// deno-fmt-ignore
const VALUES: Json[] = [
  undefined, null, true, false, 0, 1, -1, 0.5, 254, 255, 256, 65_536, 2 ** 31, 2 ** 53, -1e308, 1e308,
  [], [null], [[]], [{}], [0], [1, 1], [255], ["x"], [1, 2, 3, 4], Array(3000).fill(1),
  {}, { length: 1e9 }, { toString: 1, valueOf: 1 }, { kind: "constructor" },
  JSON.parse('{"__proto__":{"polluted":true},"constructor":{"prototype":{"polluted":true}}}'),
  JSON.parse("[".repeat(24) + "]".repeat(24)),
];

// deno-fmt-ignore
export const PATH_PARTS = [
  "nothing", "0", "-1", "1e9", "%20", "%", "%zz", "%E0%A4%A", "%ED%A0%80", "%00", "%0D%0Aa:b",
  "..%2F..%2Fescaped", "..%5Cescaped", "%252e%252e%252f", "..%2Fracelink.db", "__proto__",
  "constructor", "FFFFFF", "FFFFFFFFFFFF", "%F0%9F%8F%81", "x".repeat(5000), encodeURIComponent(MARKUP),
];

const multipart = (text: string) => ({ type: "multipart/form-data; boundary=b", body: text });
const PART = "--b\r\nContent-Disposition: form-data";

/** Bodies that no route asked for. */
export const BROKEN_BODIES: { type?: string; body?: BodyInit }[] = [
  {},
  ...["{}", "[]", "null", '{"a":', '\ufeff{"a":1}', '{"a":1e999}', '{"__proto__":{"polluted":1}}']
    .map((body) => ({ type: "application/json", body })),
  { body: '{"a":'.repeat(50_000) + "1" + "}".repeat(50_000) },
  { body: Uint8Array.of(0x7b, 0xff, 0xfe, 0, 0x80) },
  { type: "application/x-www-form-urlencoded", body: "%=%zz&__proto__=1&constructor[]=1&=&" },
  { type: "multipart/form-data", body: "no boundary" },
  multipart(""),
  multipart(`${PART}; name="file"; filename="a"\r\n\r\ncut short`),
  multipart(`${PART}\r\n\r\nno name\r\n--b--\r\n`),
  multipart(`${PART}; name="file"\r\n\r\nnot a file\r\n--b--\r\n`),
  multipart(`${`${PART}; name="file"; filename=""\r\n\r\n{}\r\n`.repeat(2)}--b--\r\n`),
];

export function pick<T>(random: Random, items: readonly T[]): T {
  return items[Math.floor(random() * items.length)]!;
}

const isContainer = (value: Json) => typeof value === "object" && value !== null;

function pathsOf(value: Json): string[][] {
  if (!isContainer(value)) return [];
  return Object.keys(value).flatMap((key) => [
    [key],
    ...pathsOf(value[key]).map((path) => [key, ...path]),
  ]);
}

function replacement(random: Random, key: string, old: Json, pool: Json[]): Json {
  if (ADDRESS_FIELD.test(key)) return pick(random, NOT_ADDRESSES);
  // The scene editor keeps its draft as JSON in a form field.
  if (typeof old === "string" && /^\{".*\}$/.test(old) && random() < 0.8) {
    return JSON.stringify(mutate(random, JSON.parse(old)));
  }
  const nearMisses = [[old], [old, old], String(JSON.stringify(old)), undefined];
  const likely = typeof old === "string" ? TEXTS : pool;
  return pick(random, pick(random, [nearMisses, likely, likely, likely, pool, TEXTS]));
}

/** A copy with one member, at any depth, replaced or left out. */
export function mutate(random: Random, example: Json, pool: Json[] = VALUES): Json {
  const copy = structuredClone(example);
  const path = pick(random, pathsOf(copy)) ?? ["unasked"];
  const key = path.at(-1)!;
  const parent = path.slice(0, -1).reduce((value, step) => value[step], copy);
  parent[key] = replacement(random, key, parent[key], pool);
  return copy;
}

/** A file cut short, with bytes overwritten, or with one member of its JSON mutated. */
export function damage(random: Random, file: Uint8Array | string): Uint8Array<ArrayBuffer> {
  const isJson = typeof file === "string" && file.startsWith("{");
  const encode = (text: string) => new TextEncoder().encode(text);
  if (isJson && random() < 0.7) return encode(JSON.stringify(mutate(random, JSON.parse(file))));
  const bytes = typeof file === "string" ? encode(file) : file.slice();
  const position = () => Math.floor(random() ** 3 * bytes.length);
  if (random() < 0.3) return bytes.slice(0, position());
  for (let count = 0; count < 3; count++) bytes[position()] = pick(random, [0, 0x22, 0x2c, 0xff]);
  return bytes;
}
