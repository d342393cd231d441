import type { Rgb } from "../../protocol/light_fields.ts";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Source } from "../base/source.ts";
import type { Fleet } from "../fleet/fleet.ts";
import { draft } from "../race/cue_book.ts";
import { type CueLook, lookAction, UNDERLAY } from "../race/cue_looks.ts";
import type { Race } from "../race/race.ts";
import { isUnderWay } from "../race/race_state.ts";
import { LOW_BRIGHTNESS } from "../show/pit_wall/readiness.ts";
import type { Show } from "../show/show.ts";
import type { Repository } from "../state/repository.ts";
import {
  ACCEPTANCE_RECORDS,
  type AcceptanceRecord,
  COLOURS,
  type Sight,
  type Step,
  STEPS,
  WALK,
  type Walk,
} from "./records.ts";
import { measurements, verdictOn } from "./verdict.ts";

export interface CommissioningDeps {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly fleet: Fleet;
  readonly show: Show;
  readonly race: Race;
  readonly showName: () => string;
  readonly isSimulated: boolean;
}

/** A test look is a short cue, so a check that is left half done ends by itself. */
const LOOK_MS = 10 * 60_000;
const KEPT_RECORDS = 100;
const SCAN_EFFECT = 10;
const WHITE: Rgb = [255, 255, 255];

const solid = (color1: Rgb, brightness = 160): CueLook => ({ mode: 0, brightness, color1 });

const LOOKS: Readonly<Partial<Record<Step, CueLook>>> = {
  red: solid([255, 0, 0]),
  green: solid([0, 255, 0]),
  blue: solid([0, 0, 255]),
  // With no size, Scan is one pixel that walks to the end and back in 16 s.
  pixel: {
    ...solid(WHITE),
    mode: SCAN_EFFECT,
    color2: [0, 0, 0],
    speed: 150,
    intensity: 0,
    check2: false,
  },
  blackout: solid(WHITE, 80),
  // The release alone has too few copies to judge a gate by, and the look under it may have left.
  recovery: solid(WHITE, 80),
};

/** Leads through a check of the whole track, and ends in an acceptance record. */
export class Commissioning {
  constructor(private readonly deps: CommissioningDeps) {}

  get walk(): Walk | undefined {
    return this.deps.repository.setting(WALK) || undefined;
  }

  /** What the host must finish before the next step can begin. */
  get waitingFor(): "blackout" | "roll_call" | undefined {
    const { show, fleet } = this.deps;
    const step = this.walk?.step;
    if (step === "blackout" && show.blackout.check.isChecking) return "blackout";
    return step === "measure" && fleet.tasks.isBusy ? "roll_call" : undefined;
  }

  /** False once time, a pad, a race or a restart has taken the step's look, or its roll call, away. */
  get isShown(): boolean {
    const { walk } = this;
    if (!walk) return true;
    if (walk.step === "measure") return !!(walk.measured ?? this.waitingFor);
    return walk.step === "blackout" ? this.#holdsBlackout(walk) : this.#hasLook(walk);
  }

  /** The newest first. */
  records(): AcceptanceRecord[] {
    return this.deps.repository.list(ACCEPTANCE_RECORDS)
      .toSorted((a, b) => b.finishedAt - a.finishedAt);
  }

  record(id: string): AcceptanceRecord {
    const record = this.deps.repository.get(ACCEPTANCE_RECORDS, id);
    if (!record) throw new RequestError("not_found", "acceptance record not found");
    return record;
  }

  deleteRecord(id: string): void {
    this.record(id);
    this.deps.repository.transact((transaction) => transaction.delete(ACCEPTANCE_RECORDS, id));
  }

  async begin(source: Source): Promise<void> {
    const devices = this.deps.fleet.devices.list();
    if (this.walk) throw conflict("A check is under way", "Go on with it, or cancel it first.");
    if (devices.length === 0) throw conflict("There are no lights to check", "Find gates first.");
    const findings = Object.fromEntries(
      devices.map(({ addr }) => [addr, { seen: {}, missedIn: [] }]),
    );
    const walk = { stepBeganAt: 0, findings, runId: null, stillLit: [], unconfirmed: [] };
    await this.#enter({ ...walk, step: "red" }, source);
  }

