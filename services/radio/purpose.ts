import { drawsReply, isTrigger, type Request } from "../../protocol/requests.ts";
import { type Priority, urgency } from "./priority.ts";

/** What airtime is spent on. A look's copies count with the look. */
export const PURPOSES = [
  "ticks",
  "polls",
  "repairs",
  "setup",
  "looks",
  "starts",
  "extension",
  "short_cues",
  "safety",
] as const;
export type Purpose = typeof PURPOSES[number];

/** A latch's priority says more than any sender. Without `stated`, the packet speaks for itself. */
export function purposeOf(request: Request, priority: Priority, stated?: Purpose): Purpose {
  if (urgency(priority) <= urgency("safety")) return "safety";
  if (stated) return stated;
  if (request.op === "SYNC" && !isTrigger(request)) return "ticks";
  if (!drawsReply(request)) return "looks";
  if (request.op === "EXTENSION") return "extension";
  return priority === "upkeep" ? "polls" : "setup";
}
