// Pure: the packets that take nodes from what they are believed to have to what they should.
import { type Address, ANY_GROUP, BROADCAST, Flag } from "../../../protocol/constants.ts";
import type { LightFields } from "../../../protocol/light_fields.ts";
import {
  DEFAULT_BRIGHTNESS,
  effectiveOffset,
  END_PLAYLIST,
  isInOffsetMode,
  type NodeLights,
} from "../../../protocol/node_lights.ts";
import { type Request, trigger } from "../../../protocol/requests.ts";
import type { Part } from "../believed/belief.ts";
import type { Credit } from "../believed/believed.ts";
import type { Light } from "../per_light.ts";
import { isUrgent } from "../wanted/harm.ts";
import { address, type LightBody, type Reach, type Wish } from "./addressing.ts";
import { fieldsRead, type Need, type Reason } from "./need.ts";

export interface Patient extends Light {
  readonly need: Need;
  /** What this round is to do for it. */
  readonly due: ReadonlySet<Reason["about"]>;
}

export interface Repair {
  readonly request: Request;
  readonly credit: Credit;
}

const NO_CREDIT: Credit = { lights: [], ignoresOffset: false, isWhole: false };
const SURE_OFFSET_COPIES = 3;
const SHARED_BYTE: readonly Part[] = ["custom3", "check1", "check2", "check3"];
/** Firing it changes nothing but the phase. */
const EMPTY_ARM: LightBody = {
  op: "CONTROL",
  flags: Flag.HAS_BRI | Flag.POWER_ON | Flag.OFFSET_MODE | Flag.ARM_ON_SYNC,
  fields: {},
};

/** Whatever its offset state, a node passes exactly one of the two, and that one darkens it. */
export function darkPair(receiver: Address): Request[] {
  const flags = Flag.HAS_BRI | Flag.FORCE_TT0;
  return inEitherMode({
    op: "CONTROL",
    receiver,
    groupId: ANY_GROUP,
    flags,
    fields: { brightness: 0 },
  });
}

/**
 * Changes nothing visible, but discards arms, countdowns and indicators, and stops a node from
 * following the brightness of SYNC packets.
 */
export function neutralControl(lights: NodeLights): LightBody {
  return { op: "CONTROL", flags: baseFlags(lights) | Flag.POWER_ON, fields: {} };
}

/** One round for one network. */
export function repairPackets(network: readonly Patient[], avoidsGroups: boolean): Repair[] {
  const layer = network[0]?.need.situation.look.layer;
  if (layer === "blackout") {
    return completing(darkPair(BROADCAST), {
      lights: network,
      ignoresOffset: true,
      isWhole: false,
    });
  }
  const isSafety = layer === "safety";
  const reach: Reach = { avoidsGroups, isForAll: isSafety };
  const forms = (request: Request): Request[] => isSafety ? inEitherMode(request) : [request];
  const step = (wishOf: (patient: Patient) => Wish | undefined): Request[] =>
    address(network, wishOf, reach).map(({ request }) => request);
  const needy = new Set(network.filter(({ due }) => due.has("look")).map(({ need }) => need));
  // One set of field names for all, so that nodes with one look get one packet.
  const names = new Set(needy.values().flatMap(fieldsToSend));
  const looks = address(network, once((patient) => lookWish(patient, names)), reach)
    .flatMap(({ request, nodes }) => {
      const lights = nodes.filter(({ need }) =>
        !need.situation.isSpokenFor && fieldsToSend(need).every((name) => names.has(name))
      );
      return completing(forms(request), { lights, ignoresOffset: isSafety, isWhole: true });
    });
  const phases = step(({ due }) =>
    due.has("phase") ? { body: EMPTY_ARM, isNeeded: true } : undefined
  );
  const plain = (requests: Request[]): Repair[] => completing(requests, NO_CREDIT);
  // An arm that survived one lost packet would fire at the trigger of the scene that is waiting.
  const disarms = step(once(disarmWish));
  const mostLoads = Math.max(0, ...needy.values().map(({ loads }) => loads));
  const loads = Array.from(
    { length: mostLoads },
    (_, copy) => step(once((patient) => presetWish(patient, copy))),
  );
  // No later copy makes up for a preset that a node dropped because it had missed its offset.
  const mayBeDropped = needy.values().some(({ loads, situation }) =>
    loads > 0 && situation.belief.offset.count < SURE_OFFSET_COPIES
  );
  // Ending a playlist lights up whatever a node has, such as a green from before a blackout.
  const mayLightStale = needy.values().some(({ endsPlaylist, loads, situation }) =>
    endsPlaylist && loads === 0 && situation.belief.look.count < 2
  );
  const presets = [
    ...loads.flatMap((requests, copy) =>
      requests.flatMap(
        mayBeDropped && (copy > 0 || mostLoads < SURE_OFFSET_COPIES) ? inEitherMode : forms,
      )
    ),
    ...mayLightStale ? looks.map(({ request }) => request) : [],
    ...step(once(playlistEndWish)).flatMap(forms),
  ];
  return [
    ...plain([...disarms, ...disarms]),
    ...plain([...step(once(offsetWish)), ...presets]),
    ...looks,
    ...plain(step(once(armWish))),
    ...plain(phases.length > 0 ? [...phases, trigger(DEFAULT_BRIGHTNESS)] : []),
  ];
}

