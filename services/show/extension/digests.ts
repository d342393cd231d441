// Pure: what a node's digest says of the belief about it.
import { agrees } from "../../../protocol/look_digest.ts";
import { isInOffsetMode, type NodeLights } from "../../../protocol/node_lights.ts";
import { fieldsRead } from "../reconcile/need.ts";
import type { Look } from "../wanted/look.ts";

/** For a node whose effect and brightness are as believed. Undefined if the digest settles nothing. */
export function judgeDigest(
  digest: readonly number[],
  { look, believed }: { look: Look; believed: NodeLights },
): "right" | "wrong" | undefined {
  if (believed.countdown || believed.flash) return undefined;
  if (look.layer === "blackout") return believed.brightness === 0 ? "right" : undefined;
  // What a WLED preset holds is not known, and a repair would load it anew.
  if (believed.presetId !== null && believed.segment.mode === undefined) return undefined;
  // Only what a repair would put right, or it would be repeated for ever.
  const names = fieldsRead(look.lights).filter((name) => name in believed.segment);
  const facts = {
    segment: believed.segment,
    isInOffsetMode: isInOffsetMode(believed),
    isArmed: believed.armed !== null,
  };
  return agrees(digest, facts, names) ? "right" : "wrong";
}
