import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import { TaskFailure, type TaskSnapshot } from "../fleet/tasks.ts";
import { type Device, DEVICES } from "../state/fleet_records.ts";
import { checkChips, listNames } from "./channels.ts";
import {
  announceRestarted,
  macsOf,
  type NetworkDependencies,
  requireFreeGateway,
} from "./dependencies.ts";
import { radioNetworks, requireRadioNetwork } from "./network_records.ts";
import { NodeMove } from "./node_move.ts";
import { requireTunable } from "./borrowed_gateway.ts";

export const OFFLINE_MODES = ["block", "skip", "force"] as const;

export interface GroupTransferRequest {
  readonly groupIds: readonly number[];
  readonly targetNetworkId: string;
  /** With offline nodes: refuse, leave them where they are, or try them anyway. */
  readonly offlineMode: typeof OFFLINE_MODES[number];
}

/** Moves the radio nodes of some groups to another gateway. Wired and WiFi lights stay. */
export function startGroupTransfer(
  deps: NetworkDependencies,
  { groupIds, targetNetworkId, offlineMode }: GroupTransferRequest,
  source: Source,
): TaskSnapshot {
  const { repository, fleet } = deps;
  fleet.tasks.requireIdle();
  const target = requireRadioNetwork(repository, targetNetworkId);
  for (const id of groupIds) fleet.groups.get(id, "group_ids");
  const origins = radioNetworks(repository).filter((network) => network !== target);
  const members = fleet.devices.list().filter(({ groupId, networkId }) =>
    groupIds.includes(groupId) && origins.some(({ id }) => id === networkId)
  );
  const offline = members.filter((device) => fleet.telemetry.presence(device) === "offline");
  if (offlineMode === "block" && offline.length > 0) {
    throw new RequestError("invalid", `Offline, and so out of reach: ${listNames(offline)}`, {
      field: "offline_mode",
      hint: "Switch them on, or choose to skip them.",
      extra: { detail: { code: "offline_block", offline_macs: macsOf(offline) } },
    });
  }
  const skipped = offlineMode === "skip" ? offline : [];
  const movers = members.filter((device) => !skipped.includes(device));
  const receiving = requireFreeGateway(deps, target);
  const rf = requireTunable(receiving);
  checkChips(rf, movers);
  if (movers.length > 0) deps.requireLightsAllowed();
  const legs = origins.flatMap((origin) => {
    const devices = movers.filter(({ networkId }) => networkId === origin.id);
    return devices.length > 0 ? [{ sending: requireFreeGateway(deps, origin), devices }] : [];
  });
  const meta = { network_id: target.id, total: movers.length, message: `Moving to ${target.name}` };
  return fleet.tasks.start("migrate_groups_to_network", async ({ signal, report }) => {
    const [arrived, stranded]: [Device[], Device[]] = [[], []];
    for (const { sending, devices } of legs) {
      const move = new NodeMove(deps, {
        devices,
        from: { connection: sending, rf: requireTunable(sending) },
        to: { connection: receiving, rf },
        signal,
        onProgress: (count, hold) =>
          report({ ...meta, index: arrived.length + count, message: hold ?? meta.message }),
      });
      try {
        await move.run();
      } finally {
        repository.transact((transaction) => {
          for (const device of fleet.devices.findAll(macsOf(move.arrived))) {
            transaction.put(DEVICES, { ...device, networkId: target.id });
          }
        });
        await announceRestarted(deps, target.id, move.arrived);
      }
      arrived.push(...move.arrived);
      stranded.push(...move.pending);
    }
    const result = {
      ok: arrived.length === movers.length,
      moved: macsOf(arrived),
      skipped: macsOf(skipped),
      failed: macsOf(stranded),
      stranded: macsOf(stranded),
    };
    if (stranded.length === 0 || signal.aborted) return result;
    throw new TaskFailure(`${listNames(stranded)} did not reach ${target.name}`, result);
  }, { meta, source });
}
