import { atOnce, type Steps } from "../../services/base/steps.ts";
import type { Host } from "../../services/host.ts";
import { betweenCues } from "../../services/radio/between_cues.ts";
import { accessEndpoints } from "./access.ts";
import { commissioningEndpoints } from "./commissioning.ts";
import { controlEndpoints } from "./control.ts";
import { deviceEndpoints } from "./devices.ts";
import { dmxEndpoints } from "./dmx.ts";
import type { Endpoint } from "./endpoint.ts";
import { eventEndpoints } from "./events.ts";
import { gatewayEndpoints } from "./gateway.ts";
import { gatewaysEndpoints } from "./gateways.ts";
import { groupEndpoints } from "./groups.ts";
import { hostSettingsEndpoints } from "./host_settings.ts";
import { lightEndpoints } from "./lights.ts";
import { liveEndpoints } from "./live.ts";
import { mapEndpoints } from "./map.ts";
import { matterEndpoints } from "./matter.ts";
import { messageEndpoints } from "./messages.ts";
import { metricsEndpoints } from "./metrics.ts";
import { networkEndpoints } from "./networks.ts";
import { openApiEndpoints } from "./openapi.ts";
import { padEndpoints } from "./pads.ts";
import { raceEndpoints } from "./race.ts";
import { readinessEndpoints } from "./readiness.ts";
import { presetEndpoints } from "./rl_presets.ts";
import { runEndpoints } from "./run.ts";
import { sceneEndpoints } from "./scenes.ts";
import { showEndpoints } from "./show.ts";
import { simulatorEndpoints } from "./simulator.ts";
import { specialEndpoints } from "./specials.ts";
import type { EndpointList, MadeLists } from "./start_endpoints.ts";
import { storageEndpoints } from "./storage.ts";
import { systemEndpoints } from "./system.ts";
import { updateEndpoints } from "./updates.ts";

function endpointLists(): EndpointList[] {
  return [
    systemEndpoints,
    eventEndpoints,
    gatewayEndpoints,
    gatewaysEndpoints,
    networkEndpoints,
    deviceEndpoints,
    groupEndpoints,
    specialEndpoints,
    showEndpoints,
    padEndpoints,
    runEndpoints,
    sceneEndpoints,
    messageEndpoints,
    presetEndpoints,
    updateEndpoints,
    lightEndpoints,
    liveEndpoints,
    raceEndpoints,
    readinessEndpoints,
    commissioningEndpoints,
    mapEndpoints,
    controlEndpoints,
    dmxEndpoints,
    matterEndpoints,
    metricsEndpoints,
    simulatorEndpoints,
    storageEndpoints,
    hostSettingsEndpoints,
    accessEndpoints,
  ];
}

/** The whole JSON API. */
export function apiEndpoints(host: Host): Endpoint[] {
  return atOnce(listEndpoints(host));
}

/** Lists in `made` are not made again, since their routes may hold clients or other state. */
export function* listEndpoints(host: Host, made?: MadeLists): Steps<Endpoint[]> {
  const endpoints: Endpoint[] = [];
  for (const list of endpointLists()) {
    endpoints.push(...made?.get(list) ?? list(host));
    yield;
  }
  endpoints.push(...openApiEndpoints(endpoints, () => betweenCues(host)));
  return endpoints;
}
