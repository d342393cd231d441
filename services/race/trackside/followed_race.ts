import { RequestError } from "../../base/errors.ts";
import type { Heat, RaceUpdate, Standing } from "../events.ts";
import { isUnderWay, type RaceState, standingOf } from "../race_state.ts";
import type { Message, NamedPilot } from "./messages.ts";
import { seatPilots } from "./seats.ts";

const MAX_NOTICE_MS = 600_000;
const REMEMBERED_DETECTIONS = 1024;

type AboutRace = Exclude<Message, { type: "Hello" }>;

interface Loaded {
  name: string;
  type: string | null;
  durationMs: number | null;
  pilots: NamedPilot[];
}

export interface FollowedRaceDependencies {
  state(): RaceState;
  apply(update: RaceUpdate): void;
  frequencies(): readonly number[];
  /** A time on the sender's clock, on ours; now, if that cannot be told. */
  hostTime(senderTime: number | null): number;
}

function nameOf({ round, race }: AboutRace): string | undefined {
  return round === null || race === null ? undefined : `Round ${round}, race ${race}`;
}

/** Turns FPVTrackside's messages into race events. */
export class FollowedRace {
  #current: Loaded | undefined;
  /** Loaded while another ran. Clearing an old race's results is reported like that too. */
  #next: Loaded | undefined;
  #isAnnounced = false;
  /** The latest staging is a spoken call, which names no instant. */
  #isCalled = false;
  readonly #detections = new Set<string>();
  readonly #lastCrossing = new Map<number, number>();

  constructor(private readonly host: FollowedRaceDependencies) {}

