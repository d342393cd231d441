import type { PresetsDocument } from "../../wled/presets_json.ts";
import type { JsonObject } from "../../wled/wled_json.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import { misfitForInfo, stands } from "../image/image_fit.ts";
import { flash, type FlashOptions, runs, watch } from "./flash.ts";
import type { PutBack } from "./kept_settings.ts";
import { type ConfigChange, sendConfig, sendPresets } from "./node_files.ts";
import type { NodeInfo } from "./node_info.ts";
import { downloadFile } from "./transfer.ts";
import type { Visit } from "./visit.ts";

/** What to send to each device of a run. */
export interface Changes extends Pick<FlashOptions, "retries" | "skipValidation"> {
  readonly image?: FlashOptions["image"];
  readonly presets?: PresetsDocument;
  readonly config?: ConfigChange;
  /** Flash even a node that reports the image's build id. */
  readonly force: boolean;
}

/** Hears what an update finds and does, as it happens. */
export interface UpdateObserver {
  found(info: NodeInfo): void;
  backUp(files: { cfg: Uint8Array; presets: Uint8Array }, info: NodeInfo): void;
  attempting(attempt: number): void;
  /** Its settings, read back after they were changed. */
  configured(config: JsonObject): void;
  /** The device has this part now, whatever happens next. */
  changed(part: "presets" | "firmware" | "cfg", info: NodeInfo): void;
}

interface NodeUpdate {
  readonly changes: Changes;
  readonly deviceType: number;
  /** How long to watch it on new firmware. */
  readonly watchS: number;
  readonly observer: UpdateObserver;
  holdSettings(): Promise<PutBack | undefined>;
}

/** Updates one device. Firmware and settings each restart it, so each takes a visit of its own. */
export async function updateNode(
  visit: Visit,
  { changes, deviceType, watchS, observer, holdSettings }: NodeUpdate,
): Promise<void> {
  const { route, security, cancel } = visit;
  const { image, presets, config, retries, skipValidation } = changes;
  let info = await route.enter(cancel);
  observer.found(info);
  const misfit = image && misfitForInfo(image.facts, info, deviceType);
  if (stands(misfit, skipValidation)) {
    throw new UpdateFailure(`the image does not fit: ${misfit.problem}`, misfit.cure);
  }

  visit.announce("BACKUP");
  const cfg = await downloadFile(route.client, "cfg.json");
  const old = await downloadFile(route.client, "presets.json");
  observer.backUp({ cfg, presets: old }, info);

  if (presets) {
    stopIfCancelled(cancel);
    await sendPresets(visit, info, { presets, old, retries });
    observer.changed("presets", info);
  }
  if (image && (changes.force || image.facts.buildId === null || !runs(info, image.facts))) {
    const onAttempt = observer.attempting;
    const changesKind = (info.buildId === undefined) !== (image.facts.buildId === null);
    const putBack = changesKind ? await holdSettings() : undefined;
    try {
      info = await flash(visit, info, { image, retries, skipValidation, onAttempt });
    } finally {
      // A node that could not be verified may run the new firmware all the same.
      for (const warning of await putBack?.() ?? []) visit.warn(warning);
    }
    await watch(visit, info, { image: image.facts, seconds: watchS });
    observer.changed("firmware", info);
  }
  await security.restore();
  if (config) {
    stopIfCancelled(cancel);
    const after = await sendConfig(visit, info, config);
    if (!after) return;
    observer.configured(after);
    observer.changed("cfg", info);
  }
}
