// Pure: the extension's packet that does what some stock packets do.
import { BROADCAST, ExtensionFlag, Flag } from "../../../protocol/constants.ts";
import { type ExtensionMessage, fits } from "../../../protocol/extension.ts";
import { envelope, isTrigger, type Request } from "../../../protocol/requests.ts";
import { isArm } from "../../scenes/packets.ts";
import type { Plan } from "../../scenes/plan.ts";

/** A flash ends just before its layer does, so that the map, which is drawn then, is right. */
const FLASH_EARLY_MS = 3;

/** Undefined unless all are unarmed CONTROL packets for groups, and fit in one. */
export function asBatch(requests: readonly Request[]): Request | undefined {
  return packed(requests, { kind: "batch" });
}

export function asFlash(requests: readonly Request[], ms: number): Request | undefined {
  return packed(requests, { kind: "flash", ms });
}

/** How long a short cue lasts on the node. Undefined if it has steps, which only the host can time. */
export function flashMsOf(plan: Plan, overlayMs = 0): number | undefined {
  return asBatch(soleLook(plan)) && overlayMs - FLASH_EARLY_MS;
}

/** The requests of a plan that is one moment long. None for any other. */
export function soleLook(plan: Plan): Request[] {
  if (plan.playback !== "precise" || plan.durationMs > 0 || plan.beats.length !== 1) return [];
  const lights = plan.beats.flatMap((beat) => (beat.unarmed ?? beat).lights);
  return distinct(lights.map(({ request }) => request));
}

/**
 * Tells nodes to do `cue` in `ms`. In place of a trigger it holds the look of its `arms` where it
 * can, since a node may have missed those too.
 */
export function asNotice(
  cue: readonly Request[],
  { arms, ms }: { arms: readonly Request[]; ms: number },
): Request | undefined {
  const [first] = cue;
  if (first?.op === "PRESET" && first.receiver === BROADCAST) {
    const { op, groupId, flags, presetId, brightness } = first;
    return envelope({ kind: "other_at", ms, cue: { op, groupId, flags, presetId, brightness } });
  }
  if (first?.op !== "SYNC" || !isTrigger(first)) return packed(cue, { kind: "at", ms });
  // An arm with an offset starts a countdown, and one without a brightness takes the trigger's.
  const looks = distinct(arms).map((arm) =>
    arm.op === "CONTROL" && (arm.flags & (Flag.OFFSET_MODE | Flag.HAS_BRI)) === Flag.HAS_BRI
      ? { ...arm, flags: arm.flags & ~Flag.ARM_ON_SYNC }
      : arm
  );
  return packed(looks, { kind: "at", ms }) ??
    envelope({ kind: "other_at", ms, cue: { op: "TRIGGER", brightness: first.brightness } });
}

/** The same packet, but one that does not take a notice back. Stock nodes ignore the flag. */
export function keepingNotice(request: Request): Request {
  const keep = <Own extends { flags: number }>(own: Own): Own => (
    { ...own, flags: own.flags | ExtensionFlag.KEEPS_TIMED }
  );
  if (request.op === "CONTROL" || request.op === "PRESET") return keep(request);
  if (request.op !== "EXTENSION" || !("controls" in request.message)) return request;
  return envelope({ ...request.message, controls: request.message.controls.map(keep) });
}

export function distinct(requests: readonly Request[]): Request[] {
  return [...new Map(requests.map((request) => [JSON.stringify(request), request])).values()];
}

function packed(
  requests: readonly Request[],
  head: { kind: "batch" } | { kind: "flash" | "at"; ms: number },
): Request | undefined {
  const controls = requests.filter((request) => request.op === "CONTROL");
  if (controls.length < requests.length || controls.some(isArm)) return undefined;
  const message: ExtensionMessage = { ...head, controls };
  return fits(message) ? envelope(message) : undefined;
}
