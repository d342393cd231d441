import type { Context, Hono } from "hono";
import { getCookie } from "hono/cookie";
import type { Role } from "../../../services/access/roles.ts";
import type { Host } from "../../../services/host.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import { callerOf } from "../../middleware/guard.ts";
import type { RaceRules } from "../../race_rules/race_rules.ts";
import { isLocked, Presses } from "./presses.ts";
import { RenderCosts } from "./render_costs.ts";
import { type Region, Renderer } from "./renderer.ts";

export { MAX_PRESS_AGE_MS, type Toast, type Tone, type UiHandler } from "./presses.ts";

const NO_STORE = { "Cache-Control": "no-store" };

const NAVIGATION = [
  { id: "", label: "Pit wall", icon: "layout-grid" },
  { id: "devices", label: "Devices", icon: "radio" },
  { id: "scenes", label: "Scenes", icon: "clapperboard" },
  { id: "presets", label: "Presets", icon: "palette" },
  { id: "race", label: "Race", icon: "flag" },
  { id: "updates", label: "Updates", icon: "hard-drive-download" },
  { id: "settings", label: "Settings", icon: "settings" },
] as const;

export interface Page {
  readonly title: string;
  /** The entry of the navigation that this page belongs to. */
  readonly nav?: typeof NAVIGATION[number]["id"];
  readonly template: string;
  readonly data?: object;
  /** Names in `static/js` and `static/css`, without the ending. */
  readonly scripts?: readonly string[];
  readonly styles?: readonly string[];
  /** A region that stays under the bar, in reach also while a dialog is open. */
  readonly strip?: string;
}

export interface SettingsSection extends Pick<Page, "title" | "template" | "scripts" | "styles"> {
  readonly id: string;
  readonly icon: string;
  readonly order: number;
  readonly role?: Role;
  view?(context: Context): object | Promise<object>;
}

/** What each page is built with: routes, live regions, and the ways to answer a press. */
export class Ui extends Presses {
  readonly renderer: Renderer;
  readonly settingsSections: SettingsSection[] = [];
  /** Regions shown on the pit wall, and under the bar of every page. */
  readonly pitWallPanels: string[] = [];
  readonly banners: string[] = [];

  constructor(
    app: Hono,
    host: Host,
    rules: RaceRules,
    readonly endpoints: readonly Endpoint[] = [],
  ) {
    super(app, host, rules);
    const costs = new RenderCosts({
      clock: host.clock,
      isStartNear: () => rules.room.isStartNear,
      hasCueWithin: (withinMs) => host.radios.hasCueWithin(withinMs),
    });
    this.renderer = new Renderer(host.clock, host.log, costs);
  }

  region(name: string, region: Region): void {
    if (this.renderer.regions.has(name)) throw new Error(`Two live regions are named "${name}"`);
    this.renderer.regions.set(name, region);
  }

  page(context: Context, page: Page): Response {
    const theme = getCookie(context, "racelink_theme");
    const role = callerOf(context)?.role;
    return this.fragment(context, "shell/page", {
      ...page,
      role,
      body: this.renderer.render(page.template, { role, ...page.data }),
      theme: theme === "light" || theme === "dark" ? theme : undefined,
      locked: isLocked(context),
      simulated: this.host.simulator !== undefined,
      navigation: NAVIGATION,
      banners: this.banners,
    });
  }

  fragment(context: Context, template: string, data: object = {}): Response {
    return context.html(this.renderer.render(template, data), undefined, NO_STORE);
  }

  /** Opens a dialog, or replaces the open one, whatever the press was aimed at. */
  dialog(
    context: Context,
    dialog: Pick<Page, "title" | "template" | "data"> & { wide?: boolean },
  ): Response {
    context.header("HX-Retarget", "#dialog");
    context.header("HX-Reswap", "innerHTML");
    const body = this.renderer.render(dialog.template, dialog.data);
    return this.fragment(context, "shell/dialog", { ...dialog, body });
  }
}
