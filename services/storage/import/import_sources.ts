import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import type { Steps } from "../../base/steps.ts";
import { networkFromPythonHost, STORED_NETWORK } from "../../networks/network_input.ts";
import { MAX_NETWORKS, NETWORKS } from "../../networks/network_records.ts";
import {
  NEXT_PRESET_ID,
  NEXT_SCENE_ID,
  type PresetContent,
  PRESETS,
  type SceneContent,
  SCENES,
} from "../../scenes/records.ts";
import { DEVICES, GROUPS } from "../../state/fleet_records.ts";
import { type Dump, type EncodedDump, encoding } from "../../state/repository.ts";
import { requireRoomInBackup } from "../../state/show_size.ts";
import { LIMITS } from "../../base/limits.ts";
import {
  MAX_PRESET_FILES,
  PRESET_FILES,
  putPresetFile,
  SELECTED_PRESET_FILE,
} from "../../wled/preset_files.ts";
import { type PythonConfig, readingConfig, type StoredFleet } from "./config.ts";
import { readingFleet } from "./fleet.ts";
import { type ImportedLibrary, PRESET_FILE, readLibrary, sceneFile } from "./library.ts";
import { noteLooseEnds } from "./loose_ends.ts";
import { type Parked, readParked } from "./parked.ts";
import { ShowDraft } from "./show_draft.ts";
import { isFromNewerHost, type Sources } from "./source_files.ts";
import { type Note, noteUnread } from "./values.ts";

/** What the Python host keeps in place when it swaps one parked fleet for another. */
const LIBRARIES = [
  SCENES,
  NEXT_SCENE_ID,
  PRESETS,
  NEXT_PRESET_ID,
  PRESET_FILES,
  SELECTED_PRESET_FILE,
];

export interface ImportReport {
  /** What came in, such as "12 devices, 10 groups, 45 scenes". */
  readonly summary: string;
  readonly notes: readonly string[];
  readonly advice: readonly string[];
}

export type Counts = Record<string, number>;

export interface Imported {
  /** The current saved show afterwards. Undefined if no file holds a part of it. */
  readonly show: EncodedDump | undefined;
  readonly config: PythonConfig | undefined;
  readonly counts: Counts;
  /** Those parked by hand first, then the newest. */
  readonly parked: readonly (Parked & { records(): Steps<EncodedDump> })[];
}

/** The parts that take long to read. They do not depend on what is here already. */
export interface Parts {
  readonly configs: readonly PythonConfig[];
  readonly presets?: ImportedLibrary<PresetContent>;
  readonly scenes?: ImportedLibrary<SceneContent>;
}

export function* readParts({ configs, presets, scenes }: Sources, now: number): Steps<Parts> {
  const read: PythonConfig[] = [];
  for (const config of configs) {
    read.push(yield* readingConfig(config));
    yield;
  }
  return {
    configs: read,
    presets: presets && (yield* readLibrary(presets, PRESET_FILE, now)),
    scenes: scenes && (yield* readLibrary(scenes, sceneFile(isFromNewerHost(scenes)), now)),
  };
}

/** Works out the saved show with the Python host's files in it. Each replaces the part that it holds. */
export function* importSources(
  sources: Sources,
  { parts, current, note }: { parts: Parts; current: Dump; note: Note },
): Steps<Imported> {
  const show = new ShowDraft(current);
  const counts: Counts = {};
  const config = chooseConfig(parts.configs, note);
  if (config?.fleet) Object.assign(counts, yield* importFleet(config.fleet, show, note));
  if (parts.presets) {
    const { records, nextId, notes } = parts.presets;
    notes.forEach(note);
    show.replace(PRESETS, records);
    show.put(NEXT_PRESET_ID, nextId);
    counts.preset = records.length;
  }
  if (parts.scenes) {
    const { records, nextId, notes } = parts.scenes;
    notes.forEach(note);
    show.replace(SCENES, records);
    show.put(NEXT_SCENE_ID, nextId);
    counts.scene = records.length;
  }
  if (sources.wledFiles.length > 0) {
    counts["WLED presets file"] = importWledFiles(sources, show, note, config?.selectedWledFile);
  }
  const hasChanged = Object.keys(counts).length > 0;
  if (hasChanged) yield* noteLooseEnds(show, note);
  const found: Parked[] = [];
  for (const source of sources.parked.toSorted((a, b) => b.name.localeCompare(a.name))) {
    const each = yield* stepsUnlessRefused(readParked(source, note), note);
    if (each) found.push(each);
  }
  const parked = found.sort((a, b) => Number(b.isManual) - Number(a.isManual)).map((each) => ({
    ...each,
    *records(): Steps<EncodedDump> {
      const other = new ShowDraft(show.dump(LIBRARIES));
      yield* importFleet(each.fleet, other, (text) => note(`In "${each.name}": ${text}`));
      return yield* finished(other);
    },
  }));
  return { show: hasChanged ? yield* finished(show) : undefined, config, counts, parked };
}

