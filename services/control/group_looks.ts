import { DEFAULT_BRIGHTNESS, type NodeLights } from "../../protocol/node_lights.ts";
import { ANY_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { hexOf } from "../race/events.ts";
import { findPreset } from "../scenes/preset_library.ts";
import { type Preset, PRESETS } from "../scenes/records.ts";
import type { Looks } from "../show/looks.ts";
import type { QuickLook } from "../show/commands/quick_looks.ts";
import { type Device, DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { GroupLook } from "./commands.ts";

export const EVERY_GROUP = "all";
const SOLID = 0;

/** The look that stands for a group: its brightest member's. Undefined for an empty group. */
export function brightestOf(
  looks: Looks,
  members: readonly Device[],
  layer: "wanted" | "shown",
): NodeLights | undefined {
  return members.map((device) => looks.of(device)[layer]).reduce<NodeLights | undefined>(
    (best, lights) => best && best.brightness >= lights.brightness ? best : lights,
    undefined,
  );
}

/** The preset that these lights show. Of several, one whose brightness fits too. */
export function presetShown(lights: NodeLights, presets: readonly Preset[]): Preset | undefined {
  const segment: Readonly<Record<string, unknown>> = lights.segment;
  const fitting = presets.filter(({ params }) =>
    params.mode === lights.segment.mode &&
    Object.entries(params).every(([name, value]) =>
      name === "brightness" || value === null ||
      String(value) === String(segment[name])
    )
  );
  return fitting.find(({ params }) => params.brightness === lights.brightness) ?? fitting[0];
}

/** The later look on top of the earlier, as if both had been sent. */
export function mergeLooks(earlier: GroupLook, later: GroupLook): GroupLook {
  const setsLevel = later.on === false || later.brightness !== undefined;
  const endsDark = later.on && (earlier.on === false || earlier.brightness === 0);
  const base = setsLevel || endsDark ? { color: earlier.color, preset: earlier.preset } : earlier;
  const replaced = later.preset ? { color: undefined } : later.color ? { preset: undefined } : {};
  return { ...base, ...replaced, ...later };
}

/** Turns what a desk asks of a group into a quick look. */
export class GroupLooks {
  /** By group uid: the brightness that "on" returns to. */
  readonly #lastLit = new Map<string, number>();

  constructor(private readonly repository: Repository, private readonly looks: Looks) {}

  /** The uid of the group with this id, uid or name, which outlasts a renumbering. */
  uidOf(reference: string): string {
    const name = reference.toLowerCase();
    if (name === EVERY_GROUP || name === String(ANY_GROUP)) return EVERY_GROUP;
    const groups = this.repository.setting(GROUPS);
    const group = /^\d+$/.test(name)
      ? groups[Number(name)]
      : groups.find((group) => group.uid === reference || group.name.toLowerCase() === name);
    if (!group) throw new RequestError("not_found", `There is no group "${reference}"`);
    return group.uid;
  }

  preset(reference: string): Preset {
    const presets = this.repository.list(PRESETS);
    const preset = findPreset(presets, reference) ??
      presets.find(({ label }) => label === reference);
    if (!preset) throw new RequestError("not_found", `There is no preset "${reference}"`);
    return preset;
  }

  quickLook(uid: string, look: GroupLook): QuickLook {
    const groups = this.repository.setting(GROUPS);
    const id = groups.findIndex((group) => group.uid === uid);
    if (id < 0 && uid !== EVERY_GROUP) throw new RequestError("not_found", "The group was deleted");
    const members = this.repository.list(DEVICES).filter(({ groupId }) => id < 0 || groupId === id);
    const current = brightestOf(this.looks, members, "wanted")?.brightness;
    if (current) this.#lastLit.set(uid, current);

    const preset = look.preset === undefined ? undefined : this.preset(look.preset);
    const whenOn = preset?.params.brightness ?? this.#lastLit.get(uid) ?? DEFAULT_BRIGHTNESS;
    const brightness = look.on === false ? 0 : look.brightness ?? (look.on ? whenOn : undefined);
    if (brightness) this.#lastLit.set(uid, brightness);
    const level = brightness === undefined ? {} : { brightness };
    const what = [
      preset?.label,
      look.color && hexOf([...look.color]),
      brightness === undefined ? "" : brightness ? `${Math.round(brightness / 2.55)} %` : "off",
    ];
    const common = {
      target: id < 0 ? { kind: "broadcast" as const } : { kind: "groups" as const, value: [id] },
      label: `${groups[id]?.name ?? "All groups"}: ${what.filter(Boolean).join(", ")}`.slice(-200),
    };
    if (preset && !look.color) {
      return { ...common, kind: "rl_preset", params: { presetId: preset.id, ...level } };
    }
    const color = look.color && { mode: SOLID, ...preset?.params, color1: look.color };
    return { ...common, params: { ...color, ...level } };
  }
}
