import { BROADCAST, Flag } from "../../../protocol/constants.ts";
import type { Clock } from "../../../services/base/clock.ts";
import { createLog } from "../../../services/base/log.ts";
import { Gateways } from "../../../services/networks/gateways.ts";
import type { PortFinder } from "../../../services/radio/link.ts";
import { Radios } from "../../../services/radio/radios.ts";
import { Database } from "../../../services/state/database.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { Repository } from "../../../services/state/repository.ts";

/** The radio layer and its gateways, without the rest of the host. */
export function gatewayRig(clock: Clock, ports: PortFinder, portNames: string[] = []) {
  const repository = new Repository(new Database(":memory:"));
  const radios = new Radios({ clock, repository });
  const logged: string[] = [];
  const log = createLog("warn", (line) => logged.push(line));
  const gateways = new Gateways({ clock, log, repository, radios, ports, portNames });
  return {
    repository,
    radios,
    gateways,
    logged,
    error: () => gateways.snapshot().last_error,
    light: (brightness: number, networkId = DEFAULT_NETWORK_ID) =>
      radios.get(networkId).scheduler.send({
        op: "CONTROL",
        receiver: BROADCAST,
        groupId: 255,
        flags: Flag.POWER_ON | Flag.HAS_BRI,
        fields: { brightness },
      }, { priority: "command" }),
    async [Symbol.asyncDispose]() {
      await gateways.close();
      repository.database.close();
    },
  };
}
