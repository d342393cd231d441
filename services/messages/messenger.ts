// Sends the messages of scenes. The code for that loads once a scene has one.
import { type Cancel, type Clock, sleep } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { loadModule, onFirstUse } from "../base/first_use.ts";
import type { Log } from "../base/log.ts";
import type { Heat } from "../race/events.ts";
import { betweenCues } from "../radio/between_cues.ts";
import type { Radios } from "../radio/radios.ts";
import type { MessageAction } from "../scenes/actions.ts";
import { placeOf } from "../scenes/messages/template.ts";
import { SCENES } from "../scenes/records.ts";
import type { MessageOccasion } from "../show/run/messages.ts";
import type { Verdict } from "../show/run/report.ts";
import type { Repository } from "../state/repository.ts";

export interface MessengerDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
  heat(): Heat | null;
}

/** This also ends the circle of a scene whose message runs that scene. */
export const MESSAGES_PER_SECOND = 50;
/** For each receiver, so that a dead one costs no other its messages. */
export const MAX_UNANSWERED = 20;
/** Sending takes the thread for a millisecond or two, which must not be when a packet is due. */
const CLEARANCE_MS = 10;
const LONGEST_WAIT_MS = 250;

export class Messenger {
  readonly #closing = new AbortController();
  readonly #unanswered = new Map<string, number>();
  readonly #stopWatching: Cancel;
  #sentAt: number[] = [];
  readonly #load = onFirstUse(async (pause) => {
    const url = import.meta.resolve("./deliver.ts");
    return (await loadModule<typeof import("./deliver.ts")>(url, pause)).deliver;
  });

  constructor(private readonly deps: MessengerDependencies) {
    this.#stopWatching = deps.repository.watch([SCENES], () => void this.start());
  }

  /** Loads ahead of the first message, which would otherwise be late. */
  async start(): Promise<void> {
    const { repository, log } = this.deps;
    if (!repository.list(SCENES).some((scene) => scene.confirmed_messages?.length)) return;
    await this.#load(betweenCues(this.deps))
      .catch((error) => log.error("The code for messages did not load", error));
  }

  close(): void {
    this.#stopWatching();
    this.#closing.abort();
  }

  async send(message: MessageAction, { seat, withheld }: MessageOccasion): Promise<Verdict> {
    const { clock, radios } = this.deps;
    const { signal } = this.#closing;
    const place = placeOf(message);
    const heat = this.deps.heat();
    const unanswered = this.#count(place, 1);
    try {
      if (unanswered > MAX_UNANSWERED) throw new Error(`${MAX_UNANSWERED} are still unanswered`);
      this.#requireCalm();
      const deliver = await this.#load(betweenCues(this.deps));
      const latest = clock.now() + LONGEST_WAIT_MS;
      while (radios.hasCueWithin(CLEARANCE_MS) && clock.now() < latest && !signal.aborted) {
        await sleep(clock, CLEARANCE_MS / 2, signal);
      }
      return withheld() ?? { ok: true, detail: await deliver(message, { heat, seat, signal }) };
    } catch (error) {
      const reason = `The message to ${place} failed: ${errorMessage(error)}`;
      return { ok: false, degraded: true, error: "message_failed", reason };
    } finally {
      this.#count(place, -1);
    }
  }

  #count(place: string, change: number): number {
    const count = (this.#unanswered.get(place) ?? 0) + change;
    if (count > 0) this.#unanswered.set(place, count);
    else this.#unanswered.delete(place);
    return count;
  }

  #requireCalm(): void {
    const now = this.deps.clock.now();
    this.#sentAt = this.#sentAt.filter((time) => time > now - 1000);
    if (this.#sentAt.length >= MESSAGES_PER_SECOND) {
      throw new Error(`more than ${MESSAGES_PER_SECOND} messages in a second`);
    }
    this.#sentAt.push(now);
  }
}
