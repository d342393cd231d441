import { Emitter } from "../../base/emitter.ts";
import type { Clock } from "../../base/clock.ts";
import { errorMessage, RequestError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Repository } from "../../state/repository.ts";
import { WledError } from "../../wled/http_client.ts";
import { Cancelled, UpdateFailure } from "../failure.ts";
import { tidyUp, type Visit } from "../node/visit.ts";
import type { Announce } from "../steps.ts";
import type { Connections } from "./connections.ts";
import { type PlannedStep, Progress, totalSeconds } from "./progress.ts";
import { LAST_RUN, type NodeReport, type Outcome, type RunRecord } from "./run_record.ts";
import type { UpdateTarget } from "./targets.ts";

/** One device's turn. */
export interface Turn {
  readonly target: UpdateTarget;
  readonly report: NodeReport;
  /** No device has yet come through a restart with these files, and more are waiting. */
  readonly isCanary: boolean;
  /** The number of the firmware upload in progress. */
  attempt?: number;
}

/** What a run does with each device. */
export interface Job extends Pick<RunRecord, "title" | "operations"> {
  readonly targets: readonly UpdateTarget[];
  steps(target: UpdateTarget, isCanary: boolean): PlannedStep[];
  /** Throws if it fails. The visit is tidied up afterwards either way. */
  perform(visit: Visit, turn: Turn): Promise<Outcome>;
}

export interface RunDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly connections: Connections;
  readonly shutdown: AbortSignal;
}

/** Takes a job through its devices one at a time, and stops where going on could do harm. */
export class UpdateRun {
  readonly changed: Emitter = new Emitter();
  readonly record: RunRecord & { readonly hostErrors: string[] };
  current: { readonly turn: Turn; readonly progress: Progress } | undefined;
  readonly #turns: readonly Pick<Turn, "target" | "report">[];
  #isProven = false;
  /** Time taken over time planned, for the latest device that was updated. */
  #pace = 1;
  /** Why the remaining devices are left alone. */
  #stopReason: string | undefined;

  constructor(private readonly deps: RunDependencies, private readonly job: Job) {
    this.#turns = job.targets.map((target) => ({ target, report: newReport(target) }));
    this.record = {
      title: job.title,
      operations: job.operations,
      startedAt: deps.clock.wallTime(),
      devices: this.#turns.map(({ report }) => report),
      hostErrors: [],
    };
  }

  /** Seconds until each device is done, in the order of `record.devices`. */
  get secondsUntilDone(): number[] {
    let sum = 0;
    return this.#turns.map(({ target, report }) => {
      if (report.outcome !== null) return 0;
      const plannedS = this.current?.turn.report === report
        ? this.current.progress.remainingS
        : totalSeconds(this.job.steps(target, false));
      return sum += plannedS * this.#pace;
    });
  }

  async execute(cancelRequest: AbortSignal): Promise<void> {
    const cancel = AbortSignal.any([cancelRequest, this.deps.shutdown]);
    try {
      for (const [index, { target, report }] of this.#turns.entries()) {
        if (cancel.aborted) this.#stopReason ??= "the run was cancelled";
        if (this.#stopReason) {
          Object.assign(report, { outcome: "skipped", error: this.#stopReason });
          continue;
        }
        this.#store();
        const isCanary = !this.#isProven && index < this.#turns.length - 1;
        await this.#takeTurn({ target, report, isCanary }, cancel);
      }
    } finally {
      await this.deps.connections.wifi?.restore().catch((error) => {
        this.deps.log.warn("The computer's WiFi was not put back", error);
        this.record.hostErrors.push(errorMessage(error));
      });
      this.#store();
    }
  }

  async #takeTurn(turn: Turn, cancel: AbortSignal): Promise<void> {
    const { clock, connections, shutdown } = this.deps;
    const { target, report } = turn;
    const progress = new Progress(clock, this.job.steps(target, turn.isCanary));
    this.current = { turn, progress };
    const announce: Announce = (step, message) => {
      const before = progress.message;
      progress.advance(step, message);
      if (progress.message !== before) this.changed.emit();
    };
    const warn = (warning: string): void => void report.warnings.push(warning);
    try {
      const way = await connections.open(target, { announce, cancel });
      const visit = { ...way, clock, announce, warn, cancel, shutdown };
      const outcome = await this.job.perform(visit, turn).finally(() => {
        report.ssid = visit.route.ssid;
        return tidyUp(visit);
      });
      Object.assign(report, { outcome, ok: true });
      this.#isProven ||= report.changed.some((part) => part !== "presets");
      if (outcome === "updated") this.#pace = progress.pace;
      this.deps.log.info(`${report.name}: ${report.outcome}`);
    } catch (error) {
      this.#fail(report, error);
    }
    this.changed.emit();
  }

  #fail(report: NodeReport, error: unknown): void {
    const { log, shutdown } = this.deps;
    if (error instanceof Cancelled && !shutdown.aborted && report.changed.length === 0) {
      Object.assign(report, { outcome: "skipped", error: "the run was cancelled" });
      return;
    }
    const { kind, message, cure } = toFailure(error, log);
    const outcome = kind === "rolled_back" ? kind : "failed";
    Object.assign(report, { outcome, error: message, cure });
    log.warn(`${report.name}: ${message}`);
    if (kind === "host") this.#stopReason = message;
    else if (kind !== "node" && !this.#isProven) {
      this.#stopReason = `${report.name}, the first to try it, did not come through`;
    } else if (this.job.operations?.stopOnError) this.#stopReason = `${report.name} failed`;
  }

  #store(): void {
    this.deps.repository.put(LAST_RUN, structuredClone(this.record));
  }
}

function newReport({ device: { addr, name, groupId }, mac }: UpdateTarget): NodeReport {
  const open = { outcome: null, ok: false, error: null, cure: null };
  return { addr, name, expectedMac: mac, groupId, ...open, changed: [], warnings: [] };
}

function toFailure(error: unknown, log: Log): UpdateFailure {
  if (error instanceof UpdateFailure) return error;
  if (error instanceof Cancelled) {
    return new UpdateFailure("the run was stopped before it was finished", "Retry.");
  }
  if (error instanceof WledError) {
    const cure = "Bring the computer closer and retry.";
    return new UpdateFailure(`its web server failed: ${error.message}`, cure);
  }
  if (error instanceof RequestError) {
    return new UpdateFailure(error.message, error.details.hint ?? "Retry.", "host");
  }
  log.error("An update failed unexpectedly", error);
  return new UpdateFailure(errorMessage(error), "The host's log has the details.", "host");
}
