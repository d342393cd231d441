// WiFi lights whose HTTP is a method call: hours of fake time would run away from a real socket.
import { type Clock, every, sleep } from "../../services/base/clock.ts";
import type { StateBody } from "../../services/simulator/lights/light_model.ts";
import {
  SimulatedLight,
  type SimulatedLightOptions,
} from "../../services/simulator/lights/simulated_light.ts";
import { WledClient, type WledClientOptions } from "../../services/wled/http_client.ts";

const LATENCY_MS = 10;

/** Everything above `WledClient.get` and `post` runs unchanged. */
export function lightsInMemory() {
  const lights = new Map<string, SimulatedLight>();
  const { get, post, connectAhead } = WledClient.prototype;
  async function answer(
    client: WledClient,
    signal: AbortSignal | undefined,
    respond: (light: SimulatedLight) => unknown,
  ) {
    const { options } = client as unknown as { options: WledClientOptions };
    const light = lights.get(options.baseUrl)!;
    await sleep(light.options.clock, LATENCY_MS, signal);
    const document = signal?.aborted ? undefined : respond(light);
    const text = JSON.stringify(document ?? {});
    // A host that is frozen hears the answer when it wakes.
    await sleep(options.clock, 0, signal);
    return { status: document ? 200 : 404, text, bytes: new TextEncoder().encode(text) };
  }
  WledClient.prototype.connectAhead = () => {};
  WledClient.prototype.get = function (path, options) {
    return answer(this, options?.signal, (light) => light.read(path));
  };
  WledClient.prototype.post = function (_, { bytes }, options) {
    return answer(this, options?.signal, (light) => {
      const body: StateBody = JSON.parse(new TextDecoder().decode(bytes));
      light.writes.push(body);
      light.model.write(body);
      return light.model.state();
    });
  };
  return {
    async start(clock: Clock, options: Partial<SimulatedLightOptions> = {}) {
      const light = await SimulatedLight.start({
        clock,
        mac: `a0b76500000${lights.size + 1}`,
        ...options,
      });
      lights.set(light.url, light);
      return light;
    },
    async [Symbol.asyncDispose]() {
      Object.assign(WledClient.prototype, { get, post, connectAhead });
      await Promise.all([...lights.values()].map((light) => light.close()));
    },
  };
}

/** Another program streams white to the light, until the result is called. */
export function streamTo({ model, options }: SimulatedLight, frameMs = 100) {
  const frame = () => model.stream(0, new Uint8Array(model.ledCount * 3).fill(255), 2500);
  frame();
  return every(options.clock, frameMs, frame);
}
