// What a caller may give to create or change a scene or a preset. Null counts as absent.
import * as v from "valibot";
import { RequestError } from "../../base/errors.ts";
import { boolean, integer, type Lenient, text, toBoolean } from "../../base/lenient.ts";
import { ACTION_KINDS, type Flags, totalDelayMs } from "../actions.ts";
import {
  type NetworkScope,
  type Playback,
  PLAYBACKS,
  type PresetContent,
  SCENE_DEFAULTS,
  type SceneContent,
} from "../records.ts";
import { parseActions } from "./actions.ts";
import { LOOK, LOOK_HINT, NO_FLAGS, PRESET_FLAGS } from "./params.ts";
import { isFields, Place } from "./place.ts";

/** A repeat with less waiting than this would keep the radio busy without pause. */
const MIN_REPEAT_MS = 100;
/** More than a saved show has networks, because deleted ones may stay in a scope. */
const MAX_SCOPE_IDS = 32;

interface RecordInput {
  readonly label?: string | null;
  readonly key?: string | null;
  readonly revision?: number | null;
}

export interface SceneInput extends RecordInput {
  readonly actions?: unknown;
  readonly stop_on_error?: boolean | null;
  readonly playback?: Playback | null;
  readonly repeat?: boolean | null;
  readonly send_twice?: boolean | null;
  readonly network_scope?: NetworkScope | null;
}

export interface PresetInput extends RecordInput {
  readonly params?: unknown;
  readonly flags?: Flags | null;
}

const RECORD_ENTRIES = {
  label: v.nullish(text("label")),
  key: v.nullish(text("key")),
  revision: v.nullish(integer("revision", { min: 0, max: Number.MAX_SAFE_INTEGER })),
};

const SCOPE_MESSAGE = 'network_scope must be {"mode":"all"}, {"mode":"auto"} or ' +
  '{"mode":"explicit","network_ids":[ID]}';

export const NETWORK_SCOPE: Lenient<NetworkScope> = v.variant("mode", [
  v.object({ mode: v.picklist(["all", "auto"]) }),
  v.object({
    mode: v.literal("explicit"),
    network_ids: v.pipe(
      v.array(text("network_ids"), SCOPE_MESSAGE),
      v.maxLength(MAX_SCOPE_IDS, `network_ids takes at most ${MAX_SCOPE_IDS} ids`),
    ),
  }),
], SCOPE_MESSAGE);

export const SCENE_ENTRIES = {
  ...RECORD_ENTRIES,
  actions: v.optional(
    v.pipe(
      v.unknown(),
      v.description(`A list of actions, of the kinds ${ACTION_KINDS.join(", ")}`),
    ),
  ),
  stop_on_error: v.nullish(
    v.pipe(
      v.unknown(),
      v.transform((input) => input === "" || (toBoolean(input) ?? true)),
      v.boolean(),
    ),
  ),
  playback: v.nullish(v.picklist(PLAYBACKS, "playback must be 'classic' or 'precise'")),
  repeat: v.nullish(boolean("repeat")),
  send_twice: v.nullish(boolean("send_twice")),
  network_scope: v.nullish(NETWORK_SCOPE),
};

export const SCENE_INPUT: Lenient<SceneInput> = v.object(SCENE_ENTRIES);

export const PRESET_INPUT: Lenient<PresetInput> = v.object({
  ...RECORD_ENTRIES,
  params: v.optional(v.pipe(v.unknown(), v.description(`The fields of the look. ${LOOK_HINT}`))),
  flags: v.nullish(PRESET_FLAGS),
});

/** `base` with each field that `input` gives replaced as a whole. */
export function sceneContent(input: SceneInput, base?: SceneContent): SceneContent {
  const current = base ?? SCENE_DEFAULTS;
  const scope = input.network_scope ?? current.network_scope;
  const content = {
    label: labelOf(input, base),
    actions: input.actions === undefined || input.actions === null
      ? current.actions
      : parseActions(input.actions),
    stop_on_error: input.stop_on_error ?? current.stop_on_error,
    playback: input.playback ?? current.playback,
    repeat: input.repeat ?? current.repeat,
    send_twice: input.send_twice ?? current.send_twice,
    ...(scope && { network_scope: scope }),
  };
  requirePlayable(content);
  return content;
}

/** An unsaved scene to estimate or run. What `input` leaves out comes from `saved`, if given. */
export function draftScene(input: SceneInput, saved?: SceneContent): SceneContent {
  return sceneContent({ ...input, label: input.label || saved?.label || "draft" }, saved);
}

export function presetContent(input: PresetInput, base?: PresetContent): PresetContent {
  const label = labelOf(input, base);
  const params = input.params ?? base?.params ?? {};
  const place = new Place("params");
  if (!isFields(params)) throw place.refusal("params must be a dict or absent", LOOK_HINT);
  return {
    label,
    params: place.parse(LOOK, params, LOOK_HINT),
    flags: input.flags ?? base?.flags ?? NO_FLAGS,
  };
}

function labelOf(input: RecordInput, base?: { readonly label: string }): string {
  const label = input.label ?? base?.label;
  if (label) return label;
  throw new RequestError("invalid", base ? "label must not be empty" : "label is required", {
    field: "label",
    hint: "Give it a name.",
  });
}

function requirePlayable(scene: SceneContent): void {
  const option = (["repeat", "send_twice"] as const).find((name) => scene[name]);
  if (option && scene.playback === "classic") {
    throw new Place(option).refusal(
      `${option} needs precise playback`,
      `Set playback to "precise", or switch ${option} off.`,
    );
  }
  if (scene.network_scope?.mode === "explicit" && scene.network_scope.network_ids.length === 0) {
    throw new Place("network_scope.network_ids").refusal(
      "a scene needs at least one network",
      "Choose at least one network, or let it play on all.",
    );
  }
  if (scene.repeat && totalDelayMs(scene.actions) < MIN_REPEAT_MS) {
    throw new Place("repeat").refusal(
      `a scene that repeats needs at least ${MIN_REPEAT_MS} ms of delay`,
      "Add a delay at its end.",
    );
  }
}
