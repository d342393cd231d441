// How fluid the map is with 200 gates: `deno run -A tests/browser/map_frames.ts`.
import { nodesInGroups, realTimeHost } from "../support/test_host.ts";
import { launchBrowser, SIZES } from "./support.ts";

const SECONDS = 5;
const RAINBOW = {
  kind: "wled_control",
  target: { kind: "broadcast" },
  params: { mode: 9, speed: 200, intensity: 128, palette: 0, brightness: 255 },
};
const CASCADE = {
  kind: "offset_group",
  target: { kind: "broadcast" },
  offset: { mode: "linear", base_ms: 0, step_ms: 10 },
  actions: [RAINBOW],
};

await using rig = await realTimeHost({ nodes: nodesInGroups(200) });
await using browser = await launchBrowser();
const page = await browser.newPage({ ...SIZES.tablet, deviceScaleFactor: 2 });
const metrics = await page.context().newCDPSession(page);
await metrics.send("Performance.enable", { timeDomain: "threadTicks" });
const busySeconds = async () =>
  (await metrics.send("Performance.getMetrics")).metrics
    .find(({ name }) => name === "TaskDuration")!.value;

for (const [label, action] of [["One look", RAINBOW], ["200 phases", CASCADE]] as const) {
  await rig.post("/scenes", { label, playback: "precise", actions: [action] });
  await rig.post(
    `/scenes/${rig.host.scenes.list().find((scene) => scene.label === label)!.key}/run`,
  );
  await page.goto(rig.url("/racelink/"));
  await page.waitForTimeout(8000);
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
