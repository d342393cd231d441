import type { Radios } from "../radio/radios.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import { channelOf } from "./channels.ts";
import { NETWORKS, type RadioNetwork } from "./network_records.ts";

/** Format 1 as first released kept a channel's own limit here too, beside the operator's. */
const MIXED_LIMITS: Setting<Readonly<Record<string, number>>> = defineSetting(
  "host",
  "duty_limits",
  {},
);

/** Lets the radios work out each network's limit from its channel. */
export function deriveDutyLimits(repository: Repository, radios: Radios): void {
  const rfOf = (networkId: string): RadioNetwork["rf"] => {
    const network = repository.get(NETWORKS, networkId);
    return network?.kind === "rf" ? network.rf : null;
  };
  radios.storedRfOf = rfOf;
  const mixed = Object.entries(repository.setting(MIXED_LIMITS));
  for (const [networkId, percent] of mixed) {
    const rf = rfOf(networkId);
    const wasAutomatic = percent === ((rf && channelOf(rf)?.dutyPercent) ?? 1);
    if (!wasAutomatic) radios.setDutyLimit(networkId, percent);
  }
  if (mixed.length > 0) repository.put(MIXED_LIMITS, {});
}
