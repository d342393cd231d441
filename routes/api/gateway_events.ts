// The events of newer hosts about single gateways. They follow from how the list of gateways changes.
import type { Host } from "../../services/host.ts";
import { tokenOf } from "../../services/networks/bindings.ts";
import { radioNetworks } from "../../services/networks/network_records.ts";
import { gatewayMacJson } from "../../services/networks/rf_json.ts";
import { gatewayJson } from "./network_json.ts";

export function watchGateways(host: Host, send: (event: string, data: unknown) => void): void {
  const { gateways, repository } = host;
  const standings = (): Map<object, string> =>
    new Map(
      gateways.bindings.list().map((
        each,
      ) => [each.connection, `${each.network?.id} ${tokenOf(each)}`]),
    );
  let [known, missing] = [standings(), gateways.missing().join()];
  gateways.detached.on(({ mac, reason }) =>
    send("gateway_detached", { ident_mac: gatewayMacJson(mac), reason })
  );
  gateways.bindings.changed.on(() => {
    const [before, missingBefore, macs] = [known, missing, gateways.missing()];
    [known, missing] = [standings(), macs.join()];
    for (const binding of gateways.bindings.list()) {
      if (before.get(binding.connection) === known.get(binding.connection)) continue;
      send(`gateway_${binding.state}`, gatewayJson(host, binding));
    }
    if (missing === missingBefore) return;
    send("gateway_missing", {
      missing: radioNetworks(repository).filter(({ gatewayMac }) => macs.includes(gatewayMac ?? ""))
        .map((network) => ({
          ident_mac: gatewayMacJson(network.gatewayMac),
          network_id: network.id,
          network_name: network.name,
          // A gateway is picked up as soon as it is plugged in.
          next_retry_in_s: null,
        })),
    });
  });
}
