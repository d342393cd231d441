import assert from "node:assert/strict";
import { type Browser, chromium, type Locator, type Page } from "playwright-core";
import type { Clock } from "../../services/base/clock.ts";
import { findProgram, needs } from "../support/needs.ts";
import { realTimeHost, type TestHost, type TestHostOptions } from "../support/test_host.ts";

export const SIZES = {
  tablet: { viewport: { width: 1180, height: 820 }, hasTouch: true },
  phone: { viewport: { width: 390, height: 844 }, hasTouch: true },
  desktop: { viewport: { width: 1600, height: 1000 }, hasTouch: false },
};
export type Size = keyof typeof SIZES;

const MAX_PAGE_BYTES = 130_000;
/** Chromium logs every refused request, also those whose refusal the page shows as a toast. */
const REFUSAL = /^Failed to load resource: .* status of (40[0139]|41\d|42\d|50[2347])/;

export interface Visit {
  page: Page;
  /** Loads a path below `/racelink/`, and waits until the page is live. */
  open(path: string): Promise<void>;
  /** Asserts that the page as it stands is accessible in both themes, light, and not too wide. */
  check(): Promise<void>;
  shot(path: string): Promise<void>;
  /** Lets console errors that match pass, for a test that provokes them. */
  tolerate(pattern: RegExp): void;
}

export interface BrowserTest extends Visit {
  rig: TestHost<Clock>;
  host: TestHost<Clock>["host"];
  /** Another browser, with cookies of its own. */
  visit(options?: VisitOptions): Promise<Visit>;
}

interface VisitOptions {
  size?: Size;
  origin?: string;
  headers?: Record<string, string>;
}

/** The shell is Chromium without its windows and menus, and takes half the processor time. */
const BROWSER = findProgram("chromium") && !findProgram("chromium-headless-shell")
  ? "chromium"
  : "chromium-headless-shell";

export function launchBrowser() {
  return chromium.launch({ executablePath: findProgram(BROWSER) });
}

let shared: Browser | undefined;
Deno.test.afterAll(() => shared?.close());

/** One for all tests. Each has contexts of its own, and so its own cookies, storage and cache. */
async function borrowBrowser() {
  const browser = shared = shared?.isConnected() ? shared : await launchBrowser();
  const closeContexts = () => Promise.all(browser.contexts().map((context) => context.close()));
  return { browser, [Symbol.asyncDispose]: async () => void await closeContexts() };
}

async function seriousFaults(page: Page) {
  if (await page.evaluate("typeof axe") === "undefined") {
    await page.evaluate(
      await Deno.readTextFile(new URL(import.meta.resolve("axe-core/axe.min.js"))),
    );
  }
  const faults: string[] = [];
  // Only colours differ between the themes.
  for (
    const [colorScheme, runOnly] of [["dark", '["color-contrast"]'], [
      "light",
      "undefined",
    ]] as const
  ) {
    await page.emulateMedia({ colorScheme });
    const violations: { id: string; impact: string; nodes: { html: string }[] }[] = await page
      .evaluate(
        `axe.run({ runOnly: ${runOnly}, resultTypes: ["violations"], preload: false }).then((result) => result.violations)`,
      );
    for (const { id, impact, nodes } of violations) {
      if (impact === "serious" || impact === "critical") {
        faults.push(`${colorScheme} ${id}: ${nodes[0]?.html}`);
      }
    }
  }
  return faults;
}

/** The bytes of all scripts and stylesheets that the page has loaded, uncompressed. */
export async function pageWeight(page: Page) {
  const loaded: string[] = await page.evaluate(
    `performance.getEntriesByType("resource").map(({ name }) => name)`,
  );
  const urls = [...new Set(loaded)].filter((url) => /\.(js|css)$/.test(url));
  const files = await Promise.all(urls.map(async (url) => (await fetch(url)).bytes()));
  return files.reduce((sum, { length }) => sum + length, 0);
}

