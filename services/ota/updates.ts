import { join } from "node:path";
import { RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Source } from "../base/source.ts";
import { type TaskControl, TaskFailure, type Tasks, type TaskSnapshot } from "../fleet/tasks.ts";
import { type Device, DEVICES } from "../state/fleet_records.ts";
import type { PresetFile, PresetFiles } from "../wled/preset_files.ts";
import { LAST_ACCESS, LOWERED_SECURITY } from "./journal.ts";
import { type DevicePreview, previewDevice } from "./preview.ts";
import { Recovery } from "./recovery.ts";
import { type Access, type Operations, withoutSecrets } from "./requests.ts";
import { type ConnectionDependencies, Connections } from "./run/connections.ts";
import { downloadJob, updateJob } from "./run/jobs.ts";
import { checkFit, loadFiles } from "./run/preflight.ts";
import { type Job, UpdateRun } from "./run/run.ts";
import {
  closeInterrupted,
  hasFailed,
  LAST_RUN,
  type RunRecord,
  wasLeftAlone,
} from "./run/run_record.ts";
import { findTargets } from "./run/targets.ts";
import { taskMeta, taskResult } from "./run/task_shapes.ts";
import { BlobStore } from "./store/blob_store.ts";
import { NodeBackups } from "./store/node_backups.ts";
import { Uploads } from "./store/uploads.ts";
import { netshInterfaces, netshProgram } from "./wifi/netsh.ts";
import { nmcliProgram, wifiInterfaces } from "./wifi/nmcli.ts";

/** The world outside that an update touches, which the simulator replaces. */
export interface UpdateEnvironment
  extends Pick<ConnectionDependencies, "nmcli" | "netsh" | "baseUrl"> {
  readonly canaryWatchS: number;
}

/** WLED counts a crash towards a rollback only within two minutes of starting. */
export function systemEnvironment(): UpdateEnvironment {
  const netsh = Deno.build.os === "windows" ? netshProgram() : undefined;
  return { nmcli: nmcliProgram(), netsh, baseUrl: "http://4.3.2.1", canaryWatchS: 120 };
}

export interface UpdatesDependencies extends Omit<ConnectionDependencies, keyof UpdateEnvironment> {
  readonly log: Log;
  readonly tasks: Tasks;
  readonly presetFiles: PresetFiles;
  readonly dataDir: string;
  readonly environment: UpdateEnvironment;
}

interface Launch {
  readonly name: string;
  readonly job: Job;
  readonly access: Access;
  readonly source: Source;
  /** Further members of the task's result. */
  extras(): object;
}

export interface PresetFileInfo {
  readonly name: string;
  readonly size: number;
  /** Unix seconds. */
  readonly saved_ts: number;
  readonly origin: string;
  readonly count: number;
  readonly warnings: readonly string[];
}

export function presetFileInfo(file: PresetFile): PresetFileInfo {
  const { name, size, savedAt, origin, presets, warnings } = file;
  return { name, size, saved_ts: savedAt / 1000, origin, count: presets.length, warnings };
}

/** The commands that send firmware, presets and settings to devices, and fetch presets back. */
export class Updates {
  readonly uploads: Uploads;
  readonly backups: NodeBackups;
  readonly environment: UpdateEnvironment;
  readonly #deps: UpdatesDependencies;
  readonly #connectionDeps: ConnectionDependencies;
  readonly #recovery: Recovery;
  readonly #shutdown = new AbortController();
  #running: UpdateRun | undefined;

  constructor(deps: UpdatesDependencies) {
    const { repository, clock, log, dataDir, environment, radio, exclusive, turnsOf } = deps;
    const { nmcli, netsh, baseUrl } = environment;
    this.#deps = deps;
    this.#connectionDeps = { clock, repository, radio, nmcli, netsh, baseUrl, exclusive, turnsOf };
    this.environment = environment;
    this.uploads = new Uploads(repository, new BlobStore(join(dataDir, "uploads")), clock);
    this.backups = new NodeBackups(repository, new BlobStore(join(dataDir, "node_backups")), clock);
    this.#recovery = new Recovery(this.#connectionDeps, log);
  }

  get running(): UpdateRun | undefined {
    return this.#running;
  }

  /** The run in progress, or else the last one, also from before a restart. */
  get latest(): RunRecord | undefined {
    const stored = this.#deps.repository.setting(LAST_RUN);
    return this.#running?.record ?? (stored ? closeInterrupted(stored) : undefined);
  }

  /** Devices whose update lock or subnet rule an update has lifted and not yet put back. */
  get leftUnlocked(): Device[] {
    const { repository } = this.#deps;
    return repository.list(LOWERED_SECURITY).flatMap(({ key }) =>
      repository.get(DEVICES, key) ?? []
    );
  }

  start(): void {
    this.#recovery.start();
  }