function disarmWish({ need, due }: Patient): Wish | undefined {
  const { wanted, believed, busyUntil, situation } = need;
  // A look's own packet takes an arm back too.
  const isNeeded = due.has("disarm") && !due.has("look");
  const isHarmless = !wanted.armed && busyUntil <= situation.now;
  return isNeeded || isHarmless ? { body: neutralControl(believed), isNeeded } : undefined;
}

function offsetWish({ need: { wanted, situation: { belief } }, due }: Patient): Wish {
  const isNeeded = due.has("offset") ||
    (due.has("look") && belief.isLost && belief.offset.count === 0);
  return { body: { op: "OFFSET", offset: effectiveOffset(wanted) }, isNeeded };
}

function presetWish({ need, due }: Patient, copy: number): Wish | undefined {
  const { presetId, brightness } = need.wanted;
  if (presetId === null || !due.has("look") || copy >= need.loads) return undefined;
  const body = { op: "PRESET", flags: lookFlags(need.wanted), presetId, brightness } as const;
  return { body, isNeeded: true };
}

function playlistEndWish({ need, due }: Patient): Wish | undefined {
  const { wanted, believed, differing, situation: { belief } } = need;
  const isNeeded = due.has("look") && need.endsPlaylist;
  // The packet also makes a pending offset active, and a node follow ticks that was never told not to.
  const isHarmless = takesLookUnasked(need) && wanted.segment.mode !== undefined && !differing &&
    belief.look.count > 1 &&
    !isInOffsetMode(wanted) && (believed.lastFlags & Flag.HAS_BRI) !== 0;
  if (!isNeeded && !isHarmless) return undefined;
  const { brightness } = wanted;
  return {
    body: { op: "PRESET", flags: lookFlags(wanted), presetId: END_PLAYLIST, brightness },
    isNeeded,
  };
}

function lookWish({ need, due }: Patient, names: ReadonlySet<Part>): Wish | undefined {
  const { wanted } = need;
  const isNeeded = due.has("look");
  if (!isNeeded && !takesLookUnasked(need)) return undefined;
  const entries = fieldsRead(wanted).filter((name) => names.has(name)).sort()
    .map((name) => [name, wanted.segment[name]]);
  const fields: LightFields = { brightness: wanted.brightness, ...Object.fromEntries(entries) };
  return { body: { op: "CONTROL", flags: lookFlags(wanted), fields }, isNeeded };
}

/** The look's own packet has taken the arm back. */
function armWish({ need: { wanted }, due }: Patient): Wish | undefined {
  if (!wanted.armed || !due.has("look")) return undefined;
  const flags = baseFlags(wanted) | Flag.ARM_ON_SYNC | (wanted.lastFlags & Flag.POWER_ON);
  return { body: { op: "CONTROL", flags, fields: wanted.armed.fields }, isNeeded: true };
}

/** Whether it comes to no harm by a packet of its look that others need. */
function takesLookUnasked({ wanted, believed, loads, busyUntil, situation }: Need): boolean {
  return !wanted.armed && busyUntil <= situation.now && loads === 0 && !situation.isSpokenFor &&
    isInOffsetMode(wanted) === isInOffsetMode(believed);
}

function fieldsToSend(need: Need): Part[] {
  const read: Part[] = fieldsRead(need.wanted);
  if (need.loads > 0 || need.endsPlaylist) return read;
  const names = read.filter((name) => need.differing?.includes(name) || isUnsure(need, name));
  return names.some((name) => SHARED_BYTE.includes(name)) ? [...names, ...SHARED_BYTE] : names;
}

/** What was repeated already, or never will be, need not go along with a change. */
function isUnsure({ differing, situation: { belief, look, upkeep } }: Need, part: Part): boolean {
  const isSettled = belief.isRepeated || !(upkeep || belief.isLost || isUrgent(look.harm));
  return belief.unsure.has(part) && !(differing && isSettled);
}

/** Nodes with one need get one wish, which spares comparing them. */
function once(wishOf: (patient: Patient) => Wish | undefined): typeof wishOf {
  const wishes = new Map<Need, Wish | undefined>();
  return (patient) => {
    if (!wishes.has(patient.need)) wishes.set(patient.need, wishOf(patient));
    return wishes.get(patient.need);
  };
}

function completing(requests: readonly Request[], credit: Credit): Repair[] {
  return requests.map((request, index) => (
    { request, credit: index === requests.length - 1 ? credit : NO_CREDIT }
  ));
}

function inEitherMode(request: Request): Request[] {
  if (request.op !== "CONTROL" && request.op !== "PRESET") return [request];
  return [request, { ...request, flags: request.flags ^ Flag.OFFSET_MODE }];
}

function lookFlags(lights: NodeLights): number {
  return baseFlags(lights) | (lights.brightness > 0 ? Flag.POWER_ON : 0);
}

function baseFlags(lights: NodeLights): number {
  return Flag.HAS_BRI | (isInOffsetMode(lights) ? Flag.OFFSET_MODE : 0);
}