  /** With `from`, a second press that was meant for the same step is refused, not carried on. */
  async next(source: Source, from?: Step): Promise<void> {
    const walk = this.#require(from);
    const step = STEPS[STEPS.indexOf(walk.step) + 1];
    if (!step) throw conflict("This is the last step", "Finish the check to get its record.");
    if (walk.step !== "blackout") return await this.#enter({ ...walk, step }, source);
    const { show } = this.deps;
    if (!this.#holdsBlackout(walk)) {
      throw conflict("Blackout was released before it was checked", "Do this step again.");
    }
    this.#requireNotWaiting();
    const { stillLit, unconfirmed } = show.blackout.check;
    await this.#enter({ ...walk, step, stillLit, unconfirmed }, source);
  }

  /** Recovery only shows something after blackout, so the way back to it leads through blackout. */
  async back(source: Source, from?: Step): Promise<void> {
    const walk = this.#require(from);
    const before = STEPS[Math.max(STEPS.indexOf(walk.step) - 1, 0)] ?? walk.step;
    await this.#enter({ ...walk, step: before === "recovery" ? "blackout" : before }, source);
  }

  async again(source: Source, from?: Step): Promise<void> {
    const walk = this.#require(from);
    await this.#enter({ ...walk, step: walk.step === "recovery" ? "blackout" : walk.step }, source);
  }

  /** Notes what a light shows in this step; null if it is right after all. */
  note(addr: string, sight: Sight | null, step?: Step): void {
    const walk = this.#require(step);
    const device = this.deps.fleet.devices.get(addr);
    const findings = walk.findings[device.addr];
    if (!findings || walk.step === "measure") {
      throw conflict(
        `${device.name} is not looked at in this step`,
        "Start a new check to include it.",
      );
    }
    if (sight && sight !== "wrong" && !COLOURS.some((colour) => colour === walk.step)) {
      throw new RequestError("invalid", `seen must be "wrong" or null in this step`, {
        field: "seen",
      });
    }
    const seen = {
      ...findings.seen,
      [walk.step]: sight === walk.step ? undefined : sight ?? undefined,
    };
    this.#store({ ...walk, findings: { ...walk.findings, [device.addr]: { ...findings, seen } } });
  }

  finish({ checkedBy, notes }: Pick<AcceptanceRecord, "checkedBy" | "notes">): AcceptanceRecord {
    const { clock, repository, fleet, showName, isSimulated } = this.deps;
    const walk = this.#require("measure");
    this.#requireNotWaiting();
    if (!walk.measured) throw conflict("The roll call did not finish", "Do this step again.");
    const addrs = new Set([
      ...Object.keys(walk.findings),
      ...fleet.devices.list().map(({ addr }) => addr),
    ]);
    const record = {
      id: crypto.randomUUID(),
      finishedAt: clock.wallTime(),
      show: showName(),
      checkedBy,
      notes,
      isSimulated,
      lights: [...addrs].map((addr) => verdictOn(addr, walk.findings[addr], walk, fleet)),
    };
    const outdated = this.records().slice(KEPT_RECORDS - 1);
    repository.transact((transaction) => {
      for (const { id } of outdated) transaction.delete(ACCEPTANCE_RECORDS, id);
      transaction.put(ACCEPTANCE_RECORDS, record);
      transaction.put(WALK, false);
    });
    return record;
  }

  /** The lights return to what they showed before. */
  async cancel(source: Source): Promise<void> {
    const walk = this.#require();
    this.#store(false);
    this.#endLook(walk);
    await this.#releaseOwnBlackout(walk, source);
  }

