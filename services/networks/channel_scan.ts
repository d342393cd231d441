import { ANY_GROUP, BROADCAST } from "../../protocol/constants.ts";
import type { ReplyOf } from "../../protocol/replies.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import { TaskFailure, type TaskSnapshot } from "../fleet/tasks.ts";
import { type Device, DEVICES, newDevice } from "../state/fleet_records.ts";
import {
  channelsOf,
  checkChips,
  describeRf,
  listNames,
  type RadioChannel,
  type Region,
  requireChannel,
} from "./channels.ts";
import {
  announceRestarted,
  macsOf,
  type NetworkDependencies,
  requireFreeGateway,
} from "./dependencies.ts";
import { channelScanResult, type Hearing } from "./channel_scan_result.ts";
import { NETWORKS, radioNetworks } from "./network_records.ts";
import { NodeMove } from "./node_move.ts";
import { canHear } from "./radio_chips.ts";
import { gatewayMacJson } from "./rf_json.ts";
import { type BorrowedGateway, requireTunable, withBorrowedGateway } from "./borrowed_gateway.ts";

export interface ScanRequest {
  readonly gatewayMac: string;
  readonly region: Region;
  /** By default all of the region's. */
  readonly channelIds?: readonly number[];
  /** The least time spent on each channel. */
  readonly dwellMs: number;
}

/** A node that was heard where none of its kind belongs. */
export interface LostNode {
  readonly device: Device;
  /** An unknown one may be a neighbour's, and is fetched only when named. */
  readonly isKnown: boolean;
  readonly channel: RadioChannel;
}

type Identity = ReplyOf<"IDENTIFY_REPLY">;

const DRY_ROUNDS = 3;
const MOST_ROUNDS = 20;
const CONFIRM_ATTEMPTS = 3;

/** Looks for nodes on other channels, and brings them home. */
export class ChannelScan {
  /** By the MAC of the gateway that heard them: they may obey no other. */
  readonly #lost = new Map<string, readonly LostNode[]>();

  constructor(private readonly deps: NetworkDependencies) {}

  lostNear(gatewayMac: string | null): readonly LostNode[] {
    return this.#lost.get(gatewayMac ?? "") ?? [];
  }

