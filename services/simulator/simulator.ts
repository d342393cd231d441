import type { Clock } from "../base/clock.ts";
import type { Random } from "../base/random.ts";
import type { Browse } from "../lights/mdns.ts";
import { installStarterShow } from "../scenes/starter_show.ts";
import type { Repository } from "../state/repository.ts";
import { createDemoTrack } from "./demo_track.ts";
import { startDemoLights } from "./lights/demo_lights.ts";
import { DemoRace } from "./timer/demo_race.ts";
import type { SimulatedTrack } from "./track.ts";
import { SimulatedWifi } from "./wled/simulated_wifi.ts";

/** Stands in for everything outside the host, so that a simulated one reaches nothing real. */
export interface Simulator {
  readonly track: SimulatedTrack;
  readonly wifi: SimulatedWifi;
  /** Where the demo's Ethernet nodes listen, on loopback. */
  readonly lanPort: number | undefined;
  readonly browse: Browse;
  demoRace(deps: ConstructorParameters<typeof DemoRace>[0]): DemoRace;
  close(): Promise<void>;
}

/** Around a given track, or else the demo's, whose devices and show it also stores. */
export async function startSimulator(
  deps: { clock: Clock; random: Random; repository: Repository },
  givenTrack?: SimulatedTrack,
): Promise<Simulator> {
  const demo = givenTrack ? undefined : await startDemo(deps);
  const track = givenTrack ?? demo?.track as SimulatedTrack;
  const wifi = await SimulatedWifi.start(deps.clock, () => track.nodes);
  return {
    track,
    wifi,
    lanPort: demo?.lanPort,
    browse: demo?.browse ?? (() => Promise.resolve([])),
    demoRace: (raceDeps) => new DemoRace(raceDeps),
    async close() {
      await wifi.close();
      await demo?.close();
    },
  };
}

async function startDemo(
  deps: { clock: Clock; random: Random; repository: Repository },
): Promise<Pick<Simulator, "track" | "lanPort" | "browse" | "close">> {
  installStarterShow(deps);
  const { track, seed, lanPort } = await createDemoTrack(deps.clock, deps.random);
  seed(deps.repository);
  const lights = await startDemoLights(deps);
  return {
    track,
    lanPort,
    browse: lights.browse,
    async close() {
      await lights.close();
      await track.close();
    },
  };
}
