// How far apart one precise cue lands on four kinds of network, from a host's very first cue on.
import { DEFAULT_RF } from "../../protocol/rf.ts";
import { systemClock } from "../../services/base/clock.ts";
import { SimulatedLight } from "../../services/simulator/lights/simulated_light.ts";
import { eventually } from "../support/eventually.ts";
import { ALL, delay, solid } from "../support/lights.ts";
import { pause, repeat, startRig } from "./rig.ts";

const SLOW_RF = { ...DEFAULT_RF, freqHz: 868_200_000, sf: 9 };
const LOOPBACK = { kind: "ethernet", bind_host: "127.0.0.1", broadcast_host: "127.0.0.1" };
const SCENES = 4;
const BEATS = 5;

export async function measureSpread() {
  await using rig = await startRig({
    nodes: [{}, { rf: SLOW_RF }],
    known: false,
    overheadMs: 5,
    others: [{ rf: SLOW_RF, overheadMs: 20 }],
  });
  const { track, api } = rig;
  const light = await SimulatedLight.start({ clock: systemClock, mac: "a0b765000001" });
  await using _light = { [Symbol.asyncDispose]: () => light.close() };
  await api("/networks", { ...LOOPBACK, name: "Wired", node_port: await track.openLan() });
  const wired = track.addEthernetNode();
  await eventually(async () => (await api("/networks")).networks.length === 3);
  await rig.task("/discover", { newGroupName: "Track" });
  await api("/lights", { address: light.url, groupId: 1 });
  // Or the simulated light's own first answers would count as the host's delay.
  await repeat(5, async () => {
    const body = JSON.stringify({ v: true, on: true, seg: [{ id: 0, col: [[0, 0, 1]] }] });
    await (await fetch(`${light.url}/json/state`, { method: "POST", body })).bytes();
  });
  await pause(1000);

  // Each cue has a red of its own, by which it is known where it lands.
  const landings = new Map<string, number>();
  const note = (place: string, red: number | undefined, at: number) =>
    landings.getOrInsert(`${place} ${red}`, at);
  // A packet's end on air is exact. The other two are as late as this process sees them.
  track.airPackets.on(({ frame, rf, endedAt }) => {
    if (!frame || !("request" in frame) || frame.request.op !== "CONTROL") return;
    note(`SF${rf.sf}`, frame.request.fields.color1?.[0], endedAt);
  });
  wired.lightChanged.on(({ at, lights }) => note("wire", lights.segment.color1?.[0], at));
  const write = light.model.write.bind(light.model);
  light.model.write = (body) => {
    const at = performance.now();
    write(body);
    note("wifi", light.model.state().seg[0]!.col[0]![0], at);
  };
  const reds = Array.from({ length: SCENES * BEATS }, (_, index) => index + 1);
  for (let scene = 0; scene < SCENES; scene++) {
    const actions = reds.slice(scene * BEATS, (scene + 1) * BEATS)
      .flatMap((red) => [solid(ALL, [red, 0, 0]), delay(500)]);
    await api("/scenes/cues/run", { actions, playback: "precise" });
  }
  const places = ["SF7", "SF9", "wire", "wifi"];
  const spread = (times: number[]) => Math.max(...times) - Math.min(...times);
  return reds.map((red) => {
    const times = places.map((place) => landings.get(`${place} ${red}`) ?? Infinity);
    return { radiosMs: spread(times.slice(0, 2)), allMs: spread(times) };
  });
}
