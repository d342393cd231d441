import * as v from "valibot";
import { RequestError } from "../base/errors.ts";
import {
  type CatalogEntries,
  type DeviceLists,
  type EffectEntry,
  entriesFromLists,
} from "./catalog.ts";

export interface ReleaseEntries extends CatalogEntries {
  readonly release: string;
}

export interface CatalogFile {
  readonly about: Readonly<Record<string, string>>;
  readonly versions: Readonly<Record<string, ReleaseEntries>>;
}

export interface CatalogUpdate {
  readonly file: CatalogFile;
  /** One line for each effect whose stays-in-step mark may be missing or out of date. */
  readonly review: readonly string[];
}

/** An id has to fit one byte of a radio packet. */
const LIST = v.pipe(v.array(v.string()), v.minLength(1), v.maxLength(256));
const MAX_METADATA_SECTIONS = 5;

/** Checks that the three answers have the shape that the metadata parser was written for. */
export function checkLists(given: Record<keyof DeviceLists, unknown>): DeviceLists {
  const list = (name: keyof DeviceLists): string[] => {
    const value = given[name];
    return v.is(LIST, value) ? value : stop(`${name} is not a list of 1 to 256 strings`);
  };
  const lists = { eff: list("eff"), fxdata: list("fxdata"), pal: list("pal") };
  const { eff, fxdata, pal } = lists;
  if (eff.length !== fxdata.length) {
    stop(`eff has ${eff.length} entries but fxdata has ${fxdata.length}; one may be cut short`);
  }
  if (eff[0] !== "Solid") stop(`eff starts with "${eff[0]}", not with "Solid"`);
  if (pal[0] !== "Default") stop(`pal starts with "${pal[0]}", not with "Default"`);
  const oddName = eff.findIndex((name) => name === "" || /[@;]/.test(name));
  if (oddName >= 0) stop(`eff has no plain name for effect ${oddName}: "${eff[oddName]}"`);
  const oddData = fxdata.findIndex((data) => data.split(";").length > MAX_METADATA_SECTIONS);
  if (oddData >= 0) {
    stop(`fxdata has too many sections for effect ${oddData}: "${fxdata[oddData]}"`);
  }
  return lists;
}

/** Adds or replaces the series that `release` belongs to. Marks follow effects by name. */
export function updateCatalog(
  file: CatalogFile,
  release: string,
  lists: DeviceLists,
): CatalogUpdate {
  const series = /^(0\.\d+|[1-9]\d*)\.\d/.exec(release)?.[1] ??
    stop(`"${release}" is not a WLED version such as 16.0.1`);
  const newest = Object.keys(file.versions).sort((a, b) => Number(a) - Number(b)).at(-1) ?? "";
  const known = (file.versions[series] ?? file.versions[newest])?.effects ?? [];
  const { effects, palettes } = entriesFromLists(lists);
  const earlier = ({ name }: EffectEntry): EffectEntry | undefined =>
    known.find((effect) => effect.name === name);
  const marked = effects.map((effect) => ({ ...effect, sync: earlier(effect)?.sync }));
  const gone = known.filter(({ name }) => !effects.some((effect) => effect.name === name));
  return {
    file: {
      ...file,
      versions: { ...file.versions, [series]: { release, effects: marked, palettes } },
    },
    review: [
      ...effects.flatMap((effect) => {
        const change = describeChange(effect, earlier(effect));
        return change ? [`${effect.id} ${effect.name}: ${change}`] : [];
      }),
      ...gone.map(({ id, name, sync }) => `${id} ${name}: gone${sync ? `, was ${sync}` : ""}`),
    ],
  };
}

/** One effect or palette a line, so that a new release gives a readable diff. */
export function formatCatalog(file: CatalogFile): string {
  const entry = /\{\n\s+"id":[^]*?\n\s+\}/g;
  return `${
    JSON.stringify(file, null, 2).replace(entry, (json) => JSON.stringify(JSON.parse(json)))
  }\n`;
}

function describeChange(effect: EffectEntry, earlier: EffectEntry | undefined): string | undefined {
  if (!earlier) return "new, not marked";
  const mark = earlier.sync ? `still marked ${earlier.sync}` : "not marked";
  if (earlier.id !== effect.id) return `moved from id ${earlier.id}, ${mark}`;
  return earlier.metadata === effect.metadata ? undefined : `its controls changed, ${mark}`;
}

function stop(problem: string): never {
  throw new RequestError("invalid", `The catalog was left as it is: ${problem}`);
}
