// How fluid the map is with 200 gates: `deno run -A tests/browser/map_frames.ts`.
import { nodesInGroups, realTimeHost } from "../support/test_host.ts";
import { launchBrowser, SIZES } from "./support.ts";

const SECONDS = 5;
const RAINBOW = {
  kind: "wled_control",
  target: { kind: "broadcast" },
  params: { mode: 9, speed: 200, intensity: 128, palette: 0, brightness: 255 },
};
const cascade = (stepMs: number, speed: number) => ({
  kind: "offset_group",
  target: { kind: "broadcast" },
  offset: { mode: "linear", base_ms: 0, step_ms: stepMs },
  actions: [{ ...RAINBOW, params: { ...RAINBOW.params, speed } }],
});
/** Each with how long it is given to reach the gates. */
const CASES = [
  ["One look", RAINBOW, 4000],
  ["Each gate in its own phase", cascade(10, 190), 8000],
  ["While a cascade passes", cascade(40, 180), 500],
] as const;

await using rig = await realTimeHost({ nodes: nodesInGroups(200) });
await using browser = await launchBrowser();
const page = await browser.newPage({ ...SIZES.tablet, deviceScaleFactor: 2 });
const metrics = await page.context().newCDPSession(page);
await metrics.send("Performance.enable", { timeDomain: "threadTicks" });
const busySeconds = async () =>
  (await metrics.send("Performance.getMetrics")).metrics
    .find(({ name }) => name === "TaskDuration")!.value;

await page.goto(rig.url("/racelink/"));
for (const [label, action, settleMs] of CASES) {
  await rig.post("/scenes", { label, playback: "precise", actions: [action] });
  const { key } = rig.host.scenes.list().find((scene) => scene.label === label)!;
  await rig.post(`/scenes/${key}/run`, { wait: false });
  await page.waitForTimeout(settleMs);
  const before = await busySeconds();
  const frames: number = await page.evaluate(`(async () => {
    const end = performance.now() + ${SECONDS * 1000};
    let count = 0;
    while (await new Promise(requestAnimationFrame) < end) count++;
    return count;
  })()`);
  const busyMs = (await busySeconds() - before) * 1000 / frames;
  const looks = (await page.locator(".map-view").getAttribute("data-looks"))!.split(";").length;
  console.log(
    `${label}: ${looks} distinct, ${frames / SECONDS} frames/s, ${
      busyMs.toFixed(1)
    } ms of CPU a frame`,
  );
}