function* finished(show: ShowDraft): Steps<EncodedDump> {
  const dump = yield* encoding(show.dump());
  requireRoomInBackup(dump.size);
  return dump;
}

/** Two fleets cannot be merged, as a group's number means something else in each. */
function chooseConfig(read: readonly PythonConfig[], note: Note): PythonConfig | undefined {
  const chosen = read.find(({ fleet }) => fleet?.devices.length) ??
    read.find(({ fleet }) => fleet) ??
    read[0];
  for (const other of read.filter((other) => other !== chosen)) {
    note(`${other.name} was not used, because ${chosen?.name} was. To use it, import it by itself`);
  }
  for (const line of chosen?.notes ?? []) note(line);
  return chosen;
}

function* importFleet(stored: StoredFleet, show: ShowDraft, note: Note): Steps<Counts> {
  if (stored.networks.length > LIMITS.importedEntries) {
    throw new RequestError("invalid", `a show holds at most ${MAX_NETWORKS} networks`);
  }
  yield* noteUnread(
    stored.networks,
    { of: "networks", known: Object.keys(STORED_NETWORK.entries) },
    note,
  );
  const networks = stored.networks
    .flatMap((entry, index) =>
      unlessRefused(
        () => networkFromPythonHost(entry),
        (text) => note(`${text} (network ${index + 1})`),
      ) ?? []
    )
    .filter((network) => {
      const fits = show.get(NETWORKS, network.id) || show.list(NETWORKS).length < MAX_NETWORKS;
      if (fits) show.put(NETWORKS, network);
      else note(`The network "${network.name}" was left out: a show holds ${MAX_NETWORKS}`);
      return fits;
    });
  const { devices, groups } = yield* readingFleet(
    stored,
    new Set(show.list(NETWORKS).map(({ id }) => id)),
    note,
  );
  // Devices that only this host knows stay, but their groups go with the old list.
  const imported = new Set(devices.map(({ addr }) => addr));
  for (const device of show.list(DEVICES)) {
    if (imported.has(device.addr) || device.groupId === UNASSIGNED_GROUP) continue;
    show.put(DEVICES, { ...device, groupId: UNASSIGNED_GROUP });
    note(`"${device.name}" is not in the imported fleet, and is now unconfigured`);
  }
  for (const device of devices) show.put(DEVICES, device);
  if (show.list(DEVICES).length > LIMITS.devices) {
    throw new RequestError("invalid", `a show holds at most ${LIMITS.devices} devices`, {
      hint: "Import into a new, empty saved show.",
    });
  }
  show.put(GROUPS, groups);
  return { device: devices.length, group: groups.length - 1, network: networks.length };
}

function importWledFiles(sources: Sources, show: ShowDraft, note: Note, selected?: string): number {
  // The selected one first, then the newest, in case not all have room.
  const files = sources.wledFiles.toSorted((a, b) =>
    Number(b.name === selected) - Number(a.name === selected) || b.savedAt - a.savedAt
  );
  return files.filter((file) => {
    if (show.get(PRESET_FILES, file.name) || show.list(PRESET_FILES).length < MAX_PRESET_FILES) {
      const select = file.name === selected;
      return unlessRefused(() => putPresetFile(show, { ...file, select }), note);
    }
    note(`Left out: ${file.name}, as a show holds ${MAX_PRESET_FILES} WLED presets files`);
  }).length;
}

export function unlessRefused<Result>(read: () => Result, note: Note): Result | undefined {
  try {
    return read();
  } catch (error) {
    noteRefusal(error, note);
  }
}

export function* stepsUnlessRefused<Result>(
  steps: Steps<Result>,
  note: Note,
): Steps<Result | undefined> {
  try {
    return yield* steps;
  } catch (error) {
    noteRefusal(error, note);
  }
}

function noteRefusal(error: unknown, note: Note): void {
  if (!(error instanceof RequestError)) throw error;
  note(`Left out: ${error.message}`);
}
