import { DEFAULT_RF } from "../../../protocol/rf.ts";
import type { Host } from "../../../services/host.ts";
import type { Binding } from "../../../services/networks/bindings.ts";
import {
  channelOf,
  channelsOf,
  clashesWith,
  describeRf,
  REGIONS,
} from "../../../services/networks/channels.ts";
import { tokenOf } from "../../../services/networks/gateway_choices.ts";
import { devicesOn, radioNetworks } from "../../../services/networks/network_records.ts";
import type { NetworkStatus } from "../../../services/networks/networks.ts";
import { rulesFor } from "../../../services/radio/sub_bands.ts";
import { gatewayMacJson } from "../../api/network_json.ts";

const TASK_TITLES: Readonly<Record<string, string>> = {
  rf_migration: "Channel change",
  onboarding_case_b: "Channel change",
  onboarding_case_c: "Following the nodes",
  channel_scan: "Channel scan",
  bring_home: "Bringing nodes home",
  migrate_groups_to_network: "Moving groups",
  clear_master_persist: "Releasing the nodes",
};

export function gatewaysView({ gateways }: Host): object {
  const { ready, last_error: error } = gateways.snapshot();
  return {
    ready,
    // A question about a new gateway has a card of its own.
    problem: error?.fault === "unbound" ? undefined : error?.reason,
    canStopWaiting: ready && error?.fault === "lost",
    gateways: gateways.bindings.list().map(({ connection, network, state }) => ({
      port: connection.port,
      mac: gatewayMacJson(connection.mac),
      name: network?.name ?? "No network",
      state,
      channel: describeRf(connection.rf ?? DEFAULT_RF),
      isFixed: connection.rf === null,
    })),
  };
}

export function questionsView(host: Host): object {
  const changing = host.networks.list().filter(({ isChangingChannel }) => isChangingChannel);
  const open = host.gateways.bindings.list().filter(({ question, network, connection }) =>
    question && !connection.isAway && !changing.some((each) => each.network.id === network?.id)
  );
  return {
    questions: open.map((binding) => ({
      mac: binding.connection.mac,
      text: binding.question,
      isConflict: binding.state === "conflict",
      token: tokenOf(binding),
      orphans: radioNetworks(host.repository)
        .filter(({ id }) => !host.gateways.bindings.connectionOf(id)),
    })),
  };
}

export function networksView(host: Host): object {
  const statuses = host.networks.list();
  const task = host.fleet.tasks.latest;
  const title = task && TASK_TITLES[task.name];
  return {
    task: title ? { ...task, title } : undefined,
    isBusy: host.fleet.tasks.isBusy,
    hasSeveralRadios: radioNetworks(host.repository).length > 1,
    networks: statuses.map((status) => networkRow(host, status)),
  };
}

function networkRow(host: Host, status: NetworkStatus): object {
  const { network, binding } = status;
  const isFree = ({ network: own }: Binding): boolean =>
    !own || devicesOn(host.repository, own.id).length === 0;
  return {
    ...status,
    channel: network.kind === "rf" && network.rf ? describeRf(network.rf) : "Not known yet",
    gatewayMac: network.kind === "rf" ? gatewayMacJson(network.gatewayMac) : null,
    sharedWith: network.kind === "rf" && network.rf && rulesFor(network.rf).sharedWith,
    canTune: Boolean(binding?.connection.rf),
    lost: host.networks.scan.lostNear(binding?.connection.mac ?? null),
    spares: network.kind === "rf" && !status.isLive
      ? host.gateways.bindings.list().filter(isFree).map(({ connection }) => connection)
      : [],
  };
}

/** Every channel, for a list to choose from. Those too near another network cannot be chosen. */
export function channelChoices({ repository }: Host, networkId?: string): object[] {
  const networks = radioNetworks(repository);
  const own = networks.find(({ id }) => id === networkId)?.rf;
  const current = own ? channelOf(own) : undefined;
  const others = networks.filter(({ id }) => id !== networkId);
  return REGIONS.map((region) => ({
    region,
    channels: channelsOf(region).map(({ id, rf, dutyPercent }) => ({
      id,
      megahertz: rf.freqHz / 1e6,
      kilohertz: rf.bwKhzX10 / 10,
      dutyPercent,
      breaksRules: rulesFor(rf).warnings.length > 0,
      takenBy: clashesWith(rf, others)[0]?.name,
      isCurrent: current?.region === region && current.id === id,
    })),
  }));
}

/** What every page should say about the networks, beyond there being no gateway at all. */
export function networkWarnings({ networks, gateways }: Host): string[] {
  const statuses = networks.list();
  const { ready } = gateways.snapshot();
  const warnings = statuses.flatMap((status) => {
    const { network: { name, kind }, isLive, deviceCount, binding, rivals } = status;
    if (status.isChangingChannel) return `${name} is changing channel.`;
    if (!isLive && deviceCount > 0 && (ready || kind === "ethernet")) {
      return `${name} is not connected, so its lights get no commands.`;
    }
    if (binding?.state === "conflict" && !binding.connection.isAway) {
      return `The gateway of ${name} is not tuned as its network is stored.`;
    }
    return rivals.length > 0 ? `Another master is on the channel of ${name}.` : [];
  });
  const hasNewGateway = ready && gateways.bindings.list().some(({ state }) => state === "unbound");
  return hasNewGateway ? [...warnings, "A new gateway is waiting for a network."] : warnings;
}
