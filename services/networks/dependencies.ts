import { sleep } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Device } from "../state/fleet_records.ts";
import type { Connection } from "./connection.ts";
import type { RadioNetwork } from "./network_records.ts";
import { type BorrowingDependencies, radioInUse, requireTunable } from "./borrowed_gateway.ts";

/** What every job on the networks works with. */
export interface NetworkDependencies extends BorrowingDependencies {
  readonly log: Log;
  readonly fleet: Fleet;
  /** Throws while nothing may light a node up. A node that changes channel restarts, lit. */
  readonly requireLightsAllowed: () => void;
  readonly isBlackout: () => boolean;
}

const RECONNECT_WAIT_MS = 5000;
const RECONNECT_POLL_MS = 100;

/** A network's gateway, which must be able to leave its channel now. */
export function requireFreeGateway(deps: NetworkDependencies, network: RadioNetwork): Connection {
  const connection = deps.gateways.bindings.connectionOf(network.id);
  if (!connection) {
    throw new RequestError("unavailable", `The gateway of ${network.name} is not connected`, {
      hint: "Plug it in, or let a spare take over.",
    });
  }
  requireTunable(connection);
  if (deps.radios.get(network.id).scheduler.hasCueWithin(Infinity)) throw radioInUse();
  return connection;
}

/** Waits a little for a gateway with native USB, which drops its port to store new settings. */
export async function gatewayBack(deps: NetworkDependencies, networkId: string): Promise<void> {
  const { clock, gateways, closing } = deps;
  const giveUpAt = clock.now() + RECONNECT_WAIT_MS;
  while (!gateways.bindings.connectionOf(networkId) && clock.now() < giveUpAt && !closing.aborted) {
    await sleep(clock, RECONNECT_POLL_MS, closing);
  }
}

/** Tells healing of nodes that restarted and were paired while the gateway was borrowed. */
export async function announceRestarted(
  deps: NetworkDependencies,
  networkId: string,
  devices: readonly Device[],
): Promise<void> {
  await gatewayBack(deps, networkId);
  for (const device of deps.fleet.devices.findAll(macsOf(devices))) {
    deps.fleet.pairing.paired.emit({ device, hadRebooted: true });
  }
}

export function macsOf(devices: Iterable<Device>): string[] {
  return [...devices].map(({ addr }) => addr);
}
