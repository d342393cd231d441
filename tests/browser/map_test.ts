import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { Page } from "playwright-core";
import { mapPicture } from "../../services/show/pit_wall/map_picture.ts";
import { trackLayout } from "../../services/show/pit_wall/track_layout.ts";
import { eventually } from "../support/eventually.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest } from "./support.ts";

const RAINBOW = { mode: 9, speed: 200, intensity: 128, palette: 0, color1: [0, 255, 0] };
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const drawing = (page: Page, canvas: string): Promise<string> =>
  page.evaluate(`document.querySelector("${canvas}").toDataURL()`);
const someFrames = (page: Page) =>
  page.evaluate(`(async () => {
    for (let count = 0; count < 6; count++) await new Promise(requestAnimationFrame);
  })()`);

/** Which of red, green and blue a canvas shows as a strong colour. */
const huesOn = (page: Page, canvas: string): Promise<string> =>
  page.evaluate(`(() => {
    const canvas = document.querySelector("${canvas}"), found = new Set();
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    for (let at = 0; at < data.length; at += 4) {
      const strong = [..."rgb"].filter((_, part) => data[at + part] > 90);
      if (strong.length === 1 && data[at + 3] > 200) found.add(strong[0]);
    }
    return [..."rgb"].filter((hue) => found.has(hue)).join("");
  })()`);

async function middleOf(page: Page, selector: string) {
  const { x, y, width, height } = (await page.locator(selector).boundingBox())!;
  return { x: x + width / 2, y: y + height / 2 };
}

browserTest(
  "The map shows the light, opens a gate, zooms, keeps its course and takes a picture",
  async ({ page, rig, host, open, check }) => {
    const [first, second] = rig.track.nodes.map(({ mac }) => `#gate-${mac}`) as [string, string];
    const params = { ...RAINBOW, brightness: 255 };
    const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
    await rig.post("/scenes", { label: "Rainbow", actions });
    await rig.post("/scenes/rainbow/run");
    rig.track.nodes[3]!.switchOff();
    await rig.task("/status");
    await open("");
    await eventually(async () => await huesOn(page, ".map-lights") === "rgb");
    await page.getByText("1 out of reach").waitFor();
    const still = await drawing(page, ".map-lights");
    await someFrames(page);
    assert.ok(await drawing(page, ".map-lights") === still, "still with reduced motion");
    await page.emulateMedia({ reducedMotion: "no-preference" });
    await someFrames(page);
    const moving = await drawing(page, ".map-lights");
    await eventually(async () => await drawing(page, ".map-lights") !== moving);
    await page.emulateMedia({ reducedMotion: "reduce" });

    await page.locator(first).tap();
    const card = page.getByRole("dialog");
    for (const text of ["Rainbow", "Assumed", /^12\.\d V/, /^−\d+ dBm/]) {
      await card.getByText(text).waitFor();
    }
    await check();
    await button(page, "Locate").tap();
    await eventually(() => rig.track.nodes[0]!.lights.indicator !== null);
    await card.getByText("Flashing").waitFor();
    await page.keyboard.press("Escape");

    const gap = async () => {
      const [a, b] = [await middleOf(page, first), await middleOf(page, second)];
      return Math.hypot(a.x - b.x, a.y - b.y);
    };
    const fitted = await gap();
    const hasZoom = (zoom: number) =>
      eventually(async () => Math.abs(await gap() / fitted - zoom) < 0.05);
    await button(page, "Zoom in").tap();
    await hasZoom(2);
    await button(page, "Zoom out").tap();
    await hasZoom(1);
    const fingers = await page.context().newCDPSession(page);
    const touch = (
      type: "touchStart" | "touchMove" | "touchEnd",
      ...at: { x: number; y: number }[]
    ) =>
      fingers.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: at.map((point, id) => ({ ...point, id })),
      });
    const { x, y } = await middleOf(page, ".map-view");
    await touch("touchStart", { x: x - 30, y }, { x: x + 30, y });
    await touch("touchMove", { x: x - 90, y }, { x: x + 90, y });
    await touch("touchEnd");
    await hasZoom(3);
    for (let presses = 0; presses < 2; presses++) await button(page, "Zoom out").click();
    await hasZoom(1);

    const groundAt = (left: number, top: number) =>
      page.evaluate(`(({ width, height }, pen) =>
        pen.getImageData(width * ${left}, height * ${top}, 1, 1).data[3]
      )(document.querySelector(".map-ground"), document.querySelector(".map-ground").getContext("2d"))`);
    const inLine = rig.track.nodes.map(({ mac }, index) => ({
      addr: mac,
      x: 5 + index * 30,
      y: 50,
    }));
    await rig.put("/map", { positions: inLine.with(2, { ...inLine[2]!, y: 10 }) });
    await page.locator(`${second}[data-at="35,50"]`).waitFor();
    assert.equal(await groundAt(0.5, 0.5), 0);
    await button(page, "Arrange").click();
    const view = (await page.locator(".map-view").boundingBox())!;
    await touch("touchStart", await middleOf(page, `#gate-${inLine[2]!.addr}`));
    await touch("touchMove", { x: view.x + view.width * 0.65, y: view.y + view.height / 2 });
    await eventually(async () => await groundAt(0.5, 0.5) !== 0);
    await touch("touchEnd");
    await eventually(() => Math.round(trackLayout(host.repository).spots[2]!.y) === 50);

    await button(page, "Picture").click();
    const choose = (name: string, buffer: Buffer) =>
      page.locator("#map-picture").setInputFiles({ name, mimeType: "", buffer });
    await choose("notes.txt", Buffer.from("No picture"));
    await page.getByText("not a whole PNG or JPEG").first().waitFor();
    const photo: string = await page.evaluate(`(() => {
      const canvas = Object.assign(document.createElement("canvas"), { width: 5000, height: 1250 });
      return canvas.toDataURL().split(",")[1];
    })()`);
    await choose("field.png", Buffer.from(photo, "base64"));
    await page.locator(".map-view img").waitFor();
    assert.equal(mapPicture(host.repository)?.width, 1600);
    const { width, height } = (await page.locator(".map-view img").boundingBox())!;
    assert.equal(Math.round(width / height), 4);
    await check();
    await button(page, "Picture").click();
    await button(page, "Remove the picture").click();
    await page.locator(".map-view img").waitFor({ state: "detached" });
  },
  { host: { nodes: nodesInGroups(2, 2).map((node) => ({ ...node, batteryMv: 12_400 })) } },
);

