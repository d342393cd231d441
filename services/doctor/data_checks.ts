import { accessSync, constants, existsSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { systemClock } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { REMEMBERED_PORTS } from "../networks/remembered_ports.ts";
import { SCENES } from "../scenes/records.ts";
import { DatabaseOpenError, shippedMigrations } from "../state/database.ts";
import { DEVICES } from "../state/fleet_records.ts";
import { readConfig } from "../storage/import/config.ts";
import { hasPythonFiles, readSources } from "../storage/import/source_files.ts";
import { DATABASE_FILE, readCopyOf } from "../storage/recovery.ts";
import { Snapshots } from "../storage/snapshots.ts";
import type { Finding } from "./finding.ts";

interface DatabaseFinding extends Finding {
  readonly rememberedPorts?: readonly string[];
}

/** Room for a firmware image and a round of snapshots. */
const LOW_SPACE_MB = 100;

function isWritable(path: string): boolean {
  // Deno judges by the mode bits alone, which do not bind root in the service's folder.
  if (Deno.uid() === 0 && Deno.statSync(path).uid !== 0) return true;
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
    return true;
  } catch {
    // The refusal is the answer.
    return false;
  }
}

export function checkDataFolder(dataDir: string): Finding {
  const subject = "Data folder";
  let nearest = dataDir;
  while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  if (!Deno.statSync(nearest).isDirectory) {
    const cure = "Choose another place with --data-dir.";
    return { subject, status: "fail", detail: `${nearest} is a file, not a folder`, cure };
  }
  const locked = [nearest, join(dataDir, DATABASE_FILE)]
    .find((path) => existsSync(path) && !isWritable(path));
  if (locked) {
    const cure = `sudo mkdir -p "${dataDir}" && sudo chown -R $USER "${dataDir}"`;
    return { subject, status: "fail", detail: `${locked} is not writable`, cure };
  }
  const { bavail, bsize } = statfsSync(nearest);
  const freeMb = Math.floor(bavail * bsize / 2 ** 20);
  const detail = `${dataDir}${nearest === dataDir ? "" : " (not made yet)"}, ${freeMb} MB free`;
  if (freeMb >= LOW_SPACE_MB) return { subject, status: "ok", detail };
  return { subject, status: freeMb > 0 ? "warn" : "fail", detail, cure: "Free some disk space." };
}

/** Looks at a copy, so that nothing is migrated, recovered or imported. */
export function checkDatabase(dataDir: string): DatabaseFinding {
  const subject = "Database";
  const path = join(dataDir, DATABASE_FILE);
  if (!existsSync(path)) return checkFirstStart(dataDir);
  try {
    return readCopyOf(
      path,
      { dataDir: tmpdir(), migrations: shippedMigrations() },
      (repository) => {
        const [devices, scenes] = [repository.list(DEVICES), repository.list(SCENES)];
        const detail = `sound; devices: ${devices.length}, scenes: ${scenes.length}`;
        const rememberedPorts = repository.setting(REMEMBERED_PORTS);
        return { subject, status: "ok", detail, rememberedPorts };
      },
    );
  } catch (error) {
    if (!(error instanceof DatabaseOpenError)) {
      const cure = "Check the file's owner and the disk.";
      return { subject, status: "fail", detail: errorMessage(error), cure };
    }
    const [problem, cure] = error.reason === "newer"
      ? ["was written by a newer RaceLink", "Update RaceLink, or use another --data-dir."]
      : [
        "is damaged",
        "Start RaceLink: it sets the file aside and takes the newest good snapshot.",
      ];
    return { subject, status: "fail", detail: `${path} ${problem}`, cure };
  }
}

function checkFirstStart(dataDir: string): DatabaseFinding {
  const subject = "Database";
  if (new Snapshots(dataDir, systemClock).list().length > 0) {
    const cure = "Put it back, or start RaceLink: it takes the newest good snapshot.";
    return { subject, status: "fail", detail: `${DATABASE_FILE} is missing`, cure };
  }
  if (!hasPythonFiles(dataDir)) {
    return { subject, status: "ok", detail: "none yet; the first start makes it" };
  }
  try {
    const [config] = readSources(dataDir, tmpdir()).configs;
    const detail = "none yet; the Python host's files will be imported";
    const rememberedPorts = config && readConfig(config).serialPorts;
    return { subject, status: "ok", detail, rememberedPorts };
  } catch (error) {
    const cure = "Mend it in a text editor, or nothing will be imported.";
    return { subject, status: "fail", detail: errorMessage(error), cure };
  }
}
