// All that can be refused before the first access point opens.
import { RequestError } from "../../base/errors.ts";
import { readConfig } from "../../wled/cfg_json.ts";
import type { PresetFiles } from "../../wled/preset_files.ts";
import { readPresets } from "../../wled/presets_json.ts";
import { type ImageFacts, inspectImage } from "../image/esp_image.ts";
import { misfitForType, stands } from "../image/image_fit.ts";
import type { Changes } from "../node/update_node.ts";
import type { Operations } from "../requests.ts";
import type { NodeBackups } from "../store/node_backups.ts";
import type { Upload, UploadKind, Uploads } from "../store/uploads.ts";
import type { UpdateTarget } from "./targets.ts";

export interface FileStores {
  readonly uploads: Uploads;
  readonly presetFiles: PresetFiles;
  readonly backups: NodeBackups;
}

interface FileSummary {
  readonly id?: string;
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
}

export interface Loaded {
  readonly title: string;
  readonly changes: Changes;
  readonly files: Partial<Record<"fw" | "presets" | "cfg", FileSummary>>;
}

/** Reads every file of a run into memory, so that none can change or vanish during it. */
export function loadFiles(stores: FileStores, operations: Operations): Loaded {
  const { doFirmware, doPresets, doCfg, backupId, retries, skipValidation, force } = operations;
  if (!doFirmware && !doPresets && !doCfg) {
    throw new RequestError("invalid", "no operations selected", {
      hint: "Choose firmware, presets or settings to send.",
    });
  }
  const loaded = backupId === undefined
    ? loadUploads(stores, operations)
    : loadBackup(stores.backups, backupId, operations);
  return { ...loaded, changes: { ...loaded.changes, retries, skipValidation, force } };
}

export function checkFit(
  image: ImageFacts,
  targets: readonly UpdateTarget[],
  skipValidation: boolean,
): void {
  const misfits = targets.flatMap(({ device: { addr, name, type } }) => {
    const misfit = misfitForType(image, type);
    return stands(misfit, skipValidation) ? [{ addr, name, ...misfit }] : [];
  });
  const [first, ...others] = misfits;
  if (!first) return;
  const whom = others.length > 0 ? `${first.name} (and ${others.length} more)` : first.name;
  throw new RequestError("invalid", `the image does not fit ${whom}: ${first.problem}`, {
    field: "fwId",
    hint: first.cure + (first.canOverrule ? " To send it anyway, skip the name check." : ""),
    extra: { misfits },
  });
}

type Parts = Omit<Loaded, "changes"> & { changes: Pick<Changes, "image" | "presets" | "config"> };

function loadUploads({ uploads, presetFiles }: FileStores, operations: Operations): Parts {
  const find = (kind: UploadKind, field: "fwId" | "cfgId"): Upload => {
    const upload = uploads.find(operations[field]);
    if (upload?.kind === kind) return upload;
    throw new RequestError("invalid", `${kind} file not uploaded (${field})`, { field });
  };
  const findPresets = (): FileSummary & { document: Changes["presets"] } => {
    const { presetsName } = operations;
    const file = presetFiles.list().find(({ name }) => name === presetsName);
    if (file) return { ...file, document: file };
    const upload = uploads.find(presetsName);
    if (upload?.kind === "presets") {
      return { ...upload, document: readPresets(uploads.bytes(upload)) };
    }
    throw new RequestError("invalid", "presets file not found", { field: "presetsName" });
  };
  const fw = operations.doFirmware ? find("firmware", "fwId") : undefined;
  const presets = operations.doPresets ? findPresets() : undefined;
  const cfg = operations.doCfg ? find("cfg", "cfgId") : undefined;
  const summarize = ({ id, name, size, sha256 }: FileSummary): FileSummary => (
    { id, name, size, sha256 }
  );
  return {
    title: [fw, presets, cfg].flatMap((file) => file?.name ?? []).join(", "),
    files: {
      fw: fw && summarize(fw),
      presets: presets && summarize(presets),
      cfg: cfg && summarize(cfg),
    },
    changes: {
      image: fw && inspectImage(uploads.bytes(fw), fw.name),
      presets: presets?.document,
      config: cfg &&
        { settings: readConfig(uploads.bytes(cfg)), isOwn: false, take: operations.cfgTake },
    },
  };
}

function loadBackup(backups: NodeBackups, id: string, { doPresets, doCfg }: Operations): Parts {
  const backup = backups.get(id);
  const bytes = backups.bytes.bind(backups, backup);
  return {
    title: "Restoring a backup",
    files: {},
    changes: {
      presets: doPresets ? readPresets(bytes("presets"), "the backup's presets.json") : undefined,
      config: doCfg
        ? { settings: readConfig(bytes("cfg"), "the backup's cfg.json"), isOwn: true }
        : undefined,
    },
  };
}
