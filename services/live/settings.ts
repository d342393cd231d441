import * as v from "valibot";
import { RequestError } from "../base/errors.ts";
import { integer, type Lenient } from "../base/lenient.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";

export interface LiveSettings {
  /** 0 for no limit. */
  readonly flashes_per_second: number;
  /** The signals that put a beacon's dot on the first LED and on the last. */
  readonly near_dbm: number;
  readonly far_dbm: number;
  readonly fade_ms: number;
}

/** They are the host's, so that no restored file can lift the flash limit. */
export const LIVE_SETTINGS: Setting<LiveSettings> = defineSetting("host", "live", {
  flashes_per_second: 3,
  near_dbm: -40,
  far_dbm: -95,
  fade_ms: 5000,
});

export const DBM = { min: -150, max: 30 } as const;

export const LiveChangesSchema: Lenient<Partial<LiveSettings>> = v.partial(v.object({
  flashes_per_second: integer("flashes_per_second", { min: 0, max: 20 }),
  near_dbm: integer("near_dbm", DBM),
  far_dbm: integer("far_dbm", DBM),
  fade_ms: integer("fade_ms", { min: 500, max: 600_000 }),
}));

export function changeSettings(repository: Repository, changes: Partial<LiveSettings>): void {
  const settings = { ...repository.setting(LIVE_SETTINGS), ...changes };
  if (settings.near_dbm <= settings.far_dbm) {
    throw new RequestError("invalid", "near_dbm must be above far_dbm", {
      field: "near_dbm",
      hint: "A near beacon has the stronger signal, such as -40 against -95.",
    });
  }
  repository.put(LIVE_SETTINGS, settings);
}
