// Sends the messages of scenes. The thread for that starts once a scene has one.
import { type Cancel, type Clock } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { loadModule } from "../base/first_use.ts";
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
import type { SendingThread } from "./sending_thread.ts";

export interface MessengerDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
  heat(): Heat | null;
}

/** This also ends the circle of a scene whose message runs that scene. */
const MESSAGES_PER_SECOND = 50;
/** For each receiver, so that a dead one costs no other its messages. */
const MAX_UNANSWERED = 20;

export class Messenger {
  readonly #unanswered = new Map<string, number>();
  readonly #stopWatching: Cancel;
  #sentAt: number[] = [];
  #thread: SendingThread | undefined;
  #isClosed = false;

  constructor(private readonly deps: MessengerDependencies) {
    this.#stopWatching = deps.repository.watch([SCENES], () => void this.start());
  }

  /** Gets ready ahead of the first message, which would otherwise be late. */
  async start(): Promise<void> {
    const { repository, log } = this.deps;
    if (!repository.list(SCENES).some((scene) => scene.confirmed_messages?.length)) return;
    await this.#ready().catch((error) => log.warn("Messages cannot be sent", error));
  }

  async close(): Promise<void> {
    this.#stopWatching();
    this.#isClosed = true;
    await this.#thread?.ready.catch(() => undefined);
    await this.#thread?.close();
  }

  async send(message: MessageAction, { seat, withheld }: MessageOccasion): Promise<Verdict> {
    const place = placeOf(message);
    const heat = this.deps.heat();
    const unanswered = this.#count(place, 1);
    try {
      if (unanswered > MAX_UNANSWERED) throw new Error(`${MAX_UNANSWERED} are still unanswered`);
      this.#requireCalm();
      const thread = await this.#ready();
      return withheld() ?? { ok: true, detail: await thread.send({ message, heat, seat }) };
    } catch (error) {
      const reason = `The message to ${place} failed: ${errorMessage(error)}`;
      return { ok: false, degraded: true, error: "message_failed", reason };
    } finally {
      this.#count(place, -1);
    }
  }

  async #ready(): Promise<SendingThread> {
    const isMissing = (): boolean => !this.#isClosed && (this.#thread?.isOver ?? true);
    if (isMissing()) {
      const { SendingThread } = await loadModule<typeof import("./sending_thread.ts")>(
        import.meta.resolve("./sending_thread.ts"),
        betweenCues(this.deps),
      );
      await betweenCues(this.deps)();
      if (isMissing()) this.#thread = new SendingThread();
    }
    if (!this.#thread) throw new Error("RaceLink is stopping");
    await this.#thread.ready;
    return this.#thread;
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
