import type { Clock } from "../../base/clock.ts";
import { RACE_CLOCKS } from "../../lights/clock/clock_records.ts";
import { enrol } from "../../lights/enrolment.ts";
import { WLED_DEVICES } from "../../lights/light_records.ts";
import type { Browse } from "../../lights/mdns.ts";
import { WledConnection } from "../../lights/wled_connection.ts";
import { GROUPS } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";
import { makeUpdatable } from "../wled/updatable_light.ts";
import { SimulatedLight } from "./simulated_light.ts";

export interface DemoLights {
  readonly lights: readonly SimulatedLight[];
  /** Stands in for mDNS. */
  readonly browse: Browse;
  close(): Promise<void>;
}

/** So that a light which the user removed stays removed. */
const WERE_ADDED: Setting<boolean> = defineSetting("host", "demo_lights_added", false);

const BANNER = { mac: "a0b7654c1e01", name: "Finish banner", segments: [120] };
const CLOCK = { mac: "a0b7654c1e02", name: "Race clock", segments: [86] };
/** Left for the user to find and add. */
const TENT = { mac: "a0b7654c1e03", name: "Pit tent", segments: [90, 60] };

/** Four digits of three LEDs a segment, wired in reading order. */
const CLOCK_WIRING = Array.from(
  { length: 4 },
  (_, digit) =>
    Array.from({ length: 7 }, (_, segment) => (digit * 7 + segment) * 3)
      .map((first) => `${first}-${first + 2}`).join(";"),
).join(":");

/** Starts the demo's WiFi lights on loopback. They get new ports each time, which are stored. */
export async function startDemoLights(
  { clock, repository }: { clock: Clock; repository: Repository },
): Promise<DemoLights> {
  const lights = await Promise.all(
    [BANNER, CLOCK, TENT].map((options) => SimulatedLight.start({ ...options, clock })),
  );
  const updatable = lights.map(makeUpdatable);
  for (const light of lights) {
    const record = repository.get(WLED_DEVICES, light.options.mac);
    if (record) repository.put(WLED_DEVICES, { ...record, url: light.url });
    else if (!repository.setting(WERE_ADDED)) await addToShow(light, repository);
  }
  repository.put(WERE_ADDED, true);
  return {
    lights,
    browse: () => Promise.resolve(lights.map(({ url }) => url)),
    async close(): Promise<void> {
      for (const wled of updatable) wled.close();
      await Promise.all(lights.map((light) => light.close()));
    },
  };
}

async function addToShow({ url, options }: SimulatedLight, repository: Repository): Promise<void> {
  const { mac, clock } = options;
  if (mac === TENT.mac) return;
  const snapshot = await new WledConnection(url, { clock }).read();
  const finish = repository.setting(GROUPS).findIndex(({ name }) => /finish/i.test(name));
  const groupId = Math.max(finish, 0);
  enrol(repository, { segment: null, name: "", groupId }, { ...snapshot, url });
  if (mac !== CLOCK.mac) return;
  repository.put(RACE_CLOCKS, {
    ...{ mac, wiring: CLOCK_WIRING, colons: "84-85", color: "#ff2000" },
    ...{ mode: "countdown", between_races: "effect", protocol: "dnrgb", port: null },
  });
}
