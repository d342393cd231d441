// The green's lateness while clients keep asking for the heaviest things that the host can do.
import { between, seededRandom } from "../../services/base/random.ts";
import { ACTION_LIMITS } from "../../services/scenes/actions.ts";
import { ALL, armed, GREEN, groups, RED, solid } from "../support/lights.ts";
import { nodesInGroups } from "../support/test_host.ts";
import type { Load } from "./load_worker.ts";
import { openPages, pause, repeat, startRig } from "./rig.ts";

const GROUPS = 50;
const SCENES = 20;
const HEAVY_PATHS = ["/api/backup", "/api/openapi.json", "/api/scenes", "/devices", "/devices.csv"];

const many = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

const EVERY_GROUP = groups(...many(GROUPS - 1, (index) => index + 1));

/** As many cascades, of as many looks, as a scene may have. Classic playback checks each node. */
export const LARGEST_SCENE = {
  label: "Largest",
  playback: "classic",
  actions: many(ACTION_LIMITS.actions, (action) => ({
    kind: "offset_group",
    target: EVERY_GROUP,
    offset: { mode: "linear", base_ms: action, step_ms: 10 + action },
    actions: many(ACTION_LIMITS.children, (child) => armed(EVERY_GROUP, [action, child, 9])),
  })),
};

export async function measureBusyStart(starts = 20) {
  await using rig = await startRig({ nodes: nodesInGroups(GROUPS, 4) });
  await rig.api("/airtime", { duty_percent: 100 });
  await repeat(SCENES, () => rig.api("/scenes", LARGEST_SCENE));
  // The host learns its gateway's overhead from the first packets.
  await repeat(20, () => rig.api("/scenes/red/run", { actions: [solid(ALL, RED)] }));
  let greenAt: number | undefined;
  rig.track.lightChanges.on(({ at, lights }) => {
    if (lights.brightness > 0 && `${lights.segment.color1}` === `${GREEN}`) greenAt ??= at;
  });
  using _pages = await openPages(rig, 2);
  const root = `http://127.0.0.1:${rig.port}/racelink`;
  const loads: Load[] = [
    { url: `${root}/api/scenes/estimate`, body: JSON.stringify(LARGEST_SCENE), pauseMs: 300 },
    ...HEAVY_PATHS.map((path) => ({ url: root + path, pauseMs: 500 })),
    // These two do not wait.
    { url: `${root}/`, pauseMs: 250 },
    { url: `${root}/api/race`, pauseMs: 100 },
  ];
  const worker = new Worker(new URL("load_worker.ts", import.meta.url), { type: "module" });
  using _clients = { [Symbol.dispose]: () => worker.terminate() };
  worker.postMessage(loads);
  await pause(2000);

  const random = seededRandom(7);
  const lateMs = await repeat(starts, async (round) => {
    const startAt = Date.now() + Math.round(between(random, 2000, 3000));
    const hidden = round % 2 === 1;
    await rig.api("/race/events", { type: "staging", startAt, tones: 1, hidden });
    greenAt = undefined;
    await pause(startAt + 1500 - Date.now());
    const late = performance.timeOrigin + (greenAt ?? Infinity) - startAt;
    await rig.api("/race/stop", {});
    await pause(between(random, 500, 1000));
    return late;
  });
  worker.postMessage("count");
  const answered = await new Promise<number>((resolve) => {
    worker.onmessage = ({ data }) => resolve(data);
  });
  return { lateMs, answered };
}
