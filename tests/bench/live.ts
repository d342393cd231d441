// Raw frames to 16 WiFi lights, each with a picture of its own, while races start on the gates.
import assert from "node:assert/strict";
import { between, seededRandom } from "../../services/base/random.ts";
import { ALL, GREEN, RED, solid } from "../support/lights.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { pause, repeat, startRig } from "./rig.ts";

const GATE_GROUPS = 4;

export async function measureLive(starts = 20) {
  await using rig = await startRig({ nodes: nodesInGroups(GATE_GROUPS, 50) });
  const worker = new Worker(new URL("live_worker.ts", import.meta.url), { type: "module" });
  using _lights = { [Symbol.dispose]: () => worker.terminate() };
  const answer = <T>() =>
    new Promise<T>((resolve) => worker.onmessage = ({ data }) => resolve(data));
  const urls = await answer<string[]>();

  await rig.api("/airtime", { duty_percent: 100 });
  // The host learns its gateway's overhead from the first packets.
  await repeat(20, () => rig.api("/scenes/red/run", { actions: [solid(ALL, RED)] }));
  // A cue for all lights would end the live looks.
  const groups = Array.from({ length: GATE_GROUPS }, (_, index) => index + 1);
  for (const { name } of (await rig.api("/race/cues")).cues) {
    await rig.http("PUT", `/api/race/cues/${name}`, { groups });
  }
  for (const address of urls) await rig.api("/lights", { address, groupId: GATE_GROUPS + 1 });
  const { lights } = await rig.api("/live", { source: "frames" });
  assert.equal(lights.length, urls.length);
  const feeds: string[] = lights.map(({ addr }: { addr: string }) => addr);
  for (const feed of feeds) {
    await rig.api("/live", { target: { kind: "device", value: feed }, source: "frames", feed });
  }
  let greenAt: number | undefined;
  rig.track.lightChanges.on(({ at, lights }) => {
    if (lights.brightness > 0 && `${lights.segment.color1}` === `${GREEN}`) greenAt ??= at;
  });
  worker.postMessage(`http://127.0.0.1:${rig.port}/racelink/api/live/frames/raw?feed=${feeds}`);
  await pause(2000);

  worker.postMessage("count");
  const random = seededRandom(7);
  const lateMs = await repeat(starts, async (round) => {
    const startAt = Date.now() + Math.round(between(random, 2000, 3000));
    await rig.api("/race/events", { type: "staging", startAt, tones: 1, hidden: round % 2 === 1 });
    greenAt = undefined;
    await pause(startAt + 500 - Date.now());
    const late = performance.timeOrigin + (greenAt ?? Infinity) - startAt;
    await rig.api("/race/stop", {});
    await pause(between(random, 500, 1000));
    return late;
  });
  worker.postMessage("figures");
  return { lateMs, ...await answer<{ perSecond: number; delaysMs: number[] }>() };
}
