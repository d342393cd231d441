import { type Steps, withPauses } from "../../services/base/steps.ts";
import type { Host } from "../../services/host.ts";
import { betweenCues } from "../../services/radio/between_cues.ts";
import type { ImportReport } from "../../services/storage/import/import_sources.ts";
import type { NamedBytes } from "../../services/storage/import/source_files.ts";
import { requireNoRace } from "./no_race.ts";

/** Reads a file into the show while commands go on. A race or a task that begins meanwhile refuses it. */
export function swapShow<Result>(
  { clock, race, fleet }: Pick<Host, "clock" | "race" | "fleet">,
  steps: Steps<Result>,
): Promise<Result> {
  const check = (): void => {
    requireNoRace(race);
    fleet.tasks.requireIdle();
  };
  return withPauses(steps, { clock, check });
}

export async function importIntoShow(
  host: Host,
  files: readonly NamedBytes[],
): Promise<ImportReport> {
  await host.storage.loadImporter(betweenCues(host));
  return await swapShow(host, host.storage.importFiles(files));
}
