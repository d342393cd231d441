import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Clock } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";
import { MAX_SEATS } from "../events.ts";
import { isUnderWay } from "../race_state.ts";
import type { RaceTracker } from "../tracker.ts";
import { FollowedRace } from "./followed_race.ts";
import { type Message, readNotification } from "./messages.ts";
import { SenderClock } from "./sender_clock.ts";

/** Kept as it is and not as a hash, since the Race page shows the address whenever it is asked. */
const KEY: Setting<string> = defineSetting("secret", "race_trackside_key", "");
/** The event's channels, which are sent only once after FPVTrackside starts. */
const FREQUENCIES: Setting<number[]> = defineSetting("host", "race_trackside_frequencies", []);

export interface TracksideLink {
  mode: "extension" | "legacy";
  /** Unix ms. */
  heardAt: number;
}

function hashOf(key: string): Uint8Array {
  return createHash("sha256").update(key).digest();
}

/** Follows FPVTrackside, which sends each of its events to one address. */
export class Trackside {
  readonly changed: Emitter = new Emitter();
  readonly #senderClock = new SenderClock();
  readonly #race: FollowedRace;
  #link: TracksideLink | null = null;

  constructor(
    private readonly host: { clock: Clock; repository: Repository; tracker: RaceTracker },
  ) {
    const { clock, repository, tracker } = host;
    this.#race = new FollowedRace({
      state: () => tracker.state,
      apply: (update) => tracker.apply("trackside", update),
      frequencies: () => repository.setting(FREQUENCIES),
      hostTime: (time) => (time === null ? null : this.#senderClock.hostTime(time)) ?? clock.now(),
    });
  }

  /** Null until it has been heard. */
  get link(): TracksideLink | null {
    return this.#link;
  }

  /** Made when it is first asked for, so that a host that never shows it accepts none. */
  key(): string {
    return this.host.repository.setting(KEY) || this.renewKey();
  }

  renewKey(): string {
    const key = randomBytes(18).toString("hex");
    this.host.repository.put(KEY, key);
    return key;
  }

  accepts(key: string): boolean {
    const own = this.host.repository.setting(KEY);
    return own !== "" && timingSafeEqual(hashOf(key), hashOf(own));
  }

  receive(body: Readonly<Record<string, unknown>>): void {
    const { clock, tracker } = this.host;
    const arrivedAt = clock.now();
    const { message, sentAt, isLegacy } = readNotification(body);
    if (message?.type === "Hello") this.#senderClock.forget();
    if (sentAt !== null) this.#senderClock.note(sentAt, arrivedAt);
    if (!message) return;
    this.#link = { mode: isLegacy ? "legacy" : "extension", heardAt: clock.wallTime() };
    if (message.type === "Hello") this.#greet(message);
    // On RotorHazard's hardware both tell of the same race, and the timer's clock is the better known.
    else if (tracker.state.source !== "rotorhazard" || !isUnderWay(tracker.state)) {
      this.#race.follow(message, { isLegacy });
    }
    this.changed.emit();
  }

  #greet({ channelSettings }: Message<"Hello">): void {
    this.#race.restart();
    const listed = channelSettings?.channels.flatMap(({ frequency }) => frequency ?? []) ?? [];
    this.host.repository.put(FREQUENCIES, [...new Set(listed)].slice(0, MAX_SEATS));
  }
}