async function startVisit(
  browser: Browser,
  problems: string[],
  { size = "tablet", origin, headers }: VisitOptions,
): Promise<Visit> {
  const context = await browser.newContext({
    ...SIZES[size],
    reducedMotion: "reduce",
    extraHTTPHeaders: headers,
  });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const tolerated = [REFUSAL];
  page.on("pageerror", (error) => problems.push(`${page.url()}: ${error.stack}`));
  page.on("console", (message) => {
    if (message.type() !== "error" || tolerated.some((pattern) => pattern.test(message.text()))) {
      return;
    }
    problems.push(`${message.location().url}: ${message.text()}`);
  });
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== origin) {
      problems.push(`Outside request: ${request.url()}`);
    }
  });
  return {
    page,
    async open(path) {
      await page.goto(`${origin}/racelink/${path}`);
      await page.locator("html[data-connected]").waitFor({ state: "attached" });
    },
    async check() {
      const faults = await seriousFaults(page);
      assert.ok(faults.length === 0, `${page.url()}: ${faults.join("\n")}`);
      const weight = await pageWeight(page);
      assert.ok(weight < MAX_PAGE_BYTES, `${page.url()} loads ${weight} bytes of JS and CSS`);
      const overflow = await page.evaluate("document.documentElement.scrollWidth - innerWidth");
      assert.ok(Number(overflow) <= 0, `${page.url()} is ${overflow} px too wide`);
    },
    shot: async (path) => void await page.screenshot({ path, fullPage: true }),
    tolerate: (pattern) => void tolerated.push(pattern),
  };
}

/**
 * Runs `body` in Chromium against a whole host on the real clock: the demo, unless `host` says
 * otherwise. A console error or a request to anywhere else fails the test.
 */
export function browserTest(
  title: string,
  body: (test: BrowserTest) => Promise<void>,
  { size, host = { simulate: true } }: { size?: Size; host?: TestHostOptions } = {},
) {
  Deno.test(
    title,
    { ...needs(BROWSER), sanitizeOps: false, sanitizeResources: false },
    async () => {
      await using rig = await realTimeHost(host);
      await using borrowed = await borrowBrowser();
      const problems: string[] = [];
      const visit = (options?: VisitOptions) =>
        startVisit(borrowed.browser, problems, { origin: rig.url(), ...options });
      try {
        await body({ ...await visit({ size }), rig, host: rig.host, visit });
      } finally {
        // These usually explain a failure, and an error in closing the host would hide them.
        for (const line of [...problems, ...rig.logLines.filter((line) => / ERROR /.test(line))]) {
          console.error(line);
        }
      }
      assert.equal(problems.length, 0, "The browser reported the problems above");
    },
  );
}

async function fingerOn(page: Page) {
  const session = await page.context().newCDPSession(page);
  return (
    type: "touchStart" | "touchMove" | "touchEnd",
    ...touchPoints: { x: number; y: number }[]
  ) => session.send("Input.dispatchTouchEvent", { type, touchPoints });
}

/** Keeps a finger on a button until it has gone, as one that releases a latch does. */
export async function holdDown(button: Locator) {
  const touch = await fingerOn(button.page());
  await touch("touchStart", await centreOf(button));
  await button.waitFor({ state: "detached" });
  await touch("touchEnd");
}

export async function centreOf(target: Locator) {
  await target.waitFor();
  const { x, y, width, height } = (await target.boundingBox())!;
  return { x: x + width / 2, y: y + height / 2 };
}

export async function dragByFinger(from: Locator, to: Locator) {
  const [start, end] = [await centreOf(from), await centreOf(to)];
  const touch = await fingerOn(from.page());
  await touch("touchStart", start);
  await touch("touchMove", end);
  // A finger that lifts in motion is a fling, and Chromium takes the next tap as its end.
  await from.page().waitForTimeout(150);
  await touch("touchEnd");
}
