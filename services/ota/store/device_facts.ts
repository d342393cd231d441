import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";
import type { FirmwareImage } from "../image/esp_image.ts";

/** What updates have left on a device. It cannot be asked by radio, and never tells its flash mode. */
export interface DeviceFacts {
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly flashMode?: string;
  /** Its cfg.json as last read, and when, in Unix seconds. */
  readonly config?: { readonly json: string; readonly read_ts: number };
}

export const DEVICE_FACTS: Table<DeviceFacts> = defineTable("host", "device_facts", (r) => r.mac);

export function noteFacts(repository: Repository, facts: DeviceFacts): void {
  repository.put(DEVICE_FACTS, { ...repository.get(DEVICE_FACTS, facts.mac), ...facts });
}

/** An update over WiFi keeps the boot loader, which may be unable to start an image of another mode. */
export function flashModeWarning(
  repository: Repository,
  mac: string,
  { flashMode }: FirmwareImage,
): string | undefined {
  const known = repository.get(DEVICE_FACTS, mac)?.flashMode;
  if (!known || !flashMode || known === flashMode) return undefined;
  return `The image has flash mode ${flashMode}, and the last one that it ran had ${known}. ` +
    "It may not start, and would then need flashing over USB.";
}
