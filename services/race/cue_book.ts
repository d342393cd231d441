import { RequestError } from "../base/errors.ts";
import type { Action, GroupTarget } from "../scenes/actions.ts";
import { SCENE_DEFAULTS, type SceneContent, SCENES } from "../scenes/records.ts";
import { GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import {
  BUILT_IN_CUES,
  type CueLook,
  lookAction,
  narrowed,
  RED_STEPS,
  redStep,
} from "./cue_looks.ts";
import { type Pilot, TONE_INTERVAL_MS } from "./events.ts";
import {
  CUE_NAMES,
  type CueChange,
  type CueName,
  CUES,
  type CueSetting,
  SEAT_GROUPS,
} from "./settings.ts";

const IDLE_SEAT_BRIGHTNESS = 160;

export interface CueRow {
  name: CueName;
  label: string;
  description: string;
  enabled: boolean;
  groups: number[];
  scene: string | null;
  /** A deleted scene or group that the operator should know of. */
  problem: string | null;
}

export interface Occasion {
  /** A short cue about a seat that has its own group shows there alone. */
  seat?: number;
  /** Which red step; the staging look itself is step 0. */
  step?: number;
  /** When idle, a seat's own group shows its pilot's colour. */
  pilots?: readonly Pilot[];
}

export function cueNamed(name: string): CueName {
  const known = CUE_NAMES.find((candidate) => candidate === name);
  if (known) return known;
  throw new RequestError("not_found", "cue not found", { hint: `Cues: ${CUE_NAMES.join(", ")}.` });
}

export function draft(label: string, actions: readonly Action[]): SceneContent {
  return { ...SCENE_DEFAULTS, label, actions, playback: "precise", stop_on_error: false };
}

/** What each cue shows, and where. It reads the repository each time, so edits count at once. */
export class CueBook {
  constructor(private readonly repository: Repository) {}

  setting(name: CueName): CueSetting {
    return this.repository.get(CUES, name) ?? { name, enabled: true, groups: [], scene: null };
  }

  row(name: CueName): CueRow {
    const { enabled, groups: uids, scene } = this.setting(name);
    const { label, description } = BUILT_IN_CUES[name];
    const groups = this.#idsOf(uids);
    let problem: string | null = null;
    if (scene && !this.boundScene(name)) problem = "Its scene is gone; the built-in look is used";
    if (uids.length > 0 && groups.length === 0) problem = "Its groups are gone; it lights nothing";
    return { name, label, description, enabled, groups, scene, problem };
  }

  change(name: CueName, { enabled, groups, scene }: CueChange): CueRow {
    const before = this.setting(name);
    if (scene) this.requireScene(scene);
    this.repository.put(CUES, {
      name,
      enabled: enabled ?? before.enabled,
      groups: groups ? [...new Set(groups)].map((id) => this.uidOf(id, "groups")) : before.groups,
      scene: scene === undefined ? before.scene : scene,
    });
    return this.row(name);
  }

  requireScene(key: string): SceneContent {
    const scene = this.repository.get(SCENES, key);
    if (scene) return scene;
    throw new RequestError("invalid", `there is no scene "${key}"`, {
      field: "scene",
      hint: "Name a scene by its key, not by its label.",
    });
  }

  uidOf(groupId: number, field: string): string {
    const group = this.repository.setting(GROUPS)[groupId];
    if (!group) throw new RequestError("invalid", `there is no group ${groupId}`, { field });
    return group.uid;
  }

  /** A group id, or null, for each seat up to the last that has one. */
  seatGroups(): (number | null)[] {
    return this.repository.setting(SEAT_GROUPS).map((uid) => this.#idsOf([uid])[0] ?? null);
  }

  boundScene(name: CueName): SceneContent | undefined {
    const { scene } = this.setting(name);
    return scene === null ? undefined : this.repository.get(SCENES, scene);
  }

  /** Undefined when every group that the cue was limited to is gone. */
  targetOf(name: CueName, seat?: number): GroupTarget | undefined {
    const isShort = BUILT_IN_CUES[name].shortMs !== undefined;
    const own = isShort && seat !== undefined ? this.seatGroups()[seat] : null;
    if (typeof own === "number") return { kind: "groups", value: [own] };
    const uids = this.setting(name).groups;
    if (uids.length === 0) return { kind: "broadcast" };
    const value = this.#idsOf(uids);
    return value.length > 0 ? { kind: "groups", value } : undefined;
  }

  /** The scene that plays the cue, whether or not the cue is switched on. */
  sceneOf(name: CueName, { seat, step, pilots = [] }: Occasion = {}): SceneContent | undefined {
    const target = this.targetOf(name, seat);
    if (!target) return undefined;
    const bound = this.boundScene(name);
    if (bound) return { ...bound, actions: narrowed(bound.actions, target) };
    const { label, look } = BUILT_IN_CUES[name];
    if (step) return draft(`${label} ${step}`, [lookAction(redStep(step), target)]);
    const seats = name === "idle" ? this.#seatLooks(look, pilots) : [];
    return draft(label, [lookAction(look, target), ...seats]);
  }

  /** The cue as a trial shows it: once, and for staging with its red steps. */
  trialOf(name: CueName, seat: number): SceneContent {
    const scene = this.sceneOf(name, { seat });
    if (!scene) {
      throw new RequestError("conflict", "This cue's groups are gone", { hint: "Choose others." });
    }
    const label = `Try: ${scene.label}`;
    if (name !== "staging" || this.boundScene(name)) return { ...scene, label, repeat: false };
    const steps = Array.from({ length: RED_STEPS }, (_, index): Action[] => [
      { kind: "delay", duration_ms: TONE_INTERVAL_MS },
      ...this.sceneOf(name, { step: index + 1 })?.actions ?? [],
    ]);
    return draft(label, steps.flat().slice(1));
  }

  #seatLooks(idle: CueLook, pilots: readonly Pilot[]): Action[] {
    const groups = this.seatGroups();
    return pilots.flatMap(({ seat, color }) => {
      const id = groups[seat];
      if (typeof id !== "number") return [];
      const look = { ...idle, color1: color, brightness: IDLE_SEAT_BRIGHTNESS };
      return [lookAction(look, { kind: "groups", value: [id] })];
    });
  }

  #idsOf(uids: readonly (string | null)[]): number[] {
    return this.repository.setting(GROUPS).flatMap(({ uid }, id) => uids.includes(uid) ? [id] : []);
  }
}