  start({ gatewayMac, region, channelIds, dwellMs }: ScanRequest, source: Source): TaskSnapshot {
    const { fleet, gateways } = this.deps;
    fleet.tasks.requireIdle();
    const { connection, network } = gateways.require(gatewayMac);
    const channels = channelIds?.length
      ? [...new Set(channelIds)].map((id) => requireChannel(region, id))
      : channelsOf(region);
    if (network) requireFreeGateway(this.deps, network);
    else requireTunable(connection);
    const meta = { network_id: network?.id, ident_mac: connection.mac, total: channels.length };
    return fleet.tasks.start("channel_scan", async ({ signal, report }) => {
      const hearings: Hearing[] = [];
      const lost: LostNode[] = [];
      for (const [index, channel] of channels.entries()) {
        if (signal.aborted) break;
        const message = `Listening on ${describeRf(channel.rf)}`;
        const enter = (stage: string): void =>
          report({ ...meta, stage, index, channel_id: channel.id, message });
        enter("switch");
        const { nodes, rivals } = await withBorrowedGateway(
          this.deps,
          connection,
          async (borrowed) => {
            await borrowed.tune(channel.rf);
            enter("dwell");
            const nodes = await this.#listen(borrowed, dwellMs);
            enter("restore");
            return { nodes, rivals: [...borrowed.rivals] };
          },
        );
        lost.push(...nodes.flatMap((identity) => this.#ifLost(identity, channel) ?? []));
        hearings.push({ channel, macs: nodes.map(({ mac }) => mac), rivals });
      }
      this.#lost.set(connection.mac ?? "", lost);
      const isWhole = hearings.length === channels.length;
      return {
        ok: isWhole,
        error: isWhole ? null : "cancelled",
        ident_mac: connection.mac,
        gateway_id: gatewayMacJson(connection.mac),
        region,
        lost: lost.map(lostToJson),
        ...channelScanResult(hearings, (mac) => fleet.devices.find(mac)),
      };
    }, { meta, source });
  }

  /** Fetches nodes that the gateway's last scan found: those named, or else every known one. */
  bringHome(gatewayMac: string, macs: readonly string[], source: Source): TaskSnapshot {
    const { fleet, gateways, repository } = this.deps;
    fleet.tasks.requireIdle();
    const { connection, network } = gateways.require(gatewayMac);
    const chosen = this.lostNear(connection.mac).filter(({ device, isKnown }) =>
      macs.length > 0 ? macs.some((mac) => device.addr.endsWith(mac)) : isKnown
    );
    if (!network || chosen.length === 0) {
      throw new RequestError("invalid", "There is no lost node to bring home", {
        field: "macs",
        hint: "Run a channel scan with a network's gateway first.",
      });
    }
    requireFreeGateway(this.deps, network);
    const home = requireTunable(connection);
    checkChips(home, chosen.map(({ device }) => device));
    this.deps.requireLightsAllowed();
    const meta = { network_id: network.id, message: "Bringing nodes home" };
    return fleet.tasks.start("bring_home", async ({ signal, report }) => {
      const [arrived, stranded]: [Device[], Device[]] = [[], []];
      for (const [{ rf }, nodes] of Map.groupBy(chosen, ({ channel }) => channel)) {
        const move = new NodeMove(this.deps, {
          devices: nodes.map(({ device }) => device),
          from: { connection, rf },
          to: { connection, rf: home },
          signal,
          onProgress: (_, hold) => report({ ...meta, message: hold ?? meta.message }),
        });
        await move.run();
        arrived.push(...move.arrived);
        stranded.push(...move.pending);
      }
      repository.transact((transaction) => {
        for (const device of arrived) {
          const current = repository.get(DEVICES, device.addr) ?? device;
          transaction.put(DEVICES, { ...current, networkId: network.id });
        }
      });
      const left = this.lostNear(connection.mac).filter(({ device }) => !arrived.includes(device));
      this.#lost.set(connection.mac ?? "", left);
      await announceRestarted(this.deps, network.id, arrived);
      const result = { moved: macsOf(arrived), stranded: macsOf(stranded) };
      if (stranded.length === 0 || signal.aborted) return result;
      throw new TaskFailure(`${listNames(stranded)} did not come home. Scan again.`, result);
    }, { meta, source });
  }

  async #listen(borrowed: BorrowedGateway, dwellMs: number): Promise<Identity[]> {
    const { clock, fleet } = this.deps;
    const leaveAt = clock.now() + dwellMs;
    const found = new Map<string, Identity>();
    for (let round = 0, dryRounds = 0; round < MOST_ROUNDS && dryRounds < DRY_ROUNDS; round++) {
      const request = { op: "DEVICES", receiver: BROADCAST, groupId: ANY_GROUP } as const;
      dryRounds++;
      for (const [receiver, reply] of await borrowed.collect(request)) {
        if (reply.op !== "IDENTIFY_REPLY" || found.has(reply.mac)) continue;
        if (!reply.mac.endsWith(receiver)) continue;
        // Stock radios pass on corrupt frames, so a stranger must say the same twice.
        const again = fleet.devices.find(reply.mac)
          ? reply
          : await borrowed.ask({ ...request, receiver }, CONFIRM_ATTEMPTS);
        if (again?.op !== "IDENTIFY_REPLY" || again.mac !== reply.mac) continue;
        found.set(reply.mac, reply);
        dryRounds = 0;
      }
    }
    await borrowed.pause(Math.max(leaveAt - clock.now(), 0));
    return [...found.values()];
  }

  #ifLost({ mac, deviceType }: Identity, channel: RadioChannel): LostNode | undefined {
    const { repository, fleet } = this.deps;
    const known = fleet.devices.find(mac);
    const homes = known ? [repository.get(NETWORKS, known.networkId)] : radioNetworks(repository);
    if (homes.some((home) => home?.kind === "rf" && home.rf && canHear(home.rf, channel.rf))) {
      return;
    }
    const device = known ?? newDevice({ addr: mac, type: deviceType });
    return { device, isKnown: known !== undefined, channel };
  }
}

function lostToJson({ device, isKnown, channel }: LostNode): object {
  return { mac: device.addr, name: device.name, known: isKnown, channel_id: channel.id };
}
