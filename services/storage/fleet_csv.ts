import { CsvError, parse } from "csv-parse/sync";
import { stringify } from "csv-stringify/sync";
import { MAX_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { toAddress, toInteger } from "../base/lenient.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText, requireKnownEncoding } from "../base/text_file.ts";
import type { Device, Group } from "../state/fleet_records.ts";

const MAX_FILE_BYTES = 2 ** 20;
/** Lines with something in them. A cell may have several. */
const MAX_LINES = 2 * LIMITS.devices;
const MAX_COLUMNS = 16_384;
const DELIMITERS = [",", ";", "\t", "|"];
/** Headings without case, spaces and punctuation, the preferred one first. */
const HEADINGS = {
  address: ["address", "addr", "mac", "macaddress", "macaddr", "adresse"],
  name: ["name", "devicename", "gatename", "device", "gate", "label"],
  group: ["group", "groupname", "gruppe", "groupid", "groupnumber"],
} as const;
/** A spreadsheet runs a cell that starts like this, so it is written behind an apostrophe. */
const FORMULA = /^'*[=+\-@\t\r＝＋－＠]/;

export interface FleetRow {
  readonly addr: string;
  readonly name: string;
  readonly group: string;
  readonly type: string;
  readonly online: boolean;
  readonly batteryVolts: number | undefined;
  readonly signalDbm: number | undefined;
}

export interface FleetChanges {
  /** Names of groups to add after the existing ones. */
  readonly newGroups: readonly string[];
  readonly devices: readonly Pick<Device, "addr" | "name" | "groupId">[];
  /** Addresses in the file that no known device has. */
  readonly unknown: readonly string[];
}

interface Line {
  readonly number: number;
  readonly address: string;
  readonly name: string;
  readonly group: string;
}

export function formatFleetCsv(rows: readonly FleetRow[]): string {
  const asText = (text: string): string => FORMULA.test(text) ? `'${text}` : text;
  return stringify(
    rows.map((row) => [
      // Without colons a spreadsheet takes an address such as 1234E0001000 for a number.
      row.addr.replace(/(..)\B/g, "$1:"),
      asText(row.name),
      asText(row.group),
      row.type,
      row.online ? "yes" : "no",
      row.batteryVolts?.toFixed(2),
      row.signalDbm,
    ]),
    {
      bom: true,
      header: true,
      columns: ["address", "name", "group", "type", "online", "battery_v", "signal_dbm"],
      record_delimiter: "windows",
      quoted_match: /[;\t\r\n]/,
    },
  );
}

/** What a sheet of names and groups would change. An empty cell changes nothing. */
export function readFleetCsv(
  bytes: Uint8Array,
  fleet: { readonly devices: readonly Device[]; readonly groups: readonly Group[] },
): FleetChanges {
  if (bytes.length > MAX_FILE_BYTES) {
    throw new RequestError("too_large", `The file is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`, {
      field: "file",
      hint: "Check that it is the right file, and save only the sheet of devices as CSV.",
    });
  }
  requireKnownEncoding(bytes, "The file");
  const groupNames = fleet.groups.map(({ name }) => name);
  const keys = new Map<string, string>();
  const lineOf = new Map<string, number>();
  const devices: FleetChanges["devices"][number][] = [];
  const unknown: string[] = [];
  for (const line of readLines(decodeText(bytes))) {
    if (line.address === "") throw refusal(line.number, "the address is missing");
    const address = toAddress(line.address.replace(/^'/, ""));
    if (!address) throw refusal(line.number, `"${line.address.slice(0, 40)}" is not an address`);
    if (Math.max(line.name.length, line.group.length) > LIMITS.nameLength) {
      throw refusal(line.number, `a name is longer than ${LIMITS.nameLength} characters`);
    }
    const [device, twin] = fleet.devices.filter(({ addr }) => addr.endsWith(address));
    if (twin) throw refusal(line.number, `${address} fits two devices; give all twelve digits`);
    if (!device) {
      unknown.push(address);
      continue;
    }
    const earlier = lineOf.get(device.addr);
    if (earlier) throw refusal(line.number, `${address} is also on line ${earlier}`);
    lineOf.set(device.addr, line.number);
    const name = line.name || device.name;
    const groupId = groupFor(line, device, groupNames, fleet.groups.length, keys);
    if (name !== device.name || groupId !== device.groupId) {
      devices.push({ addr: device.addr, name, groupId });
    }
  }
  return { newGroups: groupNames.slice(fleet.groups.length), devices, unknown };
}

/** Finds the group by its name or its number, or else adds it to `names`. `keys` keeps their comparable forms. */
function groupFor(
  line: Line,
  device: Device,
  names: string[],
  existingCount: number,
  keys: Map<string, string>,
): number {
  const wanted = comparable(line.group);
  const isWanted = (name = ""): boolean =>
    (keys.get(name) ?? keys.set(name, comparable(name)).get(name)) === wanted;
  if (line.group === "" || isWanted(names[device.groupId])) return device.groupId;
  if (names.includes(line.group)) return names.indexOf(line.group);
  if (names.some(isWanted)) return names.findIndex(isWanted);
  const id = toInteger(line.group);
  if (id !== undefined) {
    if (id >= 0 && id < existingCount) return id;
    throw refusal(line.number, `there is no group number ${id}; give a new group a name`);
  }
  if (names.length > MAX_GROUP) throw refusal(line.number, `there are ${MAX_GROUP} groups already`);
  return names.push(line.group) - 1;
}

/** Finds the separator and the heading row, which may stand below a title. */
function readLines(text: string): Line[] {
  const textLines = text.split("\n", 20);
  for (const [index, textLine] of textLines.entries()) {
    for (const delimiter of DELIMITERS) {
      const headings = textLine.split(delimiter, MAX_COLUMNS)
        .map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ""));
      const [address = -1, name = -1, group = -1] = Object.values(HEADINGS).map((spellings) =>
        spellings.map((spelling) => headings.indexOf(spelling)).find((column) => column >= 0)
      );
      if (address < 0 || name < 0 && group < 0) continue;
      return readRows(text, delimiter, index + 2).map(({ record, info }) => {
        if (record.slice(headings.length).some((cell) => cell.trim() !== "")) {
          throw refusal(info.lines, `too many cells; put a name with "${delimiter}" in quotes`);
        }
        const cell = (column: number): string => fromCell(record[column] ?? "");
        return { number: info.lines, address: cell(address), name: cell(name), group: cell(group) };
      });
    }
  }
  throw new RequestError("invalid", "The file has no row of headings that RaceLink knows", {
    field: "file",
    hint: 'Save it as CSV with an "address" column, and a "name" or "group" column.',
  });
}

type Row = { record: string[]; info: { lines: number } };

function readRows(text: string, delimiter: string, firstLine: number): Row[] {
  try {
    const rows = parse(withoutEmptyRows(text, delimiter), {
      delimiter,
      from_line: firstLine,
      to: LIMITS.devices + 1,
      info: true,
      ltrim: delimiter !== "\t",
      relax_quotes: true,
      skip_empty_lines: true,
      relax_column_count: true,
      skip_records_with_empty_values: true,
    }) as unknown as Row[];
    if (rows.length <= LIMITS.devices) return rows;
    throw new RequestError("too_large", `The file has more than ${LIMITS.devices} rows`);
  } catch (error) {
    if (error instanceof CsvError) throw refusal(Number(error.lines), "a quote is not closed");
    throw error;
  }
}

/**
 * The parser makes an error object for each row of another length, which is slow. So rows with
 * nothing in them become blank lines, which keep the numbering, and the others are counted first.
 */
function withoutEmptyRows(text: string, delimiter: string): string {
  const content = new RegExp(`[^\\s${delimiter}]`);
  let filled = 0;
  return text.replace(/[^\n]+/g, (line) => {
    if (!content.test(line.replaceAll('""', ""))) return "";
    if (++filled <= MAX_LINES) return line;
    throw new RequestError("too_large", `The file has more than ${LIMITS.devices} rows`);
  }).trimEnd();
}

function comparable(name: string): string {
  return name.normalize("NFKC").toLowerCase();
}

function fromCell(cell: string): string {
  const text = cell.trim();
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

function refusal(line: number, problem: string): RequestError {
  return new RequestError("invalid", `Line ${line}: ${problem}`, {
    field: "file",
    hint: "Nothing was changed. Correct the file and import it again.",
  });
}
