import type { Context, Hono } from "hono";
import { getCookie } from "hono/cookie";
import type { Role } from "../../../services/access/roles.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { type Lenient, parseInput } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { limitBodies, requireFewPostedFields } from "../../body.ts";
import { requireRole } from "../../middleware/guard.ts";
import type { RaceRules } from "../../race_rules/race_rules.ts";

/** A press that took longer than this to arrive was made on a broken connection. */
export const MAX_PRESS_AGE_MS = 2500;
const MAX_TOAST_LENGTH = 400;

export type Tone = "ok" | "warn" | "bad";
export type UiHandler = (context: Context) => Response | Promise<Response>;

export interface Toast {
  readonly tone?: Tone;
  readonly hint?: string;
  /** Where the toast's Undo button posts to. */
  readonly undo?: string;
  readonly undoLabel?: string;
}

export function isLocked(context: Context): boolean {
  return getCookie(context, "racelink_lock") === "on";
}

/** The routes of pages, and the answers that need no template. */
export class Presses {
  constructor(private readonly app: Hono, readonly host: Host, private readonly rules: RaceRules) {}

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
