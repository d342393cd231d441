import type { Log } from "../services/base/log.ts";
import type { Subcommand } from "./arguments.ts";
import { chooseDataFolder, keepOwnership, requireAccess } from "./data_folder.ts";

/** Runs it on the data folder that the user means. False if it found a fault. */
export async function runSubcommand(invocation: Subcommand, log: Log): Promise<boolean> {
  const { command, settings, isDefaultFolder } = invocation;
  const dataDir = isDefaultFolder ? chooseDataFolder(command, settings.dataDir) : settings.dataDir;
  const isServices = dataDir !== settings.dataDir;
  // For a folder that the user named, `doctor` reports this among its findings.
  if (isServices || command !== "doctor") requireAccess(command, dataDir);
  if (isServices) console.log(`Using the service's data folder, ${dataDir}.`);
  using _ownership = keepOwnership(dataDir);
  if (invocation.command === "doctor") {
    return await (await import("./doctor.ts")).doctorCommand({ ...settings, dataDir });
  }
  const { STORAGE_COMMANDS } = await import("./storage_commands.ts");
  await STORAGE_COMMANDS[invocation.command]({ path: invocation.path, dataDir, log });
  return true;
}
