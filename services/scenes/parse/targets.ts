// Targets and offsets. The messages are those of the Python host, word for word.
import { MAX_GROUP } from "../../../protocol/constants.ts";
import { toAddress } from "../../base/lenient.ts";
import {
  type GroupOffset,
  type GroupTarget,
  type Offset,
  OFFSET_MODES,
  OFFSET_RANGES,
  type Target,
} from "../actions.ts";
import { isFields, type Place, quoted, quotedChoices, rangedInteger } from "./place.ts";

export const TARGET_HINT =
  'Use {"kind":"broadcast"}, {"kind":"groups","value":[1,2]} or {"kind":"device","value":"<MAC>"}.';
const GROUP_HINT = `List each group once, by its id from 0 to ${MAX_GROUP}.`;
const VALUES_HINT = 'Give each targeted group one entry, such as {"id":1,"offset_ms":200}.';
const OFFSET = "groups_offset.offset";

const GROUP_ID = rangedInteger({ min: 0, max: MAX_GROUP }, {
  notInteger: (input) => `target.value[*] for groups must be int: ${quoted(input)}`,
  outOfRange: (id) => `group id ${id} out of range [0..${MAX_GROUP}]`,
});

export function parseTarget(input: unknown, place: Place): Target {
  if (!isFields(input)) throw place.refusal("target must be a dict with 'kind'", TARGET_HINT);
  switch (input.kind) {
    case "broadcast":
      return { kind: "broadcast" };
    case "groups":
      return { kind: "groups", value: parseGroupIds(input.value, place.at("value")) };
    case "device":
      return { kind: "device", value: parseMac(input.value, place.at("value")) };
    default:
      throw place.at("kind").refusal(
        `invalid target kind ${quoted(input.kind)} (expected 'broadcast', 'groups', or 'device')`,
        TARGET_HINT,
      );
  }
}

function parseGroupIds(input: unknown, place: Place): number[] {
  if (!Array.isArray(input) || input.length === 0) {
    throw place.refusal(
      "target.value for groups must be a non-empty list of int group ids",
      "Choose at least one group.",
    );
  }
  const ids = new Set<number>();
  for (const [index, entry] of input.entries()) {
    const id = place.at(index).parse(GROUP_ID, entry, GROUP_HINT);
    if (ids.has(id)) throw place.refusal(`target.value duplicate group id ${id}`, GROUP_HINT);
    ids.add(id);
  }
  return [...ids].sort((a, b) => a - b);
}

function parseMac(input: unknown, place: Place): string {
  const mac = toAddress(input);
  if (mac?.length === 12) return mac;
  throw place.refusal(
    `invalid device address ${quoted(input)}: expected 12-char hex`,
    "Choose a device, or give its whole MAC address.",
  );
}

export function parseOffset(input: unknown, target: GroupTarget, place: Place): Offset {
  const modeHint = `Give an object whose mode is one of ${OFFSET_MODES.join(", ")}.`;
  if (!isFields(input)) throw place.refusal(`${OFFSET} must be a dict`, modeHint);
  const number = (name: keyof typeof OFFSET_RANGES, fallback = 0): number =>
    parseOffsetNumber(name, input[name] ?? fallback, place);
  const mode = OFFSET_MODES.find((known) => known === input.mode);
  switch (mode) {
    case "none":
      return { mode };
    case "explicit":
      return { mode, values: parseValues(input.values, target, place.at("values")) };
    case "linear":
      return { mode, base_ms: number("base_ms"), step_ms: number("step_ms") };
    case "vshape":
      return {
        mode,
        base_ms: number("base_ms"),
        step_ms: number("step_ms"),
        center: number("center"),
      };
    case "modulo":
      return {
        mode,
        base_ms: number("base_ms"),
        step_ms: number("step_ms"),
        cycle: number("cycle", 1),
      };
    case undefined:
      throw place.at("mode").refusal(
        `${OFFSET}.mode ${quoted(input.mode)} not in ${quotedChoices(OFFSET_MODES)}`,
        modeHint,
      );
  }
}

function parseOffsetNumber(name: keyof typeof OFFSET_RANGES, input: unknown, place: Place): number {
  const { min, max } = OFFSET_RANGES[name];
  const path = name === "offset_ms" ? `${OFFSET}.values[].${name}` : `${OFFSET}.${name}`;
  const schema = rangedInteger({ min, max }, {
    notInteger: () => `${path} must be int`,
    outOfRange: (value) => `${path} ${value} out of [${min}..${max}]`,
  });
  return place.at(name).parse(schema, input, `Use a whole number from ${min} to ${max}.`);
}

function parseValues(input: unknown, target: GroupTarget, place: Place): GroupOffset[] {
  if (target.kind !== "groups") {
    throw place.refusal(
      `${OFFSET}.mode="explicit" requires a concrete groups list`,
      "Choose the groups, or use a formula.",
    );
  }
  const notOneEach = `${OFFSET}.values must be a list of {id, offset_ms} entries, one per group`;
  if (!Array.isArray(input) || input.length !== target.value.length || !input.every(isFields)) {
    throw place.refusal(notOneEach, VALUES_HINT);
  }
  const values = input.map((entry, index) => {
    const id = place.at(index).at("id").parse(GROUP_ID, entry.id, VALUES_HINT);
    if (!target.value.includes(id)) {
      throw place.at(index).refusal(
        `${OFFSET}.values references id ${id} not in groups`,
        VALUES_HINT,
      );
    }
    return { id, offset_ms: parseOffsetNumber("offset_ms", entry.offset_ms ?? 0, place.at(index)) };
  });
  if (new Set(values.map(({ id }) => id)).size < values.length) {
    throw place.refusal(notOneEach, VALUES_HINT);
  }
  return values.sort((a, b) => a.id - b.id);
}
