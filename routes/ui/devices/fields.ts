import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { text } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";

export const NAME = v.pipe(text("name"), v.nonEmpty("Give it a name"));

/** The fields of the group picker: a group's uid, or "new" and a name. */
export const GROUP_CHOICE = { group: text("group"), groupName: v.optional(text("groupName"), "") };

/** Pages name a group by its uid, because someone may reorder the groups while a form is open. */
export function groupIdOf({ fleet }: Host, uid: string | undefined): number {
  const id = fleet.groups.list().findIndex((group) => group.uid === uid);
  if (id >= 0) return id;
  throw new RequestError("not_found", "That group no longer exists", { field: "group" });
}

/** Creates the group if a new one was asked for. */
export function chosenGroupId(host: Host, choice: { group: string; groupName: string }): number {
  if (choice.group !== "new") return groupIdOf(host, choice.group);
  if (choice.groupName === "") {
    throw new RequestError("invalid", "Give the new group a name", { field: "groupName" });
  }
  // Otherwise a refused move would leave the group behind.
  host.fleet.tasks.requireIdle();
  return host.fleet.groups.create(choice.groupName);
}
