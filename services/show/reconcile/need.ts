// Pure: what one light needs, and from when.
import {
  effectiveOffset,
  isMoving,
  type NodeLights,
  type Segment,
  settle,
} from "../../../protocol/node_lights.ts";
import { offsetMs } from "../../../protocol/offsets.ts";
import type { Priority } from "../../radio/priority.ts";
import {
  type Belief,
  certaintyOf,
  type Copies,
  isArmed,
  isCountingDown,
  isSame,
  type Part,
} from "../believed/belief.ts";
import { INSISTENCE, isUrgent } from "../wanted/harm.ts";
import type { Look } from "../wanted/look.ts";
import { letsPlaylistRun, loadsOwed, mustNotPlay, type PresetSituation } from "./preset_need.ts";

export interface Situation {
  readonly look: Look;
  readonly wanted: NodeLights;
  readonly belief: Belief;
  readonly groupId: number;
  readonly deafUntil: number;
  /** A scene is about to give it a look, so it is only made ready for that. */
  readonly isSpokenFor: boolean;
  /** No running scene is about to fire its arm. */
  readonly isTriggerFar: boolean;
  readonly upkeep: boolean;
  readonly now: number;
}

export interface Reason {
  readonly at: number;
  readonly priority: Priority;
  /** It waits until no reply is awaited, so as not to drown one. */
  readonly isQuiet: boolean;
  /** The light may not have the look at all yet, so whoever gave it is still waiting. */
  readonly isOwed: boolean;
  readonly about: "disarm" | "offset" | "look" | "phase";
}

export interface Need {
  readonly situation: Situation;
  readonly wanted: NodeLights;
  readonly believed: NodeLights;
  /** Undefined if the look is believed to be right. Empty if only its arm is not. */
  readonly differing: readonly Part[] | undefined;
  /** How many PRESET packets go before its look. */
  readonly loads: number;
  /** A packet that ends a playlist goes before its look. */
  readonly endsPlaylist: boolean;
  /** Until then a command would cancel a cascade that is counting down, or a locate's flashing. */
  readonly busyUntil: number;
  readonly reasons: readonly Reason[];
}

export const SOLID = 0;
const SOLID_READS: readonly Part[] = ["mode", "color1"];
/** Copies wait this long on a light that is lost: if it is deaf, they would keep it so. */
const LOST_PATIENCE_MS = 500;
const FLASH_SLACK_MS = 100;
const PHASE_PAUSE_MS = 1000;

export function needOf(situation: Situation): Need {
  const { look, belief, deafUntil, isSpokenFor, upkeep } = situation;
  const believed = settle(belief.lights, timeToJudge(situation));
  const wanted = wantedIn(situation, believed);
  const { lookMs, offsetMs: offsetPausesMs, priority, untilConfirmedMs } = INSISTENCE[look.harm];
  const busyUntil = Math.max(
    wanted.countdown?.deadline ?? -Infinity,
    priority ? -Infinity : believed.indicator?.until ?? -Infinity,
  );
  // As with any copy, the packets would take an arm back. A playlist never ended or begun is worse.
  const presetSends = letsPlaylistRun(wanted) ? belief.preset.loads : belief.preset.ends.count;
  const sparesArm = wanted.armed && !(presetSends === 0 && situation.isTriggerFar);
  const insists = (upkeep || priority !== undefined) && !sparesArm && !isSpokenFor;
  const presets = {
    wanted,
    believed,
    doubt: belief.preset,
    harm: look.harm,
    insists,
  };
  const loads = loadsOwed(presets);
  const hasLook = certaintyOf(belief) !== "doubtful";
  const mayBeLit = hasLook && belief.look.count >= (INSISTENCE[look.harm].playlistAfter ?? 0);
  const differing = differences(presets, loads, mayBeLit);
  const reasons: Reason[] = [];
  const add = (about: Reason["about"], at: number, usual: Priority, isOwed: boolean): void => {
    const isQuiet = usual === "task" || (usual === "upkeep" && !priority);
    if (at < Infinity) reasons.push({ about, at, priority: priority ?? usual, isQuiet, isOwed });
  };
  const nextCopy = (
    { count, at }: Copies,
    pauses: readonly number[],
    thenMs = Infinity,
  ): number => {
    const pauseMs = count < Infinity && (upkeep || priority) ? pauses[count] ?? thenMs : Infinity;
    const patientUntil = belief.isLost ? belief.look.at + LOST_PATIENCE_MS : -Infinity;
    return pauseMs < Infinity ? Math.max(at + pauseMs, patientUntil) : Infinity;
  };

  const isLost = belief.isLost && !isSpokenFor;
  const isStray = (isArmed(believed) && !wanted.armed) ||
    (isCountingDown(believed) && !wanted.countdown);
  if (isStray && look.layer !== "blackout") add("disarm", -Infinity, "command", true);
  if (isLost) add("look", Math.max(busyUntil, deafUntil), "task", true);
  else if (differing || (isStray && look.layer === "blackout")) {
    // A preset that is only in doubt takes many packets, which would drown every awaited reply.
    const isReload = !priority && loads > 0 && belief.preset.loads === 0 &&
      wanted.presetId === believed.presetId;
    add("look", busyUntil, isReload ? "task" : "command", !isReload);
  }
  // A copy would take an arm back, and its trigger might come before it is armed again. That
  // is only worth risking for a light that may have no look at all.
  const mayLackLook = !hasLook || (belief.look.count === 0 && situation.isTriggerFar);
  if ((!wanted.armed || mayLackLook) && !isSpokenFor) {
    const at = nextCopy(belief.look, lookMs, untilConfirmedMs);
    add("look", Math.max(at, busyUntil), "upkeep", belief.look.count === 0 && isUrgent(look.harm));
  }
  const endAgainAt = mustNotPlay(presets) && mayBeLit && !differing
    ? nextCopy(belief.preset.ends, INSISTENCE[look.harm].playlistMs)
    : Infinity;
  add("look", Math.max(endAgainAt, busyUntil), "upkeep", false);
  const endsPlaylist = differing?.includes("playlist") ?? endAgainAt < Infinity;
  if (!isSame(effectiveOffset(wanted), effectiveOffset(believed))) {
    add("offset", -Infinity, isLost ? "task" : "command", true);
  } else add("offset", nextCopy(belief.offset, offsetPausesMs), "upkeep", false);
  if (upkeep && reasons.length === 0 && hasLostPhase(wanted, believed, situation.groupId)) {
    add("phase", Math.max(belief.look.at + PHASE_PAUSE_MS, busyUntil), "task", false);
  }
  return { situation, wanted, believed, differing, loads, endsPlaylist, busyUntil, reasons };
}

