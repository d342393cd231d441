// Finds few packets that give every cell what it should have: at most one broadcast, then at most
// one packet for each group, then packets to single nodes. A later packet corrects an earlier one.
import { ANY_GROUP } from "../../../protocol/constants.ts";
import { radioAddress } from "../../state/fleet_records.ts";
import { type Destination, toGroup } from "../packets.ts";
import type { Cell } from "./cells.ts";

/** What a packet would do to a cell. `wrong` can be corrected afterwards; `forbidden` cannot. */
export type Outcome = "right" | "wrong" | "ignored" | "forbidden";

export interface Goal<Item> {
  /** The cells that need a packet even if no other packet disturbs them. */
  readonly needy: ReadonlySet<Cell>;
  readonly broadcasts: readonly Item[];
  /** Of two equally short ways, take the broadcast. */
  readonly prefersBroadcast: boolean;
  /** What sets a cell right. Asked only of needy cells and of those that can go `wrong`. */
  itemFor(cell: Cell): Item;
  outcome(item: Item, cell: Cell): Outcome;
}

export interface Sending<Item> {
  readonly destination: Destination;
  readonly item: Item;
  /** Every cell that the destination takes in. */
  readonly reaches: readonly Cell[];
}

export function fewestSendings<Item>(cells: readonly Cell[], goal: Goal<Item>): Sending<Item>[] {
  if (goal.needy.size === 0) return [];
  const byGroup = (needy: ReadonlySet<Cell>): Sending<Item>[] => {
    if (needy.size === 0) return [];
    const rest = { ...goal, needy };
    return [...Map.groupBy(cells, ({ groupId }) => groupId)]
      .flatMap(([id, members]) => fewestInGroup(id, members, rest));
  };
  const withBroadcast = goal.broadcasts.flatMap((item) => {
    const needy = needyAfter(item, cells, goal);
    return needy
      ? [[{ destination: toGroup(ANY_GROUP), item, reaches: cells }, ...byGroup(needy)]]
      : [];
  });
  const single = goal.prefersBroadcast && withBroadcast.find(({ length }) => length === 1);
  if (single) return single;
  const without = byGroup(goal.needy);
  return shortest(
    goal.prefersBroadcast ? [...withBroadcast, without] : [without, ...withBroadcast],
  );
}

function fewestInGroup<Item>(
  id: number,
  members: readonly Cell[],
  goal: Goal<Item>,
): Sending<Item>[] {
  const needy = members.filter((cell) => goal.needy.has(cell));
  if (needy.length === 0) return [];
  const singly = (cells: Iterable<Cell>): Sending<Item>[] =>
    [...cells].flatMap((cell) =>
      cell.devices.map((device) => ({
        destination: { receiver: radioAddress(device), groupId: cell.avoidsGroup ? ANY_GROUP : id },
        item: goal.itemFor(cell),
        reaches: [cell],
      }))
    );
  if (needy.every((cell) => cell.avoidsGroup)) return singly(needy);
  const together = [...new Set(needy.map((cell) => goal.itemFor(cell)))].flatMap((item) => {
    const left = needyAfter(item, members, goal);
    return left ? [[{ destination: toGroup(id), item, reaches: members }, ...singly(left)]] : [];
  });
  if (members[0]?.devices.length === 0) return shortest(together);
  if (needy.every((cell) => cell.isSingledOut)) return shortest([singly(needy), ...together]);
  return together.find(({ length }) => length === 1) ?? shortest([...together, singly(needy)]);
}

/** Undefined if the item must not be sent to these cells. */
function needyAfter<Item>(
  item: Item,
  cells: readonly Cell[],
  goal: Goal<Item>,
): Set<Cell> | undefined {
  const needy = new Set<Cell>();
  for (const cell of cells) {
    const outcome = goal.outcome(item, cell);
    if (outcome === "forbidden") return undefined;
    if (outcome === "wrong" || (outcome === "ignored" && goal.needy.has(cell))) needy.add(cell);
  }
  return needy;
}

/** The first of the shortest. */
function shortest<Item>(ways: readonly Sending<Item>[][]): Sending<Item>[] {
  return ways.reduce((best, way) => way.length < best.length ? way : best);
}

/** The few items that most cells want: the only ones worth trying as a broadcast. */
export function commonest<Item>(items: Iterable<Item>): Item[] {
  return [...Map.groupBy(items, (item) => item)]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, 3)
    .map(([item]) => item);
}
