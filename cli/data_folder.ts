// Which data folder a subcommand means. The systemd service has its own, and runs as its own user.
import { lchownSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { RequestError } from "../services/base/errors.ts";
import { DATABASE_FILE } from "../services/storage/recovery.ts";

export interface Service {
  readonly folder: string;
  readonly settingsFile: string;
}

/** As in deploy/racelink.service. */
const SERVICE: Service = { folder: "/var/lib/racelink", settingsFile: "/etc/default/racelink" };

function look(path: string): "present" | "absent" | "forbidden" {
  try {
    Deno.statSync(path);
    return "present";
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied ? "forbidden" : "absent";
  }
}

function folderOf({ folder, settingsFile }: Service): string {
  try {
    return parseEnv(Deno.readTextFileSync(settingsFile)).RACELINK_DATA_DIR || folder;
  } catch {
    // The file is optional.
    return folder;
  }
}

/** For a command that names no folder. `own` is the user's default. */
export function chooseDataFolder(command: string, own: string, service = SERVICE): string {
  const services = folderOf(service);
  const hasService = services !== own && look(join(services, DATABASE_FILE)) !== "absent";
  if (hasService && look(join(own, DATABASE_FILE)) === "present") {
    throw new RequestError("conflict", `There are shows in both ${services} and ${own}`, {
      hint: "The first is the service's. Name one with --data-dir.",
    });
  }
  if (hasService) return services;
  // A backup that went into a new folder would be reported as restored, and never be seen.
  if (command === "restore" && look(own) === "absent") {
    throw new RequestError(
      "invalid",
      `There is no data folder at ${own}, so nothing was restored`,
      {
        hint: `Name the host's folder with --data-dir. To begin a new one here: --data-dir ${own}`,
      },
    );
  }
  return own;
}

export function requireAccess(command: string, folder: string): void {
  if (look(join(folder, DATABASE_FILE)) !== "forbidden") return;
  throw new RequestError("forbidden", `${folder} belongs to another user`, {
    hint: `Run it as that user or as root: sudo racelink ${command} …`,
  });
}

/** What root leaves in another user's folder, that user's host could not open. */
export function keepOwnership(folder: string): Disposable {
  const owner = Deno.build.os !== "windows" && Deno.uid() === 0 && look(folder) === "present"
    ? Deno.statSync(folder)
    : undefined;
  const handBack = (path: string, uid: number, gid: number): void => {
    for (const { name } of Deno.readDirSync(path)) {
      if (path === folder && !/^(racelink\.|snapshots$)/.test(name)) continue;
      const entry = join(path, name);
      const { uid: current, isDirectory, nlink } = Deno.lstatSync(entry);
      // A hard link would hand over a file that lies elsewhere.
      if (current === 0 && (isDirectory || nlink === 1)) lchownSync(entry, uid, gid);
      if (isDirectory) handBack(entry, uid, gid);
    }
  };
  return {
    [Symbol.dispose]() {
      if (owner?.uid) handBack(folder, owner.uid, owner.gid ?? -1);
    },
  };
}