/** The fields that bear on what a look shows. */
export function fieldsRead({ segment }: NodeLights): (keyof Segment)[] {
  const names = Object.keys(segment) as (keyof Segment)[];
  return segment.mode === SOLID ? names.filter((name) => SOLID_READS.includes(name)) : names;
}

/** A node times a flash by itself, and ending it a moment off its layer is no difference. */
function timeToJudge({ look, belief: { lights: { flash } }, now }: Situation): number {
  if (!flash || Math.abs(flash.until - now) > FLASH_SLACK_MS) return now;
  return look.layer === "short" ? Math.min(now, flash.until - 1) : Math.max(now, flash.until);
}

function wantedIn({ look, wanted, isSpokenFor }: Situation, believed: NodeLights): NodeLights {
  // Darkness hides the rest, so leaving that as it is makes the release quick.
  if (look.layer === "blackout") {
    return { ...believed, brightness: 0, armed: null, countdown: null };
  }
  if (!isSpokenFor) return wanted;
  const [armed, countdown] = [
    wanted.armed && believed.armed,
    wanted.countdown && believed.countdown,
  ];
  return { ...believed, offsetPending: effectiveOffset(wanted), armed, countdown };
}

function differences(
  presets: PresetSituation,
  loads: number,
  hasLook: boolean,
): Part[] | undefined {
  const { wanted, believed, doubt, insists } = presets;
  const read = fieldsRead(wanted);
  // Copies carry only what an effect reads, so belief in the other fields may never have been earned.
  const isNewEffect = loads > 0 || wanted.segment.mode !== believed.segment.mode;
  const parts: Part[] = read.filter((name) =>
    isNewEffect || !isSame(wanted.segment[name], believed.segment[name])
  );
  if (loads > 0) parts.push("preset");
  if (
    wanted.brightness !== believed.brightness || loads > 0 || (insists && doubt.hasOwnBrightness)
  ) {
    parts.push("brightness");
  }
  // Ending a playlist also lights up whatever the node has, so it waits until that is the look.
  const mayPlay = loads > 0 || (doubt.ends.count === 0 && parts.length === 0 && hasLook);
  if (mayPlay && mustNotPlay(presets)) parts.push("playlist", ...read);
  const isArmWrong = isArmed(wanted) && !isSame(wanted.armed?.fields, believed.armed?.fields);
  return parts.length > 0 || isArmWrong ? parts : undefined;
}

/** A node takes its phase from the offset that its last trigger made active, and a reboot loses it. */
function hasLostPhase(wanted: NodeLights, believed: NodeLights, groupId: number): boolean {
  const { phaseMs } = wanted.clock;
  return phaseMs > 0 && phaseMs !== believed.clock.phaseMs && !believed.countdown &&
    isMoving(wanted) && offsetMs(effectiveOffset(believed), groupId) === phaseMs;
}
