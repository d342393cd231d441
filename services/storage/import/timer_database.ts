// Inside RotorHazard, the Python host keeps its options in the timer's own SQLite database.
import { join } from "node:path";
import { errorMessage, RequestError } from "../../base/errors.ts";
import { readForeignPairs } from "../../state/database.ts";
import { copyDatabase, statIfPresent, withScratchFolder } from "../files.ts";

/** In its data folder, or in the program's folder, where older versions keep it. */
const PLACES = ["database.db", join("src", "server", "database.db")];
const MAGIC = "SQLite format 3\0";

const OWN_OPTION = /^(rl_|psi_comms_port$|battery_threshold_)/;

export function isDatabase(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, MAGIC.length)) === MAGIC;
}

export function timerDatabaseIn(folder: string): string | undefined {
  return PLACES.map((place) => join(folder, place)).find((path) => statIfPresent(path)?.isFile);
}

/**
 * Reads through a copy. Even a read-only connection takes locks and leaves files beside the
 * database, which a timer that runs as another user could not write.
 */
export function readTimerOptions(
  path: string,
  { name, scratchParent }: { name: string; scratchParent: string },
): Record<string, unknown> {
  const pairs = withScratchFolder(scratchParent, (scratch) => {
    try {
      copyDatabase(path, join(scratch, "timer.db"));
      return readForeignPairs(join(scratch, "timer.db"), {
        table: "global_settings",
        key: "option_name",
        value: "option_value",
      });
    } catch (cause) {
      throw new RequestError("invalid", `${name} cannot be read: ${errorMessage(cause)}`, {
        hint: "Use a backup of the timer's database, or the plugin's export.",
        cause,
      });
    }
  });
  if (pairs) return ownOptions(pairs);
  throw new RequestError("invalid", `${name} is not a RotorHazard database`, {
    hint: "Choose database.db from the timer's data folder, usually ~/rh-data.",
  });
}

/** Of two rows with one name the timer reads the first. */
export function ownOptions(pairs: readonly (readonly unknown[])[]): Record<string, unknown> {
  return Object.fromEntries(
    pairs.filter(([name]) => typeof name === "string" && OWN_OPTION.test(name)).reverse(),
  );
}