  follow(message: AboutRace, { isLegacy }: { isLegacy: boolean }): void {
    const { apply, state } = this.host;
    switch (message.type) {
      case "RaceLoaded":
      case "PilotRaceState":
        return this.#load(message);
      case "RaceStartAnnouncement":
        return this.#stage(message, Infinity);
      case "RacePreStart":
        if (Math.abs(message.scheduledStart - message.ts) > MAX_NOTICE_MS) {
          throw new RequestError("invalid", "scheduledStart must lie within ten minutes of ts", {
            field: "scheduledStart",
          });
        }
        // It only gives the instant of the staging that the spoken call began, and that was called off.
        if (state().falseStart && state().phase === "staging" && this.#isCalled) return;
        return this.#stage(message, this.host.hostTime(message.scheduledStart));
      case "RaceStart":
        return this.#start(message, isLegacy);
    }
    const { source, phase, timeUp } = state();
    const isOtherRace = this.#current &&
      (nameOf(message) ?? this.#current.name) !== this.#current.name;
    if (source !== "trackside" || isOtherRace) return;
    switch (message.type) {
      case "PilotStaggeredStart":
        return phase === "racing" ? this.#release(message) : undefined;
      case "DetectionExt":
        return phase === "racing" ? this.#detect(message) : undefined;
      case "RaceTimesUp":
        if (phase === "racing" && !timeUp) apply({ type: "time_up", at: this.host.hostTime(null) });
        return;
      case "RaceResult":
        return phase === "racing" || phase === "done" ? this.#decide(message) : undefined;
      case "RaceEnd":
      case "RaceCancelled":
        this.#isAnnounced = false;
        if (!isUnderWay(state())) return;
        return apply({ type: message.type === "RaceEnd" && phase === "racing" ? "stop" : "abort" });
    }
  }

  /** The program has started anew, so whatever it was running is over. */
  restart(): void {
    this.#current = this.#next = undefined;
    this.#isAnnounced = false;
    if (this.#isRunning) this.host.apply({ type: "cleared", saved: false });
  }

  get #isRunning(): boolean {
    const state = this.host.state();
    return state.source === "trackside" && isUnderWay(state);
  }

  #heat({ name, pilots }: Loaded): Heat {
    const seated = this.#isRunning ? this.host.state().heat?.pilots : [];
    return { name, pilots: seatPilots(pilots, this.host.frequencies(), seated) };
  }

  #load(message: Message<"RaceLoaded" | "PilotRaceState">): void {
    const { apply, state } = this.host;
    const name = nameOf(message) ?? "Race";
    const isSame = name === (this.#current?.name ?? name) && (this.#current || this.#isRunning);
    const known = isSame ? this.#current : this.#next;
    const type = message.raceType;
    const seconds = "raceLength" in message && type !== "CasualPractice"
      ? message.raceLength
      : null;
    const durationMs = seconds === null ? known?.durationMs ?? null : seconds * 1000 || null;
    const loaded = { name, type, durationMs, pilots: message.pilots };
    if (!isSame && this.#isRunning) return void (this.#next = loaded);
    this.#current = loaded;
    const { phase, source } = state();
    // A finished race that is loaded again has been reset.
    const isNew = !isSame ||
      (message.type === "RaceLoaded" && (phase === "done" || source !== "trackside"));
    apply({ type: isNew ? "heat" : "roster", heat: this.#heat(loaded) });
  }

  /** A start tells which race is meant, also if the message that loaded it or ended the last was lost. */
  #enter(message: AboutRace): void {
    const name = nameOf(message) ?? this.#current?.name ?? "Race";
    const isOther = this.#current !== undefined && name !== this.#current.name;
    if (isOther && this.#isRunning) this.host.apply({ type: "cleared", saved: false });
    if (isOther || !this.#current) {
      // After our own restart no heat is known either, and pilots are learnt as they cross.
      const unknown = { name, type: message.raceType, durationMs: null, pilots: [] };
      this.#current = this.#next?.name === name ? this.#next : unknown;
    }
    // With no heat to replace, an empty one would only blank the start blocks.
    if (this.#current.pilots.length > 0 || this.host.state().heat) {
      this.host.apply({ type: "roster", heat: this.#heat(this.#current) });
    }
    this.#next = undefined;
    this.#detections.clear();
    this.#lastCrossing.clear();
  }

  #stage(message: AboutRace, startAt: number): void {
    this.#enter(message);
    this.#isAnnounced = true;
    this.#isCalled = startAt === Infinity;
    const durationMs = this.#current?.durationMs ?? null;
    this.host.apply({ type: "staging", startAt, toneAt: [], hidden: true, durationMs });
  }

  #start(message: Message<"RaceStart">, isLegacy: boolean): void {
    const wasAnnounced = this.#isAnnounced && this.#isRunning;
    if (!wasAnnounced) this.#enter(message);
    this.#isAnnounced = false;
    // Every start is announced but the staggered one. Legacy mode does not tell of that at all.
    const staggered = !wasAnnounced && !isLegacy &&
      (message.raceType ?? this.#current?.type) === "TimeTrial";
    this.host.apply({
      type: "start",
      at: Math.min(this.host.hostTime(message.actualStart), this.host.hostTime(null)),
      durationMs: this.#current?.durationMs ?? null,
      ...(staggered && { staggered }),
    });
  }

  /** A pilot who is not in the heat is given a seat. Undefined only if there is none left. */
  #seatOf(pilot: NamedPilot): number | undefined {
    const { apply, state, frequencies } = this.host;
    const find = (): number | undefined =>
      state().heat?.pilots.find(({ callsign }) => callsign === pilot.name)?.seat;
    if (find() !== undefined) return find();
    const { name = "Race", pilots: seated = [] } = state().heat ?? {};
    const names = seated.map(({ callsign }) => ({ name: callsign, channel: null }));
    const added = seatPilots([...names, pilot], frequencies(), seated)
      .filter(({ callsign }) => callsign === pilot.name);
    const pilots = [...seated, ...added].sort((a, b) => a.seat - b.seat);
    apply({ type: "roster", heat: { name, pilots } });
    return find();
  }

  #release({ pilot, orderIndex, totalPilots, delaySeconds }: Message<"PilotStaggeredStart">): void {
    const seat = this.#seatOf(pilot);
    if (seat === undefined) return;
    const remaining = Math.max(0, totalPilots - orderIndex - 1);
    this.host.apply({ type: "pilot_start", seat, remaining, intervalMs: delaySeconds * 1000 });
  }

  #isRepeat({ detectionId, pilotName, raceTime, lapNumber }: Message<"DetectionExt">): boolean {
    const id = detectionId ?? JSON.stringify([pilotName, raceTime, lapNumber]);
    if (this.#detections.has(id)) return true;
    if (this.#detections.size >= REMEMBERED_DETECTIONS) this.#detections.clear();
    this.#detections.add(id);
    return false;
  }

  #detect(detection: Message<"DetectionExt">): void {
    const { apply, state } = this.host;
    const { pilotName: name, channel, position, raceTime, lapTimeSoFar } = detection;
    if (!detection.valid || this.#isRepeat(detection)) return;
    const seat = this.#seatOf({ name, channel });
    if (seat === undefined) return;
    const { done, laps } = standingOf(state(), seat);
    if (detection.isLapEnd) {
      const sinceLast = raceTime === null ? null : raceTime - (this.#lastCrossing.get(seat) ?? 0);
      const seconds = lapTimeSoFar ?? sinceLast;
      if (raceTime !== null) this.#lastCrossing.set(seat, raceTime);
      const lap = done ? null : detection.lapNumber ?? laps + 1;
      apply({
        type: "lap",
        seat,
        lap,
        lapMs: seconds === null ? null : Math.round(seconds * 1000),
      });
    }
    if (position === 1 && state().leader !== seat) apply({ type: "leader", seat });
    const order = detection.positionSnapshot?.map((row) => ({ ...row, name: row.pilotName }));
    this.#rank(order ?? this.#orderAfter(seat, name, position), state().leader);
    if (!detection.raceFinishedForPilot || done) return;
    // No winner is announced until the end, but in a race over laps the first to finish has won.
    const hasWon = position === 1 && this.#current?.type === "Race" && state().winner === null;
    if (hasWon) apply({ type: "winner", seat });
    apply({ type: "pilot_done", seat });
  }

  /** Legacy mode gives one pilot's place. Those whom that pilot passed move down. */
  #orderAfter(seat: number, name: string, position: number | null): Placing[] {
    const state = this.host.state();
    const from = standingOf(state, seat).position ?? Infinity;
    return (state.heat?.pilots ?? []).map((pilot) => {
      const place = standingOf(state, pilot.seat).position;
      const isPassed = place !== null && position !== null && place >= position && place < from;
      return {
        name: pilot.callsign,
        position: pilot.callsign === name ? position : isPassed ? place + 1 : place,
      };
    });
  }

  #rank(order: readonly Placing[], leader: number | null): void {
    const state = this.host.state();
    const standings = (state.heat?.pilots ?? []).map(({ seat, callsign }): Standing => {
      const [known, row] = [standingOf(state, seat), order.find(({ name }) => name === callsign)];
      return { ...known, position: row?.position ?? null, laps: row?.laps ?? known.laps };
    });
    this.host.apply({ type: "standings", standings, leader });
  }

  #decide({ pilots }: Message<"RaceResult">): void {
    const { apply, state } = this.host;
    const [best, second] = pilots;
    const isClear = best && !best.dnf && best.totalLaps !== 0 &&
      (best.position === null || best.position !== second?.position);
    const seat = isClear ? this.#seatOf(best.pilot) ?? null : null;
    if (best) {
      const order = pilots.map(({ pilot, position, totalLaps }) => ({
        name: pilot.name,
        position,
        laps: totalLaps,
      }));
      this.#rank(order, seat);
    }
    // Results are cleared before they are saved, so an empty list in a running race says nothing.
    if (seat === state().winner || (!best && state().phase === "racing")) return;
    apply(seat === null ? { type: "winner_withdrawn", resumes: false } : { type: "winner", seat });
  }
}

interface Placing {
  name: string;
  position: number | null;
  laps?: number | null;
}
