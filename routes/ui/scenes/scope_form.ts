// The editor's choice of networks. It is only offered where there is more than one.
import type { Host } from "../../../services/host.ts";
import { NETWORKS } from "../../../services/networks/network_records.ts";
import { knownNetworkIds, storedWorld } from "../../../services/scenes/network_scope.ts";
import type { NetworkScope, SceneContent } from "../../../services/scenes/records.ts";
import { WIFI_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import type { FormFields } from "./form_fields.ts";

export function readScope(form: FormFields): Pick<SceneContent, "network_scope"> {
  const mode = form.text("scope");
  if (mode === "explicit") return { network_scope: { mode, network_ids: form.list("networks") } };
  return mode === "auto" || mode === "all" ? { network_scope: { mode } } : {};
}

export function scopeView(scope: NetworkScope | undefined, { repository }: Host): object | null {
  const known = knownNetworkIds(storedWorld(repository));
  const mode = scope?.mode ?? "all";
  if (known.length < 2 && mode === "all") return null;
  const chosen = scope?.mode === "explicit" ? scope.network_ids : [];
  const nameOf = (id: string): string =>
    repository.get(NETWORKS, id)?.name ??
      (id === WIFI_NETWORK_ID ? "WiFi lights" : known.includes(id) ? "Main" : "A deleted network");
  const networks = [...new Set([...known, ...chosen])]
    .map((id) => ({ id, name: nameOf(id), isTicked: chosen.includes(id) }));
  return { mode, networks };
}
