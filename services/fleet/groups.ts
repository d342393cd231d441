import { MAX_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import type { GroupMapping } from "../scenes/renumber.ts";
import type { SceneLibrary } from "../scenes/scene_library.ts";
import { type Device, type Group, GROUPS, newGroup } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Devices } from "./devices.ts";
import type { Pairing } from "./pairing.ts";

export interface GroupsDeps {
  readonly repository: Repository;
  readonly devices: Devices;
  readonly pairing: Pairing;
  readonly scenes: SceneLibrary;
}

export interface Renumbering {
  /** The devices whose group number changed, as they were before. */
  readonly devices: readonly Device[];
  readonly sceneCount: number;
  /** New ids by old id. */
  readonly mapping: readonly number[];
}

export class Groups {
  constructor(private readonly deps: GroupsDeps) {}

  /** A group's id is its index. */
  list(): readonly Group[] {
    return this.deps.repository.setting(GROUPS);
  }

  /** Throws unless the group exists. `field` names the input that gave the id. */
  get(id: number, field = "id"): Group {
    const group = this.list()[id];
    if (group) return group;
    throw new RequestError("invalid", "invalid group id", {
      field,
      hint: `Groups go from 0 to ${this.list().length - 1}. Create the group first.`,
    });
  }

  members(id: number): Device[] {
    return this.deps.devices.list().filter(({ groupId }) => groupId === id);
  }

  /** Returns the new group's id. */
  create(name: string, deviceType = 0): number {
    const groups = this.list();
    if (name.trim() === "") {
      throw new RequestError("invalid", "name required", {
        field: "name",
        hint: "Give the group a name.",
      });
    }
    if (groups.length > MAX_GROUP) {
      throw new RequestError("invalid", `There can be at most ${MAX_GROUP} groups`, {
        hint: "Delete one that is no longer used.",
      });
    }
    this.deps.repository.put(GROUPS, [...groups, newGroup(name.trim(), deviceType)]);
    return groups.length;
  }

  /** An empty name changes nothing. */
  rename(id: number, name: string): void {
    const group = this.#editable(id);
    this.deps.repository.put(
      GROUPS,
      this.list().with(id, { ...group, name: name.trim() || group.name }),
    );
  }

  /** Its devices go to group 0, and the later groups move up. */
  delete(id: number): Renumbering {
    this.#editable(id);
    return this.#arrange([...this.list().keys()].filter((other) => other !== id), true);
  }

  /** `order` lists every present id, 0 first. */
  reorder(order: readonly number[], carrySceneReferences = true): Renumbering {
    const count = this.list().length;
    const isPermutation = order.length === count && new Set(order).size === count &&
      order.every((id) => id < count);
    if (!isPermutation || order[0] !== UNASSIGNED_GROUP) {
      throw new RequestError("invalid", "order must list every group id once, 0 first", {
        field: "order",
        hint: `Use the ids 0 to ${count - 1}.`,
      });
    }
    return this.#arrange(order, carrySceneReferences);
  }

  #editable(id: number): Group {
    if (id !== UNASSIGNED_GROUP) return this.get(id);
    throw new RequestError("invalid", "static group", {
      field: "id",
      hint: "Group 0 holds the unconfigured devices and cannot be changed.",
    });
  }

  /** Stores the new order, then tells the nodes. One that is off is told when it returns. */
  #arrange(order: readonly number[], carrySceneReferences: boolean): Renumbering {
    const { repository, devices, scenes, pairing } = this.deps;
    const before = this.list();
    const mapping = before.map((_, id) => Math.max(order.indexOf(id), UNASSIGNED_GROUP));
    const newId: GroupMapping = (id) => mapping[id] ?? id - (before.length - order.length);
    const movers = devices.list().filter(({ groupId }) => newId(groupId) !== groupId);
    const sceneCount = repository.transact((transaction) => {
      transaction.put(GROUPS, order.flatMap((id) => before[id] ?? []));
      for (const { addr, groupId } of movers) {
        devices.change(transaction, { addr, groupId: newId(groupId) });
      }
      return carrySceneReferences ? scenes.renumberScenes(transaction, newId) : 0;
    });
    pairing.assignSoon(movers);
    return { devices: movers, sceneCount, mapping };
  }
}
