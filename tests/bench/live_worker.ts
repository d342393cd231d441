/// <reference lib="deno.worker" />
// WiFi lights and the script that feeds them, on a thread of their own so that the simulator keeps time.
import { Agent, request } from "node:http";
import { systemClock } from "../../services/base/clock.ts";
import { SimulatedLight } from "../../services/simulator/lights/simulated_light.ts";

const LIGHTS = 16;
const LEDS = 300;
const FRAME_MS = 25;
/** A frame's number is written in its first LEDs, in digits too dim to count as a flash. */
const DIGITS = 6;

const sentAt: number[] = [];
const arrivals = Array.from({ length: LIGHTS }, () => new Map<number, number>());
const lights = await Promise.all(arrivals.map(async (arrived, index) => {
  const mac = `a0b7650001${index.toString(16).padStart(2, "0")}`;
  const light = await SimulatedLight.start({ clock: systemClock, mac, segments: [LEDS] });
  const stream = light.model.stream.bind(light.model);
  light.model.stream = (firstByte, data, holdMs) => {
    const frame = data.subarray(0, DIGITS).reduce((sum, digit) => sum * 16 + digit, 0);
    if (!arrived.has(frame)) arrived.set(frame, performance.now());
    stream(firstByte, data, holdMs);
  };
  return light;
}));

/** A wave that runs along each strip, so that every LED changes in every frame. */
const WAVE = Uint8Array.from(
  { length: (2 * LEDS + LIGHTS) * 3 },
  (_, at) => 128 + 127 * Math.sin(Math.floor(at / 3) * Math.PI / 30 + at % 3 * 2),
);

function feed(url: string) {
  const agent = new Agent({ keepAlive: true });
  const beganAt = performance.now();
  const send = () => {
    const frame = sentAt.length;
    const body = new Uint8Array(LIGHTS * LEDS * 3);
    const digits = [...frame.toString(16).padStart(DIGITS, "0")].map((digit) =>
      parseInt(digit, 16)
    );
    for (let light = 0; light < LIGHTS; light++) {
      const from = (frame % LEDS + light) * 3;
      body.set(WAVE.subarray(from, from + LEDS * 3), light * LEDS * 3);
      body.set(digits, light * LEDS * 3);
    }
    sentAt.push(performance.now());
    request(url, { agent, method: "POST" }, (response) => {
      if (response.resume().statusCode !== 200) throw new Error(`${url}: ${response.statusCode}`);
    }).end(body);
    systemClock.after(beganAt + sentAt.length * FRAME_MS - performance.now(), send);
  };
  send();
}

let firstCounted = 0;

function figures() {
  // The last few may still be on their way.
  const end = sentAt.length - 10;
  const delays = arrivals.map((arrived) =>
    [...arrived].filter(([frame]) => frame >= firstCounted && frame < end)
      .map(([frame, at]) => at - sentAt[frame]!)
  );
  const seconds = (sentAt[end]! - sentAt[firstCounted]!) / 1000;
  return {
    perSecond: Math.min(...delays.map(({ length }) => length)) / seconds,
    delaysMs: delays.flat(),
  };
}

self.onmessage = ({ data }: MessageEvent<string>) => {
  if (data === "count") firstCounted = sentAt.length;
  else if (data === "figures") self.postMessage(figures());
  else feed(data);
};
self.postMessage(lights.map(({ url }) => url));
