import type { RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import { type TaskControl, TaskFailure, type TaskSnapshot } from "../fleet/tasks.ts";
import { type ChangeOutcome, channelChangeResult } from "./channel_change_result.ts";
import { checkChips, checkSeparation, describeRf, listNames } from "./channels.ts";
import type { Connection } from "./connection.ts";
import {
  announceRestarted,
  macsOf,
  type NetworkDependencies,
  requireFreeGateway,
} from "./dependencies.ts";
import { devicesOn, NETWORKS, radioNetworks, requireRadioNetwork } from "./network_records.ts";
import { NodeMove, reachable } from "./node_move.ts";
import { requireTunable, withBorrowedGateway } from "./borrowed_gateway.ts";
import { CHANNEL_CHANGES, type ChannelChange } from "./unfinished_work.ts";

export { CHANNEL_CHANGES, type ChannelChange };

export interface ChannelChangeRequest {
  readonly networkId: string;
  readonly to: RfConfig;
  /** Where the nodes are. By default where the gateway is. */
  readonly from?: RfConfig;
  /** By default all of the network's. */
  readonly macs?: readonly string[];
  readonly force?: boolean;
  readonly taskName?: string;
}

const TASK_NAME = "rf_migration";

/** Moves a network's nodes, verifies each on the new channel, and stores the gateway's last. */
export function startChannelChange(
  deps: NetworkDependencies,
  request: ChannelChangeRequest,
  source: Source,
): TaskSnapshot {
  const { repository, fleet } = deps;
  const { networkId, to, force = false } = request;
  fleet.tasks.requireIdle();
  const network = requireRadioNetwork(repository, networkId);
  const all = devicesOn(repository, networkId);
  checkSeparation(to, radioNetworks(repository).filter((other) => other !== network));
  checkChips(to, all);
  const connection = requireFreeGateway(deps, network);
  const devices = request.macs?.length ? request.macs.map((mac) => fleet.devices.get(mac)) : all;
  checkChips(to, devices);
  if (devices.length > 0) deps.requireLightsAllowed();
  const from = request.from ?? requireTunable(connection);
  const meta = { network_id: networkId, stage: "CHECK", message: "Checking that all nodes answer" };
  return fleet.tasks.start(request.taskName ?? TASK_NAME, async (control) => {
    const reached = await withBorrowedGateway(deps, connection, async (borrowed) => {
      await borrowed.tune(from);
      return await reachable(borrowed, devices);
    });
    const silent = devices.filter((device) => !reached.includes(device));
    const skipped = macsOf(silent);
    const unchanged = (error: string): object =>
      channelChangeResult({
        networkId,
        gatewayMac: connection.mac,
        stage: "pre-check",
        error,
        deviceCount: all.length,
        pushed: [],
        moved: [],
        skipped,
        stranded: [],
      });
    if (control.signal.aborted) return unchanged("cancelled");
    if (silent.length > 0 && !force) {
      const message =
        `Nothing was changed, because ${listNames(silent)} did not answer. Switch them on ` +
        "(they need firmware v0.1.5 or later), or choose to leave them behind.";
      throw new TaskFailure(message, unchanged(message));
    }
    const macs = macsOf(reached);
    const change = { networkId, from, to, macs, skipped, force, isTurningBack: false };
    repository.put(CHANNEL_CHANGES, change);
    return await carryOut(deps, change, { connection, control, wereReached: true });
  }, { meta, source });
}

/** Carries on with a change that a crash or a lost gateway broke off. */
export function resumeChannelChange(deps: NetworkDependencies, change: ChannelChange): void {
  const { repository, fleet } = deps;
  const network = requireRadioNetwork(repository, change.networkId);
  const connection = requireFreeGateway(deps, network);
  fleet.tasks.start(
    TASK_NAME,
    (control) => carryOut(deps, change, { connection, control, wereReached: false }),
    { meta: { network_id: network.id, stage: "RESUME", message: "Resuming" }, source: "host" },
  );
}

interface Run {
  readonly connection: Connection;
  readonly control: TaskControl;
  readonly wereReached: boolean;
}

async function carryOut(
  deps: NetworkDependencies,
  change: ChannelChange,
  run: Run,
): Promise<object> {
  const { repository } = deps;
  const { networkId, skipped, isTurningBack } = change;
  const move = await moveNodes(deps, change, run);
  const isWanted = move.pending.length === 0 || (change.force && !run.control.signal.aborted);
  if (!isTurningBack && !isWanted) {
    const back = { ...change, isTurningBack: true };
    repository.put(CHANNEL_CHANGES, back);
    return await carryOut(deps, back, { ...run, wereReached: false });
  }
  let isStored = true;
  if (!isTurningBack) {
    run.control.report({ network_id: networkId, stage: "GATEWAY", message: "Storing the channel" });
    isStored = await moveGateway(deps, run.connection, change.to);
    const network = repository.get(NETWORKS, networkId);
    if (network?.kind === "rf") repository.put(NETWORKS, { ...network, rf: change.to });
  }
  repository.transact((transaction) => transaction.delete(CHANNEL_CHANGES, networkId));
  await announceRestarted(deps, networkId, move.arrived);
  const stranded = macsOf(move.pending);
  const moved = isTurningBack ? [] : macsOf(move.arrived);
  const result = (stage: ChangeOutcome["stage"], error?: string): object =>
    channelChangeResult({
      networkId,
      gatewayMac: run.connection.mac,
      stage,
      error,
      deviceCount: devicesOn(repository, networkId).length,
      pushed: change.macs,
      moved,
      skipped,
      stranded,
    });
  if (!isStored) {
    const message = "The nodes have moved, but the gateway could not store the channel. It has " +
      "followed them until it loses power. Replace it.";
    throw new TaskFailure(message, result("gateway-migration", message));
  }
  if (!isTurningBack) return result("done");
  if (run.control.signal.aborted && stranded.length === 0) {
    return result("verification", "cancelled");
  }
  const lost = stranded.length > 0
    ? ` ${listNames(move.pending)} answered on neither channel: a channel scan will find them.`
    : "";
  const message = `Not every node reached ${
    describeRf(change.to)
  }, so the network stays where it was.${lost}`;
  throw new TaskFailure(message, result("verification", message));
}

/** Returns whether the gateway stored the settings. If not, it still follows its nodes for now. */
function moveGateway(
  deps: NetworkDependencies,
  connection: Connection,
  rf: RfConfig,
): Promise<boolean> {
  return withBorrowedGateway(deps, connection, async (borrowed) => {
    try {
      await borrowed.moveHome(rf, { persist: true });
      return true;
    } catch (error) {
      if (!(error instanceof RequestError && error.kind === "invalid")) throw error;
      await borrowed.moveHome(rf, { persist: false });
      return false;
    }
  });
}

async function moveNodes(
  deps: NetworkDependencies,
  change: ChannelChange,
  { connection, control, wereReached }: Run,
): Promise<NodeMove> {
  const { networkId: network_id, isTurningBack } = change;
  const [from, to] = isTurningBack ? [change.to, change.from] : [change.from, change.to];
  const devices = deps.fleet.devices.findAll(change.macs);
  const step = isTurningBack ? "TURN_BACK" : "MOVE";
  const message = `${isTurningBack ? "Going back" : "Moving"} to ${describeRf(to)}`;
  const onProgress = (index: number, hold?: string): void =>
    control.report({
      network_id,
      stage: step,
      message: hold ?? message,
      index,
      total: devices.length,
    });
  onProgress(0);
  const move = new NodeMove(deps, {
    devices,
    from: { connection, rf: from },
    to: { connection, rf: to },
    wereReached,
    // Cancelling turns the change back, and the way back cannot be cancelled.
    signal: isTurningBack ? undefined : control.signal,
    onProgress,
  });
  await move.run();
  return move;
}
