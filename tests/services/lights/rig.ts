import { ANY_GROUP, BROADCAST, Flag } from "../../../protocol/constants.ts";
import type { LightFields } from "../../../protocol/light_fields.ts";
import type { Request } from "../../../protocol/requests.ts";
import { createLog } from "../../../services/base/log.ts";
import { WifiLights } from "../../../services/lights/wifi_lights.ts";
import { Radios } from "../../../services/radio/radios.ts";
import {
  SimulatedLight,
  type SimulatedLightOptions,
} from "../../../services/simulator/lights/simulated_light.ts";
import { Database } from "../../../services/state/database.ts";
import {
  GROUPS,
  newGroup,
  UNCONFIGURED,
  WIFI_NETWORK_ID,
} from "../../../services/state/fleet_records.ts";
import { Repository } from "../../../services/state/repository.ts";
import { eventually } from "../../support/eventually.ts";
import { FakeClock } from "../../support/fake_clock.ts";

export const LIT = Flag.POWER_ON | Flag.HAS_BRI;
export const RED = [255, 0, 0] as const;
export const GREEN = [0, 255, 0] as const;

export function control(groupId: number, fields: LightFields, flags: number = LIT): Request {
  return { op: "CONTROL", receiver: BROADCAST, groupId, flags, fields };
}

export const DARK = control(ANY_GROUP, { brightness: 0 }, Flag.HAS_BRI | Flag.FORCE_TT0);

/** The WiFi network on a fake clock, with simulated lights on real loopback sockets. */
export function lightsRig(
  { upkeep = false, timeoutMs = 10_000, isBlackout = (): boolean => false } = {},
) {
  const clock = new FakeClock();
  const database = new Database(":memory:");
  const repository = new Repository(database);
  repository.put(GROUPS, [UNCONFIGURED, newGroup("One"), newGroup("Two")]);
  const radios = new Radios({ clock, repository });
  const logged: string[] = [];
  const log = createLog("warn", (line) => logged.push(line));
  const announced: string[] = [];
  const browse = () => Promise.resolve(announced);
  const lights = new WifiLights({
    clock,
    log,
    repository,
    radios,
    upkeep,
    browse,
    timeoutMs,
    isBlackout,
  });
  lights.start();
  const simulated: SimulatedLight[] = [];
  const radio = radios.get(WIFI_NETWORK_ID);

  async function device(options: Partial<SimulatedLightOptions> = {}) {
    const mac = `a0b76500000${simulated.length + 1}`;
    const light = await SimulatedLight.start({ clock, mac, ...options });
    simulated.push(light);
    return light;
  }

  /** Lets fake time run in small steps while real I/O goes on, until `check` passes. */
  const runUntil = <T>(check: () => T, stepMs = 20) =>
    eventually(async () => {
      await clock.advance(stepMs);
      return check();
    });

  async function finish<T>(promise: Promise<T>) {
    let isSettled = false;
    promise.then(() => isSettled = true, () => isSettled = true);
    await runUntil(() => isSettled, 1);
    return promise;
  }

  return {
    ...{ clock, repository, radios, lights, log, logged, announced, device, runUntil, finish },
    add: (light: SimulatedLight, groupId = 1, segment: number | null = null) =>
      lights.add({ address: light.url, segment, name: "", groupId }),
    send: (request: Request) => clock.run(radio.scheduler.send(request, { priority: "command" })),
    ask: (request: Request) => finish(radio.replies.ask(request, { priority: "command" })),
    /** Resolves when every device has had, or has failed to take, all that is due. */
    delivered: () => finish(Promise.all([...lights.controllers.values()].map((c) => c.confirm()))),
    async [Symbol.asyncDispose]() {
      await lights.close();
      await Promise.all(simulated.map((light) => light.close()));
      database.close();
    },
  };
}
