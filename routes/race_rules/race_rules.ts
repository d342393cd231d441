import type { Context } from "hono";
import { routePath } from "hono/route";
import type { Role } from "../../services/access/roles.ts";
import { RequestError } from "../../services/base/errors.ts";
import { requireTrackFree } from "../../services/fleet/tasks_in_race.ts";
import type { Host } from "../../services/host.ts";
import { declaredLength, receiveBody } from "../body.ts";
import { requireNoRace } from "./no_race.ts";
import { DISTURBING, PROMPT, STARTING } from "./route_lists.ts";
import { WaitingRoom } from "./waiting_room.ts";

/** Parsing and checking a body of this size takes about a millisecond. */
export const PROMPT_BODY_BYTES = 16 * 1024;

/** Every route passes through here: what would disturb a race is refused, and heavy work waits. */
export class RaceRules {
  readonly room: WaitingRoom;

  constructor(private readonly host: Pick<Host, "clock" | "race" | "show" | "radios" | "fleet">) {
    this.room = new WaitingRoom({
      clock: host.clock,
      race: () => host.race.state,
      isStartPending: () => host.show.runs.isStartPending,
      hasCueWithin: (withinMs) => host.radios.hasCueWithin(withinMs),
    });
  }

  async admit(
    context: Context,
    role: Role,
    handle: () => Response | Promise<Response>,
  ): Promise<Response> {
    const method = context.req.method === "HEAD" ? "GET" : context.req.method;
    const route = `${method} ${routePath(context).replace("/racelink", "")}`;
    const isCommand = role === "run" && method !== "GET";
    const isPrompt = isCommand || PROMPT.has(route);
    this.#requireAllowed(route);
    if (isPrompt && declaredLength(context) === 0) return await handle();

    const body = await receiveBody(context, PROMPT_BODY_BYTES);
    const mayWait = !isPrompt || body.length > PROMPT_BODY_BYTES;
    if (mayWait && isCommand) this.#requireNoStartNear();
    const leave = mayWait ? await this.room.turn() : undefined;
    try {
      // A race may have begun while the body came, or while the request waited.
      this.#requireAllowed(route);
      body.join();
      return await handle();
    } finally {
      leave?.();
    }
  }

  #requireAllowed(route: string): void {
    if (DISTURBING.has(route)) requireNoRace(this.host.race);
    if (STARTING.has(route)) requireTrackFree(this.host.fleet.tasks);
  }

  /** A command that waited for the start would then take the green off the gates. */
  #requireNoStartNear(): void {
    if (!this.room.isStartNear) return;
    throw new RequestError("conflict", "A race start is under way", {
      hint: `Wait for the start, or send at most ${PROMPT_BODY_BYTES / 1024} KiB.`,
      extra: { reason: "race_start" },
    });
  }
}