browserTest(
  "The preset editor shows a draft, its effects and its palettes without the radio",
  async ({ page, rig, open }) => {
    const shows = (canvas: string, hues: string) =>
      eventually(async () => await huesOn(page, canvas) === hues);
    await open("presets/new");
    rig.takeFrames();
    await page.getByLabel("Name", { exact: true }).fill("Embers");
    await page.getByLabel("Main colour", { exact: true }).fill("#00ff00");
    await shows("#look-preview .ring", "g");
    await page.getByLabel("Search effects").fill("rainbow");
    await shows(".effect:has([value='9']) .ring", "rgb");
    await page.getByRole("radio", { name: "Rainbow in step" }).tap();
    await shows("#look-preview .ring", "rgb");

    await page.getByLabel("Search effects").fill("fire 2012");
    await page.getByRole("radio", { name: "Fire 2012 drawn approximately" }).first().tap();
    await page.getByText("Approximate preview").waitFor();
    await page.getByText("Palette: Fire").tap();
    const lava = page.locator(".palette", { hasText: "Lava" });
    assert.match((await lava.locator(".gradient").getAttribute("style"))!, /linear-gradient/);
    await lava.tap();
    await page.getByText("Palette: Lava").waitFor();
    await button(page, "Save").tap();
    await page.waitForURL("**/edit/embers");
    assert.deepEqual(rig.takeFrames(), []);

    await open("presets");
    await page.locator(".preset").getByText("approximate").waitFor();
    await shows(".preset .ring", "r");
  },
  { host: { nodes: nodesInGroups(1) } },
);
