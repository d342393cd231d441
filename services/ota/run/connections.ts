import type { Clock } from "../../base/clock.ts";
import type { Repository } from "../../state/repository.ts";
import { type Turns, WledClient } from "../../wled/http_client.ts";
import { UpdateFailure } from "../failure.ts";
import {
  hostWifiEntry,
  JournalEntry,
  LOWERED_SECURITY,
  OPEN_ACCESS_POINTS,
  OWED_RESTARTS,
} from "../journal.ts";
import { AccessPointRoute, DirectRoute, type NodeRadio } from "../node/routes.ts";
import { Security } from "../node/security.ts";
import type { Visit } from "../node/visit.ts";
import type { Access } from "../requests.ts";
import { guidedWifi } from "../wifi/guided_wifi.ts";
import type { HostWifi } from "../wifi/host_wifi.ts";
import { canUseNetsh, type RunNetsh } from "../wifi/netsh.ts";
import { NetshWifi } from "../wifi/netsh_wifi.ts";
import { isAbsent, type RunNmcli } from "../wifi/nmcli.ts";
import { NmcliWifi } from "../wifi/nmcli_wifi.ts";
import type { UpdateTarget } from "./targets.ts";

export interface ConnectionDependencies {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly radio: NodeRadio;
  readonly nmcli: RunNmcli;
  /** Only on Windows, where it takes the place of `nmcli`. */
  readonly netsh?: RunNetsh;
  /** Where a node answers once its access point is joined. */
  readonly baseUrl: string;
  /** Keeps the show's own requests away from a WiFi light while `work` runs. */
  exclusive<Result>(addr: string, work: () => Promise<Result>): Promise<Result>;
  /** The queue that the show's requests to a WiFi light wait in. */
  turnsOf(addr: string): Turns;
}

export async function hasNetworkManager(nmcli: RunNmcli): Promise<boolean> {
  return !isAbsent(await nmcli(["-t", "-f", "WIFI", "radio"]));
}

export function canSwitchWifi(
  { nmcli, netsh }: Pick<ConnectionDependencies, "nmcli" | "netsh">,
): Promise<boolean> {
  return netsh ? canUseNetsh(netsh) : hasNetworkManager(nmcli);
}

/** The ways to the devices of one run, which share this computer's WiFi. */
export class Connections {
  /** Chosen for the first device that needs it. */
  wifi: HostWifi | undefined;
  readonly access: Access;

  constructor(private readonly deps: ConnectionDependencies, { baseUrl, wifi }: Access) {
    this.access = { baseUrl: baseUrl || deps.baseUrl, wifi };
  }

  async open(
    { device: { addr, name }, mac, url }: UpdateTarget,
    { announce, cancel }: Pick<Visit, "announce" | "cancel">,
  ): Promise<Pick<Visit, "route" | "security" | "owedRestart">> {
    const { clock, repository, radio, exclusive } = this.deps;
    const turns = url ? this.deps.turnsOf(addr) : undefined;
    const client = new WledClient({ baseUrl: url ?? this.access.baseUrl, clock, turns });
    const route = url
      ? new DirectRoute({ client, clock, mac, announce, alone: (work) => exclusive(addr, work) })
      : new AccessPointRoute({
        client,
        clock,
        mac,
        announce,
        addr,
        name,
        radio,
        wifi: this.wifi ??= await this.#chooseWifi(cancel),
        journal: new JournalEntry(repository, OPEN_ACCESS_POINTS, addr),
      });
    const journal = new JournalEntry(repository, LOWERED_SECURITY, addr);
    return {
      route,
      security: new Security({ client, clock, secrets: this.access.wifi, journal }),
      owedRestart: new JournalEntry(repository, OWED_RESTARTS, addr),
    };
  }

  async isGuided(): Promise<boolean> {
    const { mode } = this.access.wifi;
    return mode === "guided" || (mode === "auto" && !await canSwitchWifi(this.deps));
  }

  async #chooseWifi(cancel: AbortSignal): Promise<HostWifi> {
    const { clock, repository, nmcli, netsh } = this.deps;
    const options = this.access.wifi;
    if (await this.isGuided()) return guidedWifi(clock, options.ssids, cancel);
    const shared = { clock, options, journal: hostWifiEntry(repository) };
    if (netsh) return new NetshWifi({ ...shared, run: netsh });
    if (options.mode !== "netsh") return new NmcliWifi({ ...shared, run: nmcli });
    throw new UpdateFailure("only Windows has netsh", "Leave wifi.mode at auto.", "host");
  }
}
