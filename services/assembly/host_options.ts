import type { Clock } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Random } from "../base/random.ts";
import type { Browse } from "../lights/mdns.ts";
import type { Launch } from "../matter/bridge_process.ts";
import type { UpdateEnvironment } from "../ota/updates.ts";
import type { SimulatedTrack } from "../simulator/track.ts";

export interface HostOptions {
  readonly dataDir: string;
  readonly log: Log;
  /** The address that the host listens on. */
  readonly hostname?: string;
  /** Ports to use. By default, USB gateways are searched for. */
  readonly gateways?: readonly string[];
  /** The search also probes ports whose USB id is not that of a gateway board. */
  readonly probeAll?: boolean;
  /** Runs on the demo's simulated track, with the starter show. */
  readonly simulate?: boolean;
  /** False leaves out background polls, clock ticks and the restoring of looks. */
  readonly upkeep?: boolean;
  /** Lets every client in without pairing. */
  readonly open?: boolean;
  readonly rotorhazard?: string;
  readonly oscPort?: number;
  readonly sacnPort?: number;
  readonly artnetPort?: number;
  readonly mqtt?: string;
  /** Runs on this simulated track, which stays the caller's to close. */
  readonly track?: SimulatedTrack;
  readonly clock?: Clock;
  readonly random?: Random;
  readonly browse?: Browse;
  readonly launchMatter?: Launch;
  readonly updateEnvironment?: UpdateEnvironment;
  /** Optional parts that are not in use wait for `loadOptionalParts`. */
  readonly loadOnFirstUse?: boolean;
}
