// Adding, moving, copying and removing the actions of an unsaved scene.
import { RequestError } from "../../../services/base/errors.ts";
import {
  type Action,
  type ActionKind,
  isEffect,
  type OffsetGroupAction,
} from "../../../services/scenes/actions.ts";
import type { Playback } from "../../../services/scenes/records.ts";
import type { Choices } from "./choices.ts";
import { NEW_LOOK, USUAL_BRIGHTNESS } from "./look_form.ts";
import { usualOffset } from "./offset_form.ts";

const USUAL_DELAY_MS = 1000;

/** Where an action is: `2` is the third action, and `2.0` the first inside that offset group. */
export interface Path {
  readonly parent?: number;
  readonly index: number;
}

export function parsePath(text: string | undefined): Path | undefined {
  const [, first, second] = /^(\d+)(?:\.(\d+))?$/.exec(text ?? "") ?? [];
  if (first === undefined) return undefined;
  return second === undefined
    ? { index: Number(first) }
    : { parent: Number(first), index: Number(second) };
}

export function pathText({ parent, index }: Path): string {
  return parent === undefined ? String(index) : `${parent}.${index}`;
}

export function parentOf(
  actions: readonly Action[],
  { parent }: Pick<Path, "parent">,
): OffsetGroupAction | undefined {
  const action = parent === undefined ? undefined : actions[parent];
  return action?.kind === "offset_group" ? action : undefined;
}

export function siblingsOf(
  actions: readonly Action[],
  path: Pick<Path, "parent">,
): readonly Action[] {
  return path.parent === undefined ? actions : parentOf(actions, path)?.actions ?? [];
}

export function actionAt(actions: readonly Action[], path: Path): Action {
  const action = siblingsOf(actions, path)[path.index];
  if (action) return action;
  throw new RequestError("not_found", "That action is no longer in the scene");
}

/** Like `toSpliced`, on the list that `path` lies in. */
export function spliced(
  actions: readonly Action[],
  path: Path,
  count: number,
  ...added: Action[]
): Action[] {
  const siblings = siblingsOf(actions, path).toSpliced(path.index, count, ...added);
  if (path.parent === undefined) return siblings;
  const parent = parentOf(actions, path);
  if (parent && siblings.every(isEffect)) {
    return actions.with(path.parent, { ...parent, actions: siblings });
  }
  throw new RequestError("invalid", "That cannot go inside a cascade");
}

export function newAction(
  kind: ActionKind,
  choices: Choices,
  { playback, isChild }: { playback: Playback; isChild: boolean },
): Action {
  const [preset] = choices.presets;
  const target = { kind: "broadcast" } as const;
  // In classic playback a cascade delays only what is armed.
  const flags_override = isChild && playback === "classic" ? { arm_on_sync: true } : {};
  switch (kind) {
    case "rl_preset":
      return {
        kind,
        target,
        flags_override,
        params: preset ? { presetId: `RL:${preset.key}` } : {},
      };
    case "wled_preset":
      return {
        kind,
        target,
        flags_override,
        params: { presetId: 1, brightness: USUAL_BRIGHTNESS },
      };
    case "wled_control":
      return { kind, target, flags_override, params: NEW_LOOK };
    case "startblock":
      return { kind, target, params: {} };
    case "delay":
      return { kind, duration_ms: USUAL_DELAY_MS };
    case "live":
      return { kind, target, params: { source: "spectrum" } };
    case "message":
      return { kind, url: "" };
    case "sync":
      return { kind };
    case "offset_group":
      return {
        kind,
        target,
        offset: usualOffset(choices),
        actions: [],
      };
  }
}
