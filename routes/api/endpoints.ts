import type { Host } from "../../services/host.ts";
import { accessEndpoints } from "./access.ts";
import { controlEndpoints } from "./control.ts";
import { deviceEndpoints } from "./devices.ts";
import type { Endpoint } from "./endpoint.ts";
import { eventEndpoints } from "./events.ts";
import { gatewayEndpoints } from "./gateway.ts";
import { gatewaysEndpoints } from "./gateways.ts";
import { groupEndpoints } from "./groups.ts";
import { lightEndpoints } from "./lights.ts";
import { metricsEndpoints } from "./metrics.ts";
import { networkEndpoints } from "./networks.ts";
import { openApiEndpoints } from "./openapi.ts";
import { raceEndpoints } from "./race.ts";
import { readinessEndpoints } from "./readiness.ts";
import { presetEndpoints } from "./rl_presets.ts";
import { runEndpoints } from "./run.ts";
import { sceneEndpoints } from "./scenes.ts";
import { showEndpoints } from "./show.ts";
import { simulatorEndpoints } from "./simulator.ts";
import { specialEndpoints } from "./specials.ts";
import { storageEndpoints } from "./storage.ts";
import { systemEndpoints } from "./system.ts";
import { updateEndpoints } from "./updates.ts";

/** The whole JSON API. */
export function apiEndpoints(host: Host): Endpoint[] {
  const endpoints = [
    systemEndpoints,
    eventEndpoints,
    gatewayEndpoints,
    gatewaysEndpoints,
    networkEndpoints,
    deviceEndpoints,
    groupEndpoints,
    specialEndpoints,
    showEndpoints,
    runEndpoints,
    sceneEndpoints,
    presetEndpoints,
    updateEndpoints,
    lightEndpoints,
    raceEndpoints,
    readinessEndpoints,
    controlEndpoints,
    metricsEndpoints,
    simulatorEndpoints,
    storageEndpoints,
    accessEndpoints,
  ].flatMap((list) => list(host));
  endpoints.push(...openApiEndpoints(endpoints));
  return endpoints;
}
