import type { Host } from "../../services/host.ts";
import { deviceEndpoints } from "./devices.ts";
import type { Endpoint } from "./endpoint.ts";
import { eventEndpoints } from "./events.ts";
import { gatewayEndpoints } from "./gateway.ts";
import { raceEndpoints } from "./race.ts";
import { runEndpoints } from "./run.ts";
import { showEndpoints } from "./show.ts";
import { systemEndpoints } from "./system.ts";

export type EndpointList = (host: Host) => Endpoint[];
export type MadeLists = ReadonlyMap<EndpointList, readonly Endpoint[]>;

/** The part of `endpoints.ts` that is loaded at the start: what a race cannot wait for. */
export const START_LISTS: readonly EndpointList[] = [
  systemEndpoints,
  eventEndpoints,
  gatewayEndpoints,
  deviceEndpoints,
  showEndpoints,
  runEndpoints,
  raceEndpoints,
];
