import { BROADCAST } from "../../protocol/constants.ts";
import { drawsReply, type Request } from "../../protocol/requests.ts";
import { type Priority, urgency } from "./priority.ts";

/** One run's claim on the radio. Its own packets pass its reservations. */
export interface CueOwner {
  /** Between cues of one priority, the lower number keeps its instant. */
  readonly order: number;
  /** An endless run must not keep the radio to itself. */
  readonly repeats: boolean;
}

/** A stretch of time that a cue will need the radio for. */
export interface Reservation {
  readonly from: number;
  readonly to: number;
  readonly priority: Priority;
  readonly owner: CueOwner;
}

export interface Contender {
  readonly request: Request;
  readonly priority: Priority;
  readonly owner?: CueOwner;
  readonly durationMs: number;
  readonly repliesMs?: number;
  readonly isStarved: boolean;
}

/** Slack for a packet that takes longer than expected. */
const MARGIN_MS = 8;
const UNICAST_DEAF_MS = 400;
const BROADCAST_DEAF_MS = 2500;

/** How long after a request its nodes may be waiting to reply, and so hear nothing. */
export function deafMs(request: Request): number {
  if (!drawsReply(request)) return 0;
  return request.receiver === BROADCAST ? BROADCAST_DEAF_MS : UNICAST_DEAF_MS;
}

/** The earliest time from `wanted` on at which a packet spoils no cue that it must respect. */
export function earliestStart(
  contender: Contender,
  wanted: number,
  { reservations, isSharedAir }: { reservations: Iterable<Reservation>; isSharedAir: boolean },
): number {
  const quietMs = isSharedAir ? contender.repliesMs ?? deafMs(contender.request) : 0;
  const needsMs = contender.durationMs + MARGIN_MS + quietMs;
  const respected = [...reservations]
    .filter((reservation) => mustRespect(contender, reservation))
    .sort((a, b) => a.from - b.from);
  let start = wanted;
  for (const { from, to } of respected) if (start < to && start + needsMs > from) start = to;
  return start;
}

function mustRespect({ priority, owner, isStarved }: Contender, reservation: Reservation): boolean {
  if (reservation.owner === owner || (reservation.owner.repeats && isStarved)) return false;
  const lead = urgency(priority) - urgency(reservation.priority);
  return lead > 0 || (lead === 0 && reservation.owner.order < (owner?.order ?? Infinity));
}
