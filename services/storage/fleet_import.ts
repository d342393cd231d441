import type { Fleet } from "../fleet/fleet.ts";
import { GROUPS, newGroup } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { FleetChanges } from "./fleet_csv.ts";

/** Stores a sheet's names and groups in one transaction, then tells the nodes that moved. */
export async function importFleetCsv(
  bytes: Uint8Array,
  { fleet, repository }: { fleet: Fleet; repository: Repository },
): Promise<FleetChanges> {
  const { readFleetCsv } = await import("./fleet_csv.ts");
  const groups = fleet.groups.list();
  const changes = readFleetCsv(bytes, { devices: fleet.devices.list(), groups });
  const movers = changes.devices
    .filter(({ addr, groupId }) => fleet.devices.get(addr).groupId !== groupId);
  repository.transact((transaction) => {
    transaction.put(GROUPS, [...groups, ...changes.newGroups.map((name) => newGroup(name))]);
    for (const change of changes.devices) fleet.devices.change(transaction, change);
  });
  // A node that does not answer stays marked as waiting, and is told when it is next heard.
  for (const { addr } of movers) {
    fleet.pairing.assign(fleet.devices.get(addr), { priority: "task" });
  }
  return changes;
}
