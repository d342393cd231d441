import type { Context, Hono } from "hono";
import { getCookie } from "hono/cookie";
import type { Role } from "../../../services/access/roles.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { type Lenient, parseInput } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { limitBodies, requireFewPostedFields } from "../../body.ts";
import { callerOf, requireRole } from "../../middleware/guard.ts";
import type { RaceRules } from "../../race_rules/race_rules.ts";
import { RenderCosts } from "./render_costs.ts";
import { type Region, Renderer } from "./renderer.ts";

/** A press that took longer than this to arrive was made on a broken connection. */
export const MAX_PRESS_AGE_MS = 2500;
const MAX_TOAST_LENGTH = 400;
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

export type Tone = "ok" | "warn" | "bad";
export type UiHandler = (context: Context) => Response | Promise<Response>;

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

export interface Toast {
  readonly tone?: Tone;
  readonly hint?: string;
  /** Where the toast's Undo button posts to. */
  readonly undo?: string;
  readonly undoLabel?: string;
}

export interface SettingsSection extends Pick<Page, "title" | "template" | "scripts" | "styles"> {
  readonly id: string;
  readonly icon: string;
  readonly order: number;
  readonly role?: Role;
  view?(context: Context): object | Promise<object>;
}

function isLocked(context: Context): boolean {
  return getCookie(context, "racelink_lock") === "on";
}

/** What each page is built with: routes, live regions, and the ways to answer a press. */
export class Ui {
  readonly renderer: Renderer;
  readonly settingsSections: SettingsSection[] = [];
  /** Regions shown on the pit wall, and under the bar of every page. */
  readonly pitWallPanels: string[] = [];
  readonly banners: string[] = [];

  constructor(private readonly app: Hono, readonly host: Host, private readonly rules: RaceRules) {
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

  /** `path` is below `/racelink`. */
  get(path: string, role: Role, handler: UiHandler): void {
    this.app.get(`/racelink${path}`, (context) => {
      requireRole(context, role);
      return this.rules.admit(context, role, () => handler(context));
    });
  }

  post(path: string, role: Role, handler: UiHandler, { upload = false } = {}): void {
    this.app.post(
      `/racelink${path}`,
      (context, next) => {
        this.#admitPress(context, role);
        return next();
      },
      limitBodies(() => upload),
      (context) =>
        this.rules.admit(
          context,
          role,
          () => role === "edit" ? this.#asEdit(context, handler) : handler(context),
        ),
    );
  }

  /** The posted form. A name that repeats, or ends in `[]`, gives a list. */
  async form<Output>(context: Context, schema: Lenient<Output>): Promise<Output> {
    await requireFewPostedFields(context);
    const fields = await context.req.parseBody({ all: true }).catch((cause) => {
      throw new RequestError("invalid", "The form could not be read", { cause });
    });
    return parseInput(schema, { ...fields });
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

  /** Adds a toast to whatever is answered next. */
  toast(context: Context, text: string, { tone = "ok", hint, undo, undoLabel }: Toast = {}): void {
    const cut = (words?: string): string | undefined =>
      words && words.length > MAX_TOAST_LENGTH ? `${words.slice(0, MAX_TOAST_LENGTH)}…` : words;
    const toast = { text: cut(text), hint: cut(hint), tone, undo, undoLabel };
    context.header("RaceLink-Toast", encodeURIComponent(JSON.stringify(toast)));
  }

  /** Answers a press with nothing to swap in. It closes the dialog that the press came from. */
  done(context: Context, text?: string, options: Toast & { redirect?: string } = {}): Response {
    if (text) this.toast(context, text, options);
    if (options.redirect) context.header("HX-Redirect", options.redirect);
    return context.body(null, 204);
  }

  /** Whatever an editing press stores can be undone. */
  async #asEdit(context: Context, handler: UiHandler): Promise<Response> {
    let isUndoable = false;
    const response = await this.host.edits.record(() => handler(context), () => isUndoable = true);
    if (isUndoable) response.headers.set("RaceLink-Undoable", "true");
    return response;
  }

  #admitPress(context: Context, role: Role): void {
    requireRole(context, role);
    if (role === "edit" && isLocked(context)) {
      throw new RequestError("forbidden", "Editing is locked", {
        hint: "Press the padlock at the top to unlock it.",
        extra: { reason: "locked" },
      });
    }
    const pressedAt = Number(context.req.header("racelink-pressed-at"));
    if (this.host.clock.wallTime() - pressedAt > MAX_PRESS_AGE_MS) {
      throw new RequestError("timeout", "That press arrived too late and was not carried out");
    }
  }
}