  /** Call while the radios are still open: a run closes its access point on the way out. */
  async close(): Promise<void> {
    this.#shutdown.abort();
    if (this.#running) await this.#deps.tasks.ended();
    await this.#recovery.pause();
  }

  /** Each question costs airtime, so a fleet that has only ever seen stock images is not asked. */
  async learnBuilds(): Promise<void> {
    const hasOwnImage = this.uploads.list().some((file) =>
      file.kind === "firmware" && file.image.buildId
    );
    if (hasOwnImage && !this.#running) await this.#deps.radio.surveyBuilds(this.#shutdown.signal);
  }

  async wifiInterfaces(): Promise<string[]> {
    const { nmcli, netsh } = this.environment;
    return (netsh ? await netshInterfaces(netsh) : await wifiInterfaces(nmcli)).map(({ name }) =>
      name
    );
  }

  /** What that update would change on each device, and what to beware of. It sends nothing. */
  preview(operations: Operations): Promise<DevicePreview[]> {
    const { clock, repository, presetFiles, turnsOf } = this.#deps;
    const { uploads, backups } = this;
    const { changes } = loadFiles({ uploads, backups, presetFiles }, operations);
    return Promise.all(
      findTargets(repository, operations.macs).map((target) =>
        previewDevice({ clock, repository, turnsOf, backups }, target, changes)
      ),
    );
  }

  update(request: Operations & Access, source: Source): TaskSnapshot {
    const { wifi, baseUrl, ...operations } = request;
    const { clock, repository, presetFiles, radio } = this.#deps;
    const { uploads, backups } = this;
    const { title, changes, files } = loadFiles({ uploads, backups, presetFiles }, operations);
    const targets = findTargets(repository, operations.macs);
    if (changes.image) checkFit(changes.image.facts, targets, operations.skipValidation);
    const canaryWatchS = operations.canaryWatchS ?? this.environment.canaryWatchS;
    const job = updateJob({
      title,
      operations,
      targets,
      changes,
      canaryWatchS,
      radio,
      backups,
      clock,
      repository,
    });
    const access = { wifi, baseUrl };
    return this.#launch({ name: "fwupdate", job, access, source, extras: () => files });
  }

  /** Repeats the last update for the devices that failed. Passwords are not kept from it. */
  retry(request: Access & { includeSkipped: boolean }, source: Source): TaskSnapshot {
    const { includeSkipped, ...access } = request;
    const { operations, devices = [] } = this.latest ?? {};
    const macs = devices
      .filter((report) => hasFailed(report) || (includeSkipped && wasLeftAlone(report)))
      .map(({ addr }) => addr);
    if (!operations || macs.length === 0) {
      throw new RequestError("invalid", "the last update left nothing to retry");
    }
    return this.update({ ...operations, macs, ...access }, source);
  }

  restore(
    backupId: string,
    request: Access & Pick<Operations, "doPresets" | "doCfg">,
    source: Source,
  ): TaskSnapshot {
    const noFiles = { doFirmware: false, fwId: "", presetsName: "", cfgId: "" };
    const plainly = { retries: 3, stopOnError: false, skipValidation: false, force: false };
    const macs = [this.backups.get(backupId).addr];
    return this.update({ ...request, ...noFiles, ...plainly, macs, backupId }, source);
  }

  downloadPresets({ mac, ...access }: Access & { mac: string }, source: Source): TaskSnapshot {
    const { repository, presetFiles } = this.#deps;
    let file: PresetFileInfo | null = null;
    const job = downloadJob(
      findTargets(repository, [mac]),
      presetFiles,
      (saved) => file = presetFileInfo(saved),
    );
    const extras = (): object => ({
      addr: mac,
      file,
      files: presetFiles.list().map(presetFileInfo),
    });
    return this.#launch({ name: "presets_download", job, access, source, extras });
  }

  #launch({ name, job, access, source, extras }: Launch): TaskSnapshot {
    const connections = new Connections(this.#connectionDeps, access);
    const { baseUrl } = connections.access;
    const { clock, log, repository } = this.#deps;
    const run = new UpdateRun(
      { clock, log, repository, connections, shutdown: this.#shutdown.signal },
      job,
    );
    const work = async ({ signal, report }: TaskControl): Promise<object> => {
      this.#running = run;
      run.changed.on(() => report(taskMeta(run)));
      try {
        await this.#recovery.pause();
        this.#deps.repository.put(LAST_ACCESS, withoutSecrets(access));
        await run.execute(signal);
      } finally {
        this.#running = undefined;
        if (!this.#shutdown.signal.aborted) this.#recovery.resume();
      }
      report(taskMeta(run));
      const result = { ...taskResult(run, connections), ...extras() };
      const failures = run.record.devices.filter(hasFailed).length + run.record.hostErrors.length;
      if (failures > 0) throw new TaskFailure(result.errors[0] ?? "", result);
      return result;
    };
    return this.#deps.tasks.start(name, work, { meta: { ...taskMeta(run), baseUrl }, source });
  }
}
