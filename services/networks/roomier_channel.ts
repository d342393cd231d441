import type { RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import type { TaskSnapshot } from "../fleet/tasks.ts";
import { rulesFor } from "../radio/sub_bands.ts";
import { startChannelChange } from "./channel_change.ts";
import { channelsOf, clashesWith, regionOf } from "./channels.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { radioNetworks, requireRadioNetwork } from "./network_records.ts";

export interface RoomierChannel {
  readonly networkId: string;
  readonly rf: RfConfig;
  readonly dutyPercent: number;
  readonly sharedWith: string | undefined;
}

/** The free channel of its region that would give a network the most airtime, if any gives more. */
export function roomierChannel(
  { repository, radios }: Pick<NetworkDependencies, "repository" | "radios">,
  networkId: string,
): RoomierChannel | undefined {
  const networks = radioNetworks(repository);
  const own = networks.find(({ id }) => id === networkId)?.rf;
  // A limit that the operator set would follow the network there.
  if (!own || radios.chosenDutyLimit(networkId) !== undefined) return undefined;
  const others = networks.filter(({ id }) => id !== networkId);
  const offers = channelsOf(regionOf(own)).flatMap((channel): RoomierChannel[] => {
    // Its own spreading factor and power were chosen for its range, so they stay where they may.
    const rf = [{ ...own, freqHz: channel.rf.freqHz }, { ...channel.rf, syncWord: own.syncWord }]
      .find((each) => rulesFor(each).warnings.length === 0);
    if (!rf || clashesWith(rf, others).length > 0) return [];
    const { dutyPercent, sharedWith } = rulesFor(rf);
    return [{ networkId, rf, dutyPercent: dutyPercent ?? 100, sharedWith }];
  });
  const [best] = offers.sort((a, b) => b.dutyPercent - a.dutyPercent);
  return best && best.dutyPercent > radios.dutyPercentOf(networkId) ? best : undefined;
}

export function moveToRoomierChannel(
  deps: NetworkDependencies,
  networkId: string,
  source: Source,
): TaskSnapshot {
  const { name } = requireRadioNetwork(deps.repository, networkId);
  const offer = roomierChannel(deps, networkId);
  if (offer) return startChannelChange(deps, { networkId, to: offer.rf }, source);
  throw new RequestError("invalid", `No free channel would give ${name} more airtime`, {
    hint: deps.radios.chosenDutyLimit(networkId) === undefined
      ? "Run fewer heats an hour, or switch lap cues off."
      : "Its duty limit was set by hand. Clear that in Settings first.",
  });
}
