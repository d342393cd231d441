import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import { networkFromPythonHost } from "../../networks/network_input.ts";
import { NETWORKS } from "../../networks/network_records.ts";
import { REMEMBERED_PORTS } from "../../networks/remembered_ports.ts";
import { NEXT_PRESET_ID, NEXT_SCENE_ID, PRESETS, SCENES } from "../../scenes/records.ts";
import { DEVICES, GROUPS } from "../../state/fleet_records.ts";
import type { Repository, Transaction } from "../../state/repository.ts";
import type { Table } from "../../state/tables.ts";
import { putPresetFile } from "../../wled/preset_files.ts";
import { readConfig, type StoredFleet } from "./config.ts";
import { readFleet } from "./fleet.ts";
import { PRESET_FILE, readLibrary, SCENE_FILE } from "./library.ts";
import type { Sources } from "./source_files.ts";
import type { Note } from "./values.ts";

const MAX_NOTES = 200;

export interface ImportReport {
  /** What came in, such as "12 devices, 10 groups, 45 scenes". */
  readonly summary: string;
  readonly notes: readonly string[];
  readonly advice: readonly string[];
}

interface Target {
  readonly repository: Repository;
  readonly transaction: Transaction;
  readonly now: number;
}

/** Adds the Python host's saved show to `transaction`. Each file replaces the part that it holds. */
export function importSources(sources: Sources, target: Target): ImportReport {
  const { transaction, now } = target;
  const notes = [...sources.doubts];
  const note: Note = (text) => void notes.push(text);
  const counts: Record<string, number> = {};
  const config = sources.config && readConfig(sources.config);

  if (config) transaction.put(REMEMBERED_PORTS, config.serialPorts);
  if (config?.fleet) Object.assign(counts, importFleet(config.fleet, target, note));
  if (sources.presets) {
    const { records, nextId } = readLibrary(sources.presets, PRESET_FILE, { now, note });
    counts.preset = replaceTable(target, PRESETS, records);
    transaction.put(NEXT_PRESET_ID, nextId);
  }
  if (sources.scenes) {
    const { records, nextId } = readLibrary(sources.scenes, SCENE_FILE, { now, note });
    counts.scene = replaceTable(target, SCENES, records);
    transaction.put(NEXT_SCENE_ID, nextId);
  }
  counts["WLED presets file"] = sources.wledFiles.filter((file) => {
    const select = file.name === config?.selectedWledFile;
    return unlessRefused(() => putPresetFile(transaction, { ...file, select }), note);
  }).length;

  const hidden = notes.splice(MAX_NOTES).length;
  if (hidden > 0) note(`… and ${hidden} more`);
  const summary = Object.entries(counts).filter(([, count]) => count > 0)
    .map(([noun, count]) => `${count} ${noun}${count === 1 ? "" : "s"}`).join(", ");
  return { summary: summary || "an empty show", notes, advice: config?.advice ?? [] };
}

function importFleet(stored: StoredFleet, target: Target, note: Note): Record<string, number> {
  const { repository, transaction } = target;
  const networks = stored.networks
    .flatMap((entry) => unlessRefused(() => networkFromPythonHost(entry), note) ?? []);
  for (const network of networks) transaction.put(NETWORKS, network);
  const { devices, groups } = readFleet(stored, new Set(networks.map(({ id }) => id)), note);
  // Devices that only this host knows stay, but their groups go with the old list.
  const imported = new Set(devices.map(({ addr }) => addr));
  for (const device of repository.list(DEVICES)) {
    if (imported.has(device.addr) || device.groupId === UNASSIGNED_GROUP) continue;
    transaction.put(DEVICES, { ...device, groupId: UNASSIGNED_GROUP });
    note(`"${device.name}" is not in the imported fleet, and is now unconfigured`);
  }
  for (const device of devices) transaction.put(DEVICES, device);
  transaction.put(GROUPS, groups);
  return { device: devices.length, group: groups.length - 1, network: networks.length };
}

function replaceTable<Value>(
  { repository, transaction }: Target,
  table: Table<Value>,
  records: readonly Value[],
): number {
  for (const record of repository.list(table)) transaction.delete(table, table.keyOf(record));
  for (const record of records) transaction.put(table, record);
  return records.length;
}

function unlessRefused<Result>(read: () => Result, note: Note): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    note(`Left out: ${error.message}`);
  }
}
