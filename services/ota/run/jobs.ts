import type { Clock } from "../../base/clock.ts";
import type { Repository } from "../../state/repository.ts";
import type { PresetFile, PresetFiles } from "../../wled/preset_files.ts";
import { fetchFile } from "../node/node_files.ts";
import type { NodeInfo } from "../node/node_info.ts";
import type { NodeRadio } from "../node/routes.ts";
import { type Changes, updateNode, type UpdateObserver } from "../node/update_node.ts";
import type { Operations } from "../requests.ts";
import { flashModeWarning, noteFacts } from "../store/device_facts.ts";
import type { NodeBackups } from "../store/node_backups.ts";
import { planSteps } from "./progress.ts";
import type { Job, Turn } from "./run.ts";
import type { InfoSummary } from "./run_record.ts";
import type { UpdateTarget } from "./targets.ts";

interface UpdateJobOptions {
  readonly title: string;
  readonly operations: Operations;
  readonly targets: readonly UpdateTarget[];
  readonly changes: Changes;
  readonly canaryWatchS: number;
  readonly radio: NodeRadio;
  readonly backups: NodeBackups;
  readonly clock: Clock;
  readonly repository: Repository;
}

export function updateJob(
  { changes, radio, backups, clock, repository, ...options }: UpdateJobOptions,
): Job {
  const { image, presets, config, force } = changes;
  const watchS = (isCanary: boolean): number => isCanary ? options.canaryWatchS : 0;

  /** Asking by radio spares a node that is up to date its whole visit. */
  const isUpToDate = async ({ device, url }: UpdateTarget): Promise<boolean> => {
    const buildId = image?.facts.buildId;
    if (!buildId || force || presets || config || url) return false;
    return await radio.buildId(device.addr) === buildId;
  };

  const observe = (turn: Turn): UpdateObserver => ({
    found: (info) => turn.report.info_before = summarize(info),
    backUp: (files, { ver }) => turn.report.backupId = backups.add(turn.report.addr, ver, files).id,
    attempting: (attempt) => turn.attempt = attempt,
    configured(after): void {
      const config = { json: JSON.stringify(after), read_ts: clock.wallTime() / 1000 };
      noteFacts(repository, { mac: turn.target.mac, config });
    },
    changed(part, info): void {
      turn.report.changed.push(part);
      if (part !== "firmware") return;
      turn.report.info_after = summarize(info);
      noteFacts(repository, { mac: turn.target.mac, flashMode: image?.flashMode });
    },
  });

  return {
    ...options,
    steps: ({ url }, isCanary) =>
      planSteps({
        viaAccessPoint: !url,
        firmware: Boolean(image),
        presets: Boolean(presets),
        config: Boolean(config),
        watchS: watchS(isCanary),
      }),
    async perform(visit, turn) {
      if (!visit.security.isLowered && await isUpToDate(turn.target)) return "skipped";
      const warning = image && flashModeWarning(repository, turn.target.mac, image);
      if (warning) visit.warn(warning);
      await updateNode(visit, {
        changes,
        deviceType: turn.target.device.type,
        watchS: watchS(turn.isCanary),
        observer: observe(turn),
        holdSettings: () => radio.holdSettings(turn.target.device.addr, visit.shutdown),
      });
      const { addr, info_before, info_after } = turn.report;
      // What the node answers by radio is what the pages show.
      if (!turn.target.url && info_after && (info_before?.build || info_after.build)) {
        await radio.buildId(addr);
      }
      return turn.report.changed.length > 0 ? "updated" : "skipped";
    },
  };
}

export function downloadJob(
  targets: readonly UpdateTarget[],
  files: PresetFiles,
  onSaved: (file: PresetFile) => void,
): Job {
  return {
    title: "Fetching presets",
    operations: null,
    targets,
    steps: ({ url }) => planSteps({ viaAccessPoint: !url, download: true }),
    async perform({ route, announce, cancel }, { report }) {
      report.info_before = summarize(await route.enter(cancel));
      announce("DOWNLOAD_PRESETS");
      const origin = `presets.json of ${report.name}`;
      onSaved(await fetchFile(route.client, "presets.json", (bytes) => files.add(bytes, origin)));
      return "fetched";
    },
  };
}

function summarize({ mac, ver, arch, name, release, buildId }: NodeInfo): InfoSummary {
  return { mac, ver, arch, name, release, build: buildId };
}
