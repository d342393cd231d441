import { type Cancel, sleep } from "../base/clock.ts";
import type { Connection } from "./connection.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { NETWORKS } from "./network_records.ts";

/** A host that is still starting sees the first packet's end late, so a second follows. */
const PAUSE_MS = 400;

/**
 * A cue lands on several networks at once only if each gateway's overhead is known, and that shows
 * in its first packets. Where no upkeep will send any, this sends them to nobody.
 */
export function timeNewGateways(deps: NetworkDependencies): Cancel {
  const { repository, gateways } = deps;
  const timed = new WeakSet<Connection>();
  const timeThem = (): void => {
    const networks = repository.list(NETWORKS);
    if (networks.length < 2) return;
    for (const { id } of networks) {
      const connection = gateways.bindings.connectionOf(id);
      if (!connection || timed.has(connection)) continue;
      timed.add(connection);
      time(deps, id, connection);
    }
  };
  timeThem();
  return gateways.bindings.changed.on(timeThem);
}

async function time(
  { clock, radios, closing: signal }: NetworkDependencies,
  networkId: string,
  connection: Connection,
): Promise<void> {
  const { scheduler } = radios.get(networkId);
  const options = { priority: "upkeep", signal } as const;
  // If they fail, the first cue is timed from the assumed overhead.
  await scheduler.send(connection.packetToNobody, options);
  await sleep(clock, PAUSE_MS, signal);
  if (connection.isOpen) await scheduler.send(connection.packetToNobody, options);
}
