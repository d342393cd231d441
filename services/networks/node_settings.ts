// A single node's radio settings, and its tie to a master.
import { AckStatus, ANY_GROUP, ConfigOption, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import { TaskFailure, type TaskSnapshot } from "../fleet/tasks.ts";
import { sendFailure } from "../radio/radios.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import { checkChips, listNames } from "./channels.ts";
import { macsOf, type NetworkDependencies, requireFreeGateway } from "./dependencies.ts";
import { devicesOn, NETWORKS, type RadioNetwork, requireNetwork } from "./network_records.ts";
import { RESTART_MS } from "./node_move.ts";
import { withBorrowedGateway } from "./borrowed_gateway.ts";

const ATTEMPTS = 4;

export async function readNodeRf(deps: NetworkDependencies, mac: string): Promise<RfConfig> {
  const device = deps.fleet.devices.get(mac);
  radioNetworkOf(deps, device);
  const answer = await deps.fleet.requests.ask(
    device,
    { op: "GET_RF_CONFIG", receiver: radioAddress(device) },
    { priority: "task", attempts: ATTEMPTS, mayStaySilent: true },
  );
  if (answer.ok && answer.reply.op === "RF_CONFIG_REPLY") return answer.reply.rf;
  throw sendFailure(answer.ok ? "no_reply" : answer.reason);
}

/**
 * Retunes one node and leaves it there, unpaired. Stock firmware acknowledges only a refusal, so
 * success is hearing the node on its new settings.
 */
export async function setNodeRf(
  deps: NetworkDependencies,
  mac: string,
  rf: RfConfig,
): Promise<void> {
  const device = deps.fleet.devices.get(mac);
  checkChips(rf, [device]);
  const connection = requireFreeGateway(deps, radioNetworkOf(deps, device));
  deps.requireLightsAllowed();
  const [home, receiver] = [await readNodeRf(deps, mac), radioAddress(device)];
  await withBorrowedGateway(deps, connection, async (borrowed) => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      await borrowed.tune(home);
      const answer = await borrowed.ask({ op: "RF_CONFIG", receiver, rf }, 1);
      if (answer?.op === "ACK" && answer.status !== AckStatus.OK) {
        throw new RequestError("invalid", `${device.name} refused the radio settings`, {
          extra: { ack_status: answer.status },
        });
      }
      await borrowed.pause(RESTART_MS);
      await borrowed.tune(rf);
      const identity = await borrowed.ask(
        { op: "DEVICES", receiver, groupId: ANY_GROUP },
        ATTEMPTS,
      );
      // Group 0 shows that it has restarted, also where the old settings can hear the new.
      if (identity?.op === "IDENTIFY_REPLY" && identity.groupId === UNASSIGNED_GROUP) return;
    }
    throw new RequestError("timeout", `${device.name} was not heard on its new settings`, {
      hint: "Run a channel scan to find it.",
    });
  });
}

/** Frees a network's nodes for another gateway: at their next boot, or with `forgetMaster` now. */
export function startClearingMaster(
  { fleet, repository }: NetworkDependencies,
  { networkId, forgetMaster }: { networkId: string; forgetMaster: boolean },
  source: Source,
): TaskSnapshot {
  const devices = devicesOn(repository, requireNetwork(repository, networkId).id);
  const meta = { network_id: networkId, total: devices.length, message: "Releasing the nodes" };
  return fleet.tasks.start("clear_master_persist", async ({ signal }) => {
    const configure = async (device: Device, option: number, value: number): Promise<boolean> => {
      const receiver = radioAddress(device);
      const request = { op: "CONFIG", receiver, option, data: [value, 0, 0, 0] } as const;
      return (await fleet.requests.acknowledged(device, request, { priority: "task", signal })).ok;
    };
    const skipped = devices.filter((device) => fleet.telemetry.presence(device) === "offline");
    const asked = devices.filter((device) => !skipped.includes(device));
    const outcomes = await Promise.all(
      asked.map(async (device) =>
        await configure(device, ConfigOption.PERSIST_MASTER, 0) &&
        (!forgetMaster || await configure(device, ConfigOption.FORGET_MASTER, 1))
      ),
    );
    const failed = asked.filter((_, index) => !outcomes[index]);
    const result = {
      ok: failed.length === 0,
      cleared: macsOf(asked.filter((_, index) => outcomes[index])),
      skipped: macsOf(skipped),
      failed: macsOf(failed),
      forget_master: forgetMaster,
    };
    if (result.ok || signal.aborted) return result;
    throw new TaskFailure(`${listNames(failed)} did not confirm`, result);
  }, { meta, source });
}

function radioNetworkOf({ repository }: NetworkDependencies, device: Device): RadioNetwork {
  const network = repository.get(NETWORKS, device.networkId);
  if (network?.kind === "rf") return network;
  throw new RequestError("invalid", `${device.name} is not on a radio network`);
}
