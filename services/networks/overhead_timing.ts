import type { Cancel } from "../base/clock.ts";
import type { Connection } from "./connection.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { NETWORKS } from "./network_records.ts";

/**
 * A cue lands on several networks at once only if each gateway's overhead is known, and that shows
 * in its first packet. Where no clock tick will be that packet, this sends one to nobody.
 */
export function timeNewGateways({ repository, gateways, radios }: NetworkDependencies): Cancel {
  const timed = new WeakSet<Connection>();
  const timeThem = (): void => {
    const networks = repository.list(NETWORKS);
    if (networks.length < 2) return;
    for (const { id } of networks) {
      const connection = gateways.bindings.connectionOf(id);
      if (!connection || timed.has(connection)) continue;
      timed.add(connection);
      // If it fails, the first cue is timed from the assumed overhead.
      radios.get(id).scheduler.send(connection.packetToNobody, { priority: "upkeep" });
    }
  };
  timeThem();
  return gateways.bindings.changed.on(timeThem);
}
