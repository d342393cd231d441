// Unsaved work on a scene. The page carries it and the host keeps none of it, so it outlives the host.
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { parseInput } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { type Action, ACTION_KINDS } from "../../../services/scenes/actions.ts";
import { parseActions } from "../../../services/scenes/parse/actions.ts";
import { SCENE_INPUT } from "../../../services/scenes/parse/inputs.ts";
import { type Scene, SCENE_DEFAULTS, type SceneContent } from "../../../services/scenes/records.ts";
import { readAction } from "./action_form.ts";
import { choicesFor } from "./choices.ts";
import { type FormFields, problemOf } from "./form_fields.ts";
import {
  actionAt,
  newAction,
  parentOf,
  parsePath,
  type Path,
  pathText,
  siblingsOf,
  spliced,
} from "./rearrange.ts";
import { BASE, type Base } from "./saved_state.ts";
import { readScope } from "./scope_form.ts";

export interface Draft {
  /** The saved scene that this is a change of. */
  readonly base?: Base;
  readonly scene: SceneContent;
  /** The action whose fields are on the page. */
  readonly open?: Path;
  /** Its fields are unusable. `scene` has it as it last was, and this as it is being typed. */
  readonly unfinished?: { readonly action: Action; readonly problem: RequestError };
  /** The actions before the latest removal. */
  readonly beforeRemoval?: readonly Action[];
  /** Counts rearrangements, so that the page never reuses one action's fields for another. */
  readonly serial: number;
  readonly focus?: string;
}

const ACTIONS = v.pipe(v.unknown(), v.transform(parseActions));
const CARRIED = v.object({
  base: v.optional(BASE),
  actions: ACTIONS,
  open: v.optional(v.string()),
  beforeRemoval: v.optional(ACTIONS),
  serial: v.number(),
});

export function startDraft(saved?: Scene, serial = 0): Draft {
  if (!saved) return { scene: { ...SCENE_DEFAULTS, label: "", playback: "precise" }, serial };
  return { base: v.parse(BASE, saved), scene: saved, serial };
}

/** The saved scene that the draft is a change of, with its messages off if it is deleted. */
export function originOf({ base }: Draft, { scenes }: Host): Scene | undefined {
  const deleted = scenes.deleted().find(({ id }) => id === base?.id);
  return (base && scenes.find(base.key)) ?? (deleted && { ...deleted, confirmed_messages: [] });
}

export function carriedText({ base, scene, open, beforeRemoval, serial }: Draft): string {
  return JSON.stringify({
    base,
    actions: scene.actions,
    open: open && pathText(open),
    beforeRemoval,
    serial,
  });
}

/** The carried draft with the page's fields written into it. */
export function readDraft(form: FormFields, host: Host): Draft {
  const { actions, open: openText, ...carried } = form.carried(CARRIED);
  const { playback } = parseInput(SCENE_INPUT, { playback: form.text("playback") });
  const scene: SceneContent = {
    label: form.text("label") ?? "",
    actions,
    stop_on_error: form.has("stop_on_error"),
    playback: playback ?? "precise",
    repeat: playback === "precise" && form.has("repeat"),
    send_twice: playback === "precise" && form.has("send_twice"),
    ...readScope(form),
  };
  const open = parsePath(openText);
  if (!open) return { ...carried, scene };
  const before = actionAt(actions, open);
  const action = readAction(form, before, choicesFor(host, before.kind, parentOf(actions, open)));
  const edited = spliced(actions, open, 1, action);
  const problem = problemOf(() => parseActions(edited));
  return problem
    ? { ...carried, open, scene, unfinished: { action, problem } }
    : { ...carried, open, scene: { ...scene, actions: parseActions(edited) } };
}

/** Carries out a press such as `add delay`, `add rl_preset 2`, `move 3 0` or `remove 2.1`. */
export function rearrange(draft: Draft, press: string, host: Host): Draft {
  const [verb, first, second] = press.split(" ");
  const path = parsePath(first);
  const removesOpen = verb === "remove" && draft.open && first === pathText(draft.open);
  if (draft.unfinished && !removesOpen) throw draft.unfinished.problem;
  const { actions } = draft.scene;
  const next = (changed: readonly Action[], rest: Partial<Draft>): Draft => (
    {
      base: draft.base,
      scene: { ...draft.scene, actions: parseActions(changed) },
      serial: draft.serial + 1,
      ...rest,
    }
  );
  const opened = (open: Path): Partial<Draft> => ({ open, focus: `action-${pathText(open)}` });
  const kind = ACTION_KINDS.find((known) => known === first);
  if (verb === "add" && kind) {
    const place = { parent: parsePath(second)?.index };
    const end = { ...place, index: siblingsOf(actions, place).length };
    const choices = choicesFor(host, kind, parentOf(actions, place));
    const action = newAction(kind, choices, {
      playback: draft.scene.playback,
      isChild: place.parent !== undefined,
    });
    return next(spliced(actions, end, 0, action), opened(end));
  }
  if (verb === "undo") return next(draft.beforeRemoval ?? actions, { focus: "add-rl_preset" });
  if (!path) throw new RequestError("invalid", `The editor cannot "${press}"`);
  const action = actionAt(actions, path);
  const isOpen = draft.open !== undefined && pathText(draft.open) === first;
  switch (verb) {
    case "toggle":
      return next(actions, { ...opened(path), ...(isOpen && { open: undefined }) });
    case "copy":
      return next(spliced(actions, path, 0, action), opened({ ...path, index: path.index + 1 }));
    case "remove":
      return next(spliced(actions, path, 1), { beforeRemoval: actions, focus: "undo-removal" });
    case "move": {
      const last = siblingsOf(actions, path).length - 1;
      const to = { ...path, index: Math.min(parsePath(second)?.index ?? 0, last) };
      const moved = spliced(spliced(actions, path, 1), to, 0, action);
      return next(moved, { open: isOpen ? to : undefined, focus: `grip-${pathText(to)}` });
    }
    default:
      throw new RequestError("invalid", `The editor cannot "${press}"`);
  }
}

export function hasUnsavedChanges(
  { scene, unfinished }: Draft,
  saved: SceneContent = startDraft().scene,
): boolean {
  const content = (
    { label, actions, stop_on_error, playback, repeat, send_twice }: SceneContent,
  ): string => JSON.stringify([label.trim(), actions, stop_on_error, playback, repeat, send_twice]);
  const scope = ({ network_scope = { mode: "all" } }: SceneContent): string =>
    network_scope.mode === "explicit"
      ? `${network_scope.network_ids.toSorted()}`
      : network_scope.mode;
  return unfinished !== undefined || content(scene) !== content(saved) ||
    scope(scene) !== scope(saved);
}
