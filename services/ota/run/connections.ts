import type { Clock } from "../../base/clock.ts";
import type { Repository } from "../../state/repository.ts";
import {
  type CallOptions,
  type Payload,
  WledClient,
  type WledReply,
} from "../../wled/http_client.ts";
import { hostWifiEntry, JournalEntry, LOWERED_SECURITY, OPEN_ACCESS_POINTS } from "../journal.ts";
import { AccessPointRoute, DirectRoute, type NodeRadio } from "../node/routes.ts";
import { Security } from "../node/security.ts";
import type { Visit } from "../node/visit.ts";
import type { Access } from "../requests.ts";
import type { Announce } from "../stages.ts";
import { guidedWifi } from "../wifi/guided_wifi.ts";
import type { HostWifi } from "../wifi/host_wifi.ts";
import { isAbsent, type RunNmcli } from "../wifi/nmcli.ts";
import { NmcliWifi } from "../wifi/nmcli_wifi.ts";
import type { Target } from "./targets.ts";

export interface ConnectionDependencies {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly radio: NodeRadio;
  readonly nmcli: RunNmcli;
  /** Keeps the show's own requests away from a WiFi light while `work` runs. */
  exclusive<Result>(addr: string, work: () => Promise<Result>): Promise<Result>;
}

/** Has a WiFi light to itself only while it sends, so that blackout still reaches it between. */
class SharedLightClient extends WledClient {
  constructor(
    baseUrl: string,
    private readonly addr: string,
    private readonly deps: ConnectionDependencies,
  ) {
    super({ baseUrl, clock: deps.clock });
  }

  override post(path: string, payload: Payload, options?: CallOptions): Promise<WledReply> {
    return this.deps.exclusive(this.addr, () => super.post(path, payload, options));
  }
}

export async function hasNetworkManager(nmcli: RunNmcli): Promise<boolean> {
  return !isAbsent(await nmcli(["-t", "-f", "WIFI", "radio"]));
}

/** The ways to the devices of one run, which share this computer's WiFi. */
export class Connections {
  /** Chosen for the first device that needs it. */
  wifi: HostWifi | undefined;

  constructor(private readonly deps: ConnectionDependencies, readonly access: Access) {}

  async open(
    { device: { addr, name }, mac, url }: Target,
    announce: Announce,
  ): Promise<Pick<Visit, "route" | "security">> {
    const { clock, repository, radio } = this.deps;
    const client = url
      ? new SharedLightClient(url, addr, this.deps)
      : new WledClient({ baseUrl: this.access.baseUrl, clock });
    const basics = { client, clock, mac, announce };
    const route = url ? new DirectRoute(basics) : new AccessPointRoute({
      ...basics,
      addr,
      name,
      radio,
      wifi: this.wifi ??= await this.#chooseWifi(),
      journal: new JournalEntry(repository, OPEN_ACCESS_POINTS, addr),
    });
    const journal = new JournalEntry(repository, LOWERED_SECURITY, addr);
    return { route, security: new Security({ client, clock, secrets: this.access.wifi, journal }) };
  }

  async #chooseWifi(): Promise<HostWifi> {
    const { clock, repository, nmcli } = this.deps;
    const options = this.access.wifi;
    const isGuided = options.mode === "guided" ||
      (options.mode === "auto" && !await hasNetworkManager(nmcli));
    return isGuided
      ? guidedWifi(clock, options.ssids)
      : new NmcliWifi({ run: nmcli, clock, options, journal: hostWifiEntry(repository) });
  }
}
