// A scene's actions in their one canonical form, which is also the form of the API and the disk.
import type { OffsetRule } from "../../protocol/offsets.ts";

export const ACTION_LIMITS = {
  actions: 20,
  /** Disabled actions are counted apart, so that an overlong imported scene can still be edited. */
  disabledActions: 200,
  children: 16,
  containerGroups: 64,
  delayMs: 60_000,
  paramsBytes: 4096,
} as const;

export const OFFSET_RANGES = {
  base_ms: { min: -32_768, max: 32_767 },
  step_ms: { min: -32_768, max: 32_767 },
  center: { min: 0, max: 254 },
  cycle: { min: 1, max: 255 },
  offset_ms: { min: 0, max: 65_535 },
} as const;

export const EFFECT_KINDS = ["rl_preset", "wled_preset", "wled_control"] as const;
export const PYTHON_HOST_KINDS = [
  ...EFFECT_KINDS,
  "startblock",
  "sync",
  "delay",
  "offset_group",
] as const;
export const ADDED_KINDS = ["message", "live"] as const;
export const ACTION_KINDS = [...PYTHON_HOST_KINDS, ...ADDED_KINDS] as const;
export const OFFSET_MODES = ["none", "explicit", "linear", "vshape", "modulo"] as const;
export const MESSAGE_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"] as const;
export const MESSAGE_TIMEOUT_MS = { min: 100, max: 10_000, usual: 2000 } as const;
export const FLAG_NAMES = ["arm_on_sync", "force_tt0", "force_reapply", "offset_mode"] as const;

export type EffectKind = typeof EFFECT_KINDS[number];
export type ActionKind = typeof ACTION_KINDS[number];
export type FlagName = typeof FLAG_NAMES[number];
export type Flags = Readonly<Record<FlagName, boolean>>;

export type GroupTarget =
  | { readonly kind: "broadcast" }
  | { readonly kind: "groups"; readonly value: readonly number[] };
export type Target = GroupTarget | { readonly kind: "device"; readonly value: string };

/** Checked when saved, but stored as given: scripts expect to read back what they wrote. */
export type Params = Readonly<Record<string, unknown>>;

export interface GroupOffset {
  readonly id: number;
  readonly offset_ms: number;
}

interface Line {
  readonly base_ms: number;
  readonly step_ms: number;
}

export type Offset =
  | { readonly mode: "none" }
  | { readonly mode: "explicit"; readonly values: readonly GroupOffset[] }
  | Line & { readonly mode: "linear" }
  | Line & { readonly mode: "vshape"; readonly center: number }
  | Line & { readonly mode: "modulo"; readonly cycle: number };

export interface EffectAction {
  readonly kind: EffectKind;
  readonly target: Target;
  readonly params: Params;
  readonly flags_override: Partial<Flags>;
}

export interface StartBlockAction {
  readonly kind: "startblock";
  readonly target: Target;
  readonly params: Params;
}

/** Gives WiFi lights a live source. */
export interface LiveAction {
  readonly kind: "live";
  readonly target: Target;
  readonly params: Params;
}

export interface OffsetGroupAction {
  readonly kind: "offset_group";
  readonly target: GroupTarget;
  readonly offset: Offset;
  readonly actions: readonly EffectAction[];
}

export type OscArgument = string | number | boolean | { readonly float: number };

/** Tells another program something. The scheme of `url` says how: http, https, osc or udp. */
export interface MessageAction {
  readonly kind: "message";
  readonly url: string;
  readonly method?: typeof MESSAGE_METHODS[number];
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly args?: readonly OscArgument[];
  readonly timeout_ms?: number;
}

/** An imported action that could not be read. It is kept as it was found, and never sent. */
export interface DisabledAction {
  readonly kind: "disabled";
  readonly disabled: true;
  readonly reason: string;
  readonly original: unknown;
}

export type Action =
  | EffectAction
  | StartBlockAction
  | OffsetGroupAction
  | MessageAction
  | LiveAction
  | DisabledAction
  | { readonly kind: "delay"; readonly duration_ms: number }
  | { readonly kind: "sync" };

export function isEffect(action: Action): action is EffectAction {
  return EFFECT_KINDS.some((kind) => kind === action.kind);
}

/** Every action that sets a look, those inside offset groups included. */
export function effectsOf(actions: readonly Action[]): EffectAction[] {
  return actions.flatMap((action) =>
    action.kind === "offset_group" ? action.actions : isEffect(action) ? [action] : []
  );
}

export function mapEffects(
  actions: readonly Action[],
  change: (effect: EffectAction) => EffectAction,
): Action[] {
  return actions.map((action) => {
    if (action.kind === "offset_group") return { ...action, actions: action.actions.map(change) };
    return isEffect(action) ? change(action) : action;
  });
}

export function totalDelayMs(actions: readonly Action[]): number {
  return actions.reduce(
    (sum, action) => sum + (action.kind === "delay" ? action.duration_ms : 0),
    0,
  );
}

/** The actions between the delays before and after this one; none if it is a delay itself. */
export function momentAround(actions: readonly Action[], index: number): Action[] {
  const isDelayAt = (at: number): boolean => (actions[at]?.kind ?? "delay") === "delay";
  if (isDelayAt(index)) return [];
  let [first, last] = [index, index];
  while (!isDelayAt(first - 1)) first--;
  while (!isDelayAt(last + 1)) last++;
  return actions.slice(first, last + 1);
}

/** The ids that any target lists, ascending. */
export function listedGroups(actions: readonly Action[]): number[] {
  const targets = [...actions, ...effectsOf(actions)]
    .flatMap((action) => "target" in action ? [action.target] : []);
  const ids = targets.flatMap((target) => target.kind === "groups" ? target.value : []);
  return [...new Set(ids)].sort((a, b) => a - b);
}

/** The rule that gives one group its delay. A group that an explicit list omits has none. */
export function offsetRuleFor(offset: Offset, groupId: number): OffsetRule {
  if (offset.mode === "none") return offset;
  if (offset.mode === "explicit") {
    const entry = offset.values.find(({ id }) => id === groupId);
    return { mode: "explicit", offsetMs: entry?.offset_ms ?? 0 };
  }
  const line = { baseMs: offset.base_ms, stepMs: offset.step_ms };
  switch (offset.mode) {
    case "linear":
      return { mode: "linear", ...line };
    case "vshape":
      return { mode: "vshape", ...line, center: offset.center };
    case "modulo":
      return { mode: "modulo", ...line, cycle: offset.cycle };
  }
}
