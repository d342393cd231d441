import type { Cancel, Clock } from "../../services/base/clock.ts";

/** The clock of a host's own computer, which can stall or jump while the track's goes on. */
export class HostClock implements Clock {
  #haltedUntil = -Infinity;
  #sleptMs = 0;
  #wallErrorMs = 0;

  constructor(private readonly track: Clock) {}

  get isHalted() {
    return this.track.now() < this.#haltedUntil;
  }

  now() {
    return this.track.now() - this.#sleptMs;
  }

  wallTime() {
    return this.track.wallTime() + this.#wallErrorMs;
  }

  after(delayMs: number, callback: () => void): Cancel {
    return this.exactlyAt(this.now() + delayMs, callback);
  }

  exactlyAt(time: number, callback: () => void): Cancel {
    // The hair keeps rounding from waking the host just before `time`.
    const onTrack = () => this.#sleptMs ? time + this.#sleptMs + 1e-6 : time;
    const dueAt = () => Math.max(onTrack(), this.#haltedUntil);
    const fire = () => {
      if (dueAt() > this.track.now()) cancel = this.track.exactlyAt(dueAt(), fire);
      else callback();
    };
    let cancel = this.track.exactlyAt(onTrack(), fire);
    return () => cancel();
  }

  /** Input that arrives during a halt is read just after the overdue timers have fired. */
  readonly whenAwake = (receive: () => void) => {
    if (this.track.now() > this.#haltedUntil) receive();
    else this.track.exactlyAt(this.#haltedUntil + 0.001, receive);
  };

  /** As under SIGSTOP or heavy swapping: nothing runs, and both clocks go on. */
  freeze(ms: number) {
    this.#haltedUntil = this.track.now() + ms;
  }

  /** As a laptop with its lid shut: nothing runs, and the monotonic clock stands still. */
  sleep(ms: number) {
    this.freeze(ms);
    this.#sleptMs += ms;
  }

  /** As when NTP steps the date. */
  jump(ms: number) {
    this.#wallErrorMs += ms;
  }
}
