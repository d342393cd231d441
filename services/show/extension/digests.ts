// Pure: what a node's status and digest say of the belief about it.
import { agrees, isOffsetModeIn } from "../../../protocol/look_digest.ts";
import { isInOffsetMode, type NodeLights } from "../../../protocol/node_lights.ts";
import type { ReplyOf } from "../../../protocol/replies.ts";
import { contradicts } from "../believed/belief.ts";
import { fieldsRead } from "../reconcile/need.ts";
import { showsPreset } from "../reconcile/preset_need.ts";

export type Verdict = "right" | "wrong look" | "wrong look and offset";

/** An effect's number alone cannot tell a look from a preset with the same effect. */
export function stillShows(status: ReplyOf<"STATUS_REPLY">, lights: NodeLights): boolean {
  const { digest, effectId } = status;
  if (!digest || effectId !== lights.segment.mode) return false;
  const facts = { segment: lights.segment, isInOffsetMode: isOffsetModeIn(digest), isArmed: false };
  return agrees(digest, facts, fieldsRead(lights));
}

/** Undefined if the digest settles nothing, so that only the status counts. */
export function judgeDigest(
  status: ReplyOf<"STATUS_REPLY">,
  { wanted, believed, isBlackout }: {
    wanted: NodeLights;
    believed: NodeLights;
    isBlackout: boolean;
  },
): Verdict | undefined {
  const { digest } = status;
  if (!digest || believed.countdown || believed.flash) return undefined;
  if (isBlackout) return believed.brightness === 0 && status.brightness === 0 ? "right" : undefined;
  // What a WLED preset holds is not known, and a repair would load it anew.
  if (showsPreset(believed)) return undefined;
  // Only what a repair would put right, or it would be repeated for ever.
  const names = fieldsRead(wanted).filter((name) => name in believed.segment);
  const facts = {
    segment: believed.segment,
    isInOffsetMode: isInOffsetMode(believed),
    isArmed: believed.armed !== null,
  };
  if (!contradicts(status, believed) && agrees(digest, facts, names)) return "right";
  return isOffsetModeIn(digest) === facts.isInOffsetMode ? "wrong look" : "wrong look and offset";
}
