import type { Cancel, Clock } from "../../base/clock.ts";
import { MAX_SEATS, seatColor } from "../../race/events.ts";

export interface SimulatedHeat {
  name: string;
  /** By seat; null leaves the seat empty. */
  callsigns: (string | null)[];
}

export interface Staging {
  tones: number;
  /** From the last tone to the start. */
  delayMs: number;
  hidden: boolean;
  /** 0 for no limit. */
  raceSeconds: number;
}

const [READY, RACING, DONE, STAGING] = [0, 1, 2, 3];
const NOTICE_MS = 900;
const EMPTY_SEAT_COLOR = 0x222222;
const RACE_BAND = [[1, 5658], [3, 5732], [6, 5843], [7, 5880], [2, 5695], [4, 5769], [5, 5806], [
  8,
  5917,
]] as const;
/** The timer's clock began at its own boot, not ours. */
const CLOCK_LEAD_MS = 521_662.434;

/** RotorHazard's race logic, as far as a listener can tell, with its order of messages. */
export class TimerModel {
  #heatId = 0;
  #heat: SimulatedHeat = { name: "", callsigns: [] };
  #status = READY;
  #stagingAt = -CLOCK_LEAD_MS;
  #startAt = -CLOCK_LEAD_MS;
  #raceSeconds = 0;
  /** Per seat, ms from the start to each crossing. */
  #passes: number[][] = [];
  #finished = new Set<number>();
  #resultLine = "";
  #cancelStart: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly broadcast: (name: string, payload?: unknown) => void,
  ) {}

  /** The timer's own clock, in seconds. */
  timeAt(hostTime: number): number {
    return (hostTime + CLOCK_LEAD_MS) / 1000;
  }

  get summary(): object {
    const num_nodes = this.#heat.callsigns.length;
    return { num_nodes, current_heat: this.#heatId || null, race_status: this.#status };
  }

  selectHeat(heat: SimulatedHeat): void {
    this.#heatId++;
    this.#heat = { ...heat, callsigns: heat.callsigns.slice(0, MAX_SEATS) };
    this.#send("heat_list", "frequency_data", "current_heat", "leaderboard", "race_status");
  }

  /** Returns the start, on the host clock. */
  stage({ tones, delayMs, hidden, raceSeconds }: Staging): number {
    this.#passes = [];
    this.#finished.clear();
    this.#resultLine = "";
    this.#status = STAGING;
    // As in the real timer, this status still carries the previous race's times.
    this.#send("current_laps", "leaderboard", "race_status");
    this.#raceSeconds = raceSeconds;
    this.#stagingAt = this.clock.now() + NOTICE_MS;
    this.#startAt = this.#stagingAt + Math.max(0, tones - 1) * 1000 + delayMs;
    this.broadcast("stage_ready", {
      ...this.#times(),
      staging_tones: tones,
      hide_stage_timer: hidden,
      heat_id: this.#heatId,
      race_node_colors: this.#seats().map((seat) => this.#colorOf(seat)),
    });
    this.#cancelStart?.();
    this.#cancelStart = this.clock.exactlyAt(this.#startAt, () => {
      this.#status = RACING;
      this.#send("race_status");
    });
    return this.#startAt;
  }

  /** A crossing. After time up it is the pilot's last; the first leader to finish wins. */
  pass(seat: number): void {
    if (this.#status !== RACING || !this.#heat.callsigns[seat] || this.#finished.has(seat)) return;
    const stamp = this.clock.now() - this.#startAt;
    (this.#passes[seat] ??= []).push(stamp);
    this.#send("current_laps", "leaderboard");
    if (this.#raceSeconds === 0 || stamp < this.#raceSeconds * 1000) return;
    if (!this.#resultLine && this.#ranking()[0]?.node === seat) {
      const text = this.#resultLine = `Winner is ${this.#heat.callsigns[seat]}`;
      this.broadcast("phonetic_text", { text, domain: "race_winner", winner_flag: true });
      this.#send("leaderboard");
    }
    this.#finished.add(seat);
    this.#send("current_laps");
  }

  /** Deletes a seat's latest crossing, and with it any result. */
  deleteLap(seat: number): void {
    this.#passes[seat]?.pop();
    this.#finished.delete(seat);
    this.#resultLine = "";
    this.#send("current_laps", "leaderboard");
  }

  /** Ends a race, or aborts a staging. */
  stop(): void {
    this.#cancelStart?.();
    this.#status = this.#status === STAGING ? READY : DONE;
    this.#send("race_status");
    this.broadcast("stop_timer");
  }

  save(): void {
    this.#passes = [];
    this.#resultLine = "";
    this.#status = READY;
    this.#send("current_laps", "leaderboard", "race_status");
    this.broadcast("race_saved", { heat_id: this.#heatId });
  }

  close(): void {
    this.#cancelStart?.();
  }

  /** The payload that `load_data` gives for `name`; undefined for a type we do not have. */
  data(name: unknown): object | undefined {
    switch (name) {
      case "race_status":
        return { race_status: this.#status, race_heat_id: this.#heatId || null, ...this.#times() };
      case "heat_list":
        return { heats: [{ id: this.#heatId, displayname: this.#heat.name }] };
      case "frequency_data":
        return {
          fdata: this.#seats().map((seat) => RACE_BAND[seat % RACE_BAND.length]!)
            .map(([channel, frequency]) => ({ band: "R", channel, frequency })),
        };
      case "current_heat":
        return { current_heat: this.#heatId || null, heatNodes: { ...this.#heatNodes() } };
      case "current_laps":
        return { current: { node_index: this.#seats().map((seat) => this.#lapsOf(seat)) } };
      case "leaderboard": {
        const meta = { primary_leaderboard: "by_race_time" };
        const leaderboard = { meta, by_race_time: this.#ranking() };
        const heat = { displayname: this.#heat.name, heat: this.#heatId };
        return { current: { ...heat, status_msg: this.#resultLine, leaderboard } };
      }
    }
  }

  #send(...names: string[]): void {
    for (const name of names) this.broadcast(name, this.data(name));
  }

  #seats(): number[] {
    return [...this.#heat.callsigns.keys()];
  }

  #times(): object {
    return {
      pi_staging_at_s: this.timeAt(this.#stagingAt),
      pi_starts_at_s: this.timeAt(this.#startAt),
      unlimited_time: this.#raceSeconds === 0 ? 1 : 0,
      race_time_sec: this.#raceSeconds,
    };
  }

  #colorOf(seat: number): number {
    const [red, green, blue] = seatColor(seat);
    return this.#heat.callsigns[seat] ? red << 16 | green << 8 | blue : EMPTY_SEAT_COLOR;
  }

  #heatNodes(): object[] {
    return this.#heat.callsigns.map((callsign, seat) => ({
      pilot_id: callsign ? this.#heatId * MAX_SEATS + seat : null,
      callsign,
      activeColor: this.#colorOf(seat),
    }));
  }

  #lapsOf(seat: number): object {
    const laps = (this.#passes[seat] ?? []).map((stamp, index, stamps) => ({
      lap_index: index,
      lap_number: index,
      lap_time: stamp - (stamps[index - 1] ?? 0),
      lap_time_stamp: stamp,
      late_lap: false,
    }));
    return { finished_flag: this.#finished.has(seat), laps };
  }

  #ranking(): { node: number }[] {
    return this.#seats()
      .filter((seat) => this.#heat.callsigns[seat])
      .map((node) => ({ node, stamps: this.#passes[node] ?? [] }))
      .sort((a, b) =>
        b.stamps.length - a.stamps.length || (a.stamps.at(-1) ?? 0) - (b.stamps.at(-1) ?? 0)
      )
      .map(({ node, stamps }, index) => ({
        node,
        callsign: this.#heat.callsigns[node],
        laps: Math.max(0, stamps.length - 1),
        position: stamps.length > 0 ? index + 1 : null,
        last_lap_raw: stamps.length > 1 ? stamps.at(-1)! - stamps.at(-2)! : null,
      }));
  }
}
