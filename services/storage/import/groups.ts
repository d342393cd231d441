import { MAX_GROUP } from "../../../protocol/constants.ts";
import { toInteger } from "../../base/lenient.ts";
import { isFields } from "../../scenes/parse/place.ts";
import { type Group, newGroup, UNCONFIGURED } from "../../state/fleet_records.ts";
import { nameOf, type Note } from "./values.ts";

/** Entries that the Python host drops when it loads a file. */
const DROPPED = /^(unconfigured|all wled devices)$/i;
/** Entries that never were an operator's group. */
const BUILT_IN = /^(unconfigured|all wled (devices|nodes)|all devices \(broadcast\))$/i;
/** The last two follow from the group's place and its devices. */
export const GROUP_MEMBERS = ["name", "dev_type", "static_group", "network_id"];

/**
 * A group's number is its position, and nodes and scenes know it by that number. So a built-in
 * entry in mid-list keeps its place, unless the devices were numbered without it.
 */
export function readGroups(
  entries: readonly unknown[],
  usedIds: ReadonlySet<number>,
  note: Note,
): Group[] {
  const stored = entries.map((entry) =>
    isFields(entry)
      ? newGroup(nameOf(entry.name, note), toInteger(entry.dev_type) ?? 0)
      : newGroup(nameOf(entry, note))
  );
  const isOperators = (group: Group | undefined): boolean =>
    group !== undefined && !BUILT_IN.test(group.name);
  const fits = (list: readonly Group[]): boolean =>
    [...usedIds].every((id) => id === 0 || isOperators(list[id]));
  const readings = [
    stored,
    stored.filter(({ name }) => !DROPPED.test(name)),
    [UNCONFIGURED, ...stored.filter(isOperators)],
  ];
  const [first, ...rest] = readings.find(fits) ?? stored;
  if (first && isOperators(first)) {
    note(`The group "${first.name}" was number 0, which is Unconfigured`);
  }
  const count = rest.findLastIndex((group, index) => isOperators(group) || usedIds.has(index + 1));
  const groups = rest.slice(0, count + 1);
  for (const { name } of groups.splice(MAX_GROUP)) {
    note(`The group "${name}" was left out: nodes know only ${MAX_GROUP} groups`);
  }
  return [
    UNCONFIGURED,
    ...groups.map((group, index) => {
      if (group.name !== "" && isOperators(group)) return group;
      const name = `Group ${index + 1}`;
      note(`The entry "${group.name}" is now "${name}", so that the groups keep their numbers`);
      return { ...group, name };
    }),
  ];
}