  #require(step?: Step): Walk {
    const { walk } = this;
    if (!walk) throw conflict("No check is under way", "Start one first.");
    if (step && step !== walk.step) {
      throw conflict(`The check is at ${walk.step}, not ${step}`, "Go on from there.");
    }
    return walk;
  }

  #requireNotWaiting(): void {
    if (this.waitingFor) throw conflict("The gates are still being asked", "Wait a few seconds.");
  }

  /** The step is only stored once its look is out, so a failure leaves the check where it was. */
  async #enter(next: Walk, source: Source): Promise<void> {
    const { clock, log, fleet, show, race } = this.deps;
    if (isUnderWay(race.state)) throw conflict("A race is under way", "Go on when it has ended.");
    if (show.masterBrightness < LOW_BRIGHTNESS) {
      throw conflict("Brightness is too low to judge colours", "Raise it on the pit wall.");
    }
    // Asked first, or the check would release its blackout and only then be refused.
    show.authority.requireNoSafetyStop();
    const before = this.walk;
    if (before) await this.#releaseOwnBlackout(before, source);
    const stepBeganAt = clock.wallTime();
    const look = LOOKS[next.step];
    const shown = look ? await this.#show(next, look, source) : next;
    if (next.step === "measure") {
      fleet.start.status({}, source);
      this.#keepReadings(stepBeganAt)
        .catch((error) => log.warn("Could not store the track check's readings", error));
      this.#endLook(next);
    }
    const { findings, step } = this.walk ?? {};
    if (step !== before?.step || findings !== before?.findings) {
      throw conflict("The check was changed meanwhile", "Look at where it stands, and go on.");
    }
    const blackout = next.step === "blackout" ? show.authority.blackouts + 1 : undefined;
    if (blackout) show.authority.requireNoBlackout();
    this.#store({ ...shown, stepBeganAt, blackout, measured: undefined });
    if (blackout) await show.setBlackout(true, source);
  }

  /** Telemetry does not outlast a restart. A roll call that was cut short or never sent judges nobody. */
  async #keepReadings(stepBeganAt: number): Promise<void> {
    const { fleet } = this.deps;
    await fleet.tasks.ended();
    const task = fleet.tasks.latest;
    if (task?.state !== "done" || task.cancelled) return;
    const { walk } = this;
    if (walk?.step !== "measure" || walk.stepBeganAt !== stepBeganAt) return;
    this.#store({ ...walk, measured: measurements(fleet, stepBeganAt) });
  }

  async #show(walk: Walk, look: CueLook, source: Source): Promise<Walk> {
    const { step } = walk;
    const scene = draft(`Track check: ${step}`, [lookAction(look, { kind: "broadcast" })]);
    // A gate that missed the packet would be taken for a faulty one.
    const run = this.deps.show.run({ ...scene, send_twice: true }, {
      source,
      overlayMs: LOOK_MS,
      underlay: UNDERLAY,
    });
    const { ok, actions: [action] } = await run.confirmed;
    const missed = action?.missed ?? [];
    if (!ok && missed.length === 0) {
      this.#endLook({ ...walk, runId: run.id });
      throw new RequestError("unavailable", `Not sent: ${action?.reason ?? "it was stopped"}`, {
        hint: "Check the gateway in Settings, then try again.",
      });
    }
    const findings = Object.entries(walk.findings).map(([addr, own]) => {
      const others = own.missedIn.filter((each) => each !== step);
      return [addr, { ...own, missedIn: missed.includes(addr) ? [...others, step] : others }];
    });
    return { ...walk, runId: run.id, findings: Object.fromEntries(findings) };
  }

  #endLook({ runId }: Walk): void {
    const { show, fleet, clock } = this.deps;
    if (runId !== null) show.layers.endShort(fleet.devices.list(), runId, clock.now());
  }

  #hasLook({ runId }: Walk): boolean {
    const { show, fleet } = this.deps;
    return runId !== null &&
      fleet.devices.list().some((device) => show.layers.hasShort(device, runId));
  }

  #holdsBlackout({ blackout }: Walk): boolean {
    const { authority } = this.deps.show;
    return authority.latches.blackout && authority.blackouts === blackout;
  }

  async #releaseOwnBlackout(walk: Walk, source: Source): Promise<void> {
    if (this.#holdsBlackout(walk)) await this.deps.show.setBlackout(false, source);
  }

  #store(walk: Walk | false): void {
    this.deps.repository.put(WALK, walk);
  }
}

function conflict(message: string, hint: string): RequestError {
  return new RequestError("conflict", message, { hint });
}
