// matter.js's own controller, standing in for a home app.
import { prepareEnvironment } from "../../../../services/matter/bridge/environment.ts";
import { ControllerBehavior, type Endpoint, ServerNode } from "@matter/main";
import { BridgedDeviceBasicInformationClient } from "@matter/main/behaviors/bridged-device-basic-information";
import { QrPairingCodeCodec } from "@matter/main/types";

export async function homeApp(folder: string) {
  prepareEnvironment(folder);
  const node = await ServerNode.create(ServerNode.RootEndpoint.with(ControllerBehavior), {
    id: "app",
    network: { port: 0 },
    controller: { adminFabricLabel: "Test app" },
  });
  await node.start();
  const basics = (endpoint: Endpoint) => endpoint.maybeStateOf(BridgedDeviceBasicInformationClient);
  const bridged = () => [...node.peers].flatMap((peer) => [...peer.endpoints]).filter(basics);
  return {
    async pair(qr: string) {
      const { passcode, discriminator } = QrPairingCodeCodec.decode(qr)[0]!;
      await node.peers.commission({ passcode, longDiscriminator: discriminator });
    },
    unpair: () => [...node.peers][0]!.decommission(),
    named: (name: string) => bridged().find((each) => basics(each)?.nodeLabel === name),
    /** Each device's name, endpoint number and unique id. */
    identities: () =>
      Object.fromEntries(
        bridged().map((each) => [basics(each)!.nodeLabel, [each.number, basics(each)!.uniqueId]]),
      ),
    close: () => node.close(),
  };
}
