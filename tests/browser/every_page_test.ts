import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import type { Host } from "../../services/host.ts";
import { DEVICES } from "../../services/state/fleet_records.ts";
import { browserTest, SIZES } from "./support.ts";

const AWKWARD_NAMES = [
  `<script>alert(1)</script><img src=x>"'`,
  "=1+1",
  "🏁🚁 Tor Süd",
  "W".repeat(200),
];

function giveAwkwardNames({ repository, fleet, scenes, presets, access }: Host) {
  AWKWARD_NAMES.forEach((name, index) => {
    repository.put(DEVICES, { ...fleet.devices.list()[index]!, name });
    fleet.groups.rename(index + 1, name);
    scenes.update(scenes.list()[index]!.key, { label: name });
    presets.update(presets.list()[index]!.key, { label: name });
    access.issue({ name, role: "view", kind: "script" });
  });
}

/** Boxes that spill out of their card or the window, and controls too small for a finger. */
function layoutFaults(page: Page): Promise<string[]> {
  return page.evaluate(`(() => {
    const shown = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility());
    const tag = (e) => e.outerHTML.slice(0, 140);
    const spills = shown("html, .card, .sheet, .banner").filter((e) => e.scrollWidth > e.clientWidth + 1);
    const small = shown("button, select, summary, .btn, input:not([type=file])").filter((e) => {
      const { width, height } = (e.closest("label") ?? e).getBoundingClientRect();
      return Math.min(width, height) < 47.5;
    });
    return [...spills.map((e) => "spills: " + tag(e)), ...small.map((e) => "small: " + tag(e))];
  })()`);
}

/**
 * axe spends seconds on finding that the API reference's closed folds are hidden. Only its rules on
 * ids and `aria-hidden` look inside one, so a fold that has neither can go.
 */
function emptyClosedFolds(page: Page) {
  const folded = "details:not([open]) > :not(summary, [id], :has([id], [aria-hidden]))";
  return page.evaluate(`document.querySelectorAll("${folded}").forEach((part) => part.remove())`);
}

browserTest(
  "Every page is accessible, light and whole at each size, with awkward names",
  async ({ page, host, open, check }) => {
    giveAwkwardNames(host);
    await open("settings");
    const sections = await page.locator(".menu a").evaluateAll((links) =>
      links.map((link) => link.pathname)
    );
    assert.ok(sections.length >= 5);
    const longest = AWKWARD_NAMES.length - 1;
    const paths = [
      ...["", "devices", "devices/groups", "scenes", "presets", "race", "updates", "live-looks"],
      `devices/${host.fleet.devices.list()[longest]!.addr}`,
      `scenes/edit/${host.scenes.list()[longest]!.key}`,
      `presets/edit/${host.presets.list()[longest]!.key}`,
      ...sections.map((path) => path.replace("/racelink/", "")),
    ];
    const faults: string[] = [];
    for (const path of paths) {
      await open(path);
      assert.equal(await page.locator('body script, img[src="x"]').count(), 0, path);
      for (const name of ["Blackout", "Safety stop"]) {
        assert.ok(await page.getByRole("button", { name, exact: true }).isVisible(), path);
      }
      assert.ok(await page.locator(".bar .simulated").isVisible(), path);
      await emptyClosedFolds(page);
      for (const size of ["phone", "desktop", "tablet"] as const) {
        await page.setViewportSize(SIZES[size].viewport);
        faults.push(
          ...(await layoutFaults(page)).slice(0, 3).map((fault) => `/${path} ${size} ${fault}`),
        );
      }
      await check().catch((error) => faults.push(error.message));
    }
    assert.deepEqual(faults, []);
  },
);

browserTest("With no gates or scenes each page says what to do next", async ({ page, open }) => {
  for (const path of ["", "devices", "scenes", "presets"]) {
    await open(path);
    assert.ok(await page.locator(":is(.empty, .checklist):visible").count() > 0, `/${path}`);
    assert.deepEqual(await layoutFaults(page), [], `/${path}`);
  }
}, { size: "phone", host: {} });
