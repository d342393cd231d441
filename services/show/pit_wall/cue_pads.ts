// Which scenes have a pad on the pit wall, and in what order.
import { RequestError } from "../../base/errors.ts";
import { type Scene, SCENES } from "../../scenes/records.ts";
import { DEVICES } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";
import { SAFETY_SCENE_KEY } from "../commands/latches.ts";
import type { Layers } from "../wanted/layers.ts";

export const MAX_PADS = 24;
/** As many as there are number keys to run them. */
export const PADS_PER_PAGE = 9;

/** Scene keys. A scene in neither list is new, and gets a pad at the end while there is room. */
export const PADS: Setting<{ shown: readonly string[]; hidden: readonly string[] }> = defineSetting(
  "show",
  "cue_pads",
  { shown: [], hidden: [] },
);

export function cuePads(repository: Repository): Scene[] {
  const { shown, hidden } = repository.setting(PADS);
  // The safety stop has a button of its own, so its scene gets a pad only by choice.
  const decided = new Set([...shown, ...hidden, SAFETY_SCENE_KEY]);
  return [
    ...shown.flatMap((key) => repository.get(SCENES, key) ?? []),
    ...repository.list(SCENES).filter(({ key }) => !decided.has(key)),
  ].slice(0, MAX_PADS);
}

/** Puts a scene's pad at `position`, counted from 0, or takes it off the wall. */
export function placePad(repository: Repository, key: string, position: number | "off"): void {
  if (!repository.get(SCENES, key)) {
    throw new RequestError("not_found", "That scene no longer exists", { field: "key" });
  }
  const shown = cuePads(repository).map((scene) => scene.key).filter((other) => other !== key);
  if (position !== "off") shown.splice(position, 0, key);
  setPads(repository, shown);
}

/** Gives these scenes a pad, in this order, and the others none. */
export function setPads(repository: Repository, shown: readonly string[]): void {
  for (const [index, key] of shown.entries()) {
    const field = `pads.${index}`;
    if (!repository.get(SCENES, key)) {
      const hint = "Name a scene by its key, not by its id or label.";
      throw new RequestError("invalid", `There is no scene "${key}"`, { field, hint });
    }
    if (shown.indexOf(key) < index) {
      const hint = "A scene has one pad at most.";
      throw new RequestError("invalid", `"${key}" is listed twice`, { field, hint });
    }
  }
  if (shown.length > MAX_PADS) {
    throw new RequestError("conflict", `The pit wall holds ${MAX_PADS} pads`, {
      field: "pads",
      hint: "Remove one first.",
    });
  }
  const hidden = repository.list(SCENES).map((scene) => scene.key)
    .filter((other) => !shown.includes(other));
  repository.put(PADS, { shown, hidden });
}

/** On how many lights each scene's look is now, by scene key. A short cue does not count. */
export function lightsByScene(repository: Repository, layers: Layers): Map<string, number> {
  const counts = new Map<string, number>();
  for (const device of repository.list(DEVICES)) {
    const top = layers.top(device);
    const { sceneKey } = top.layer === "short" ? layers.in("lasting", device) : top;
    if (sceneKey) counts.set(sceneKey, (counts.get(sceneKey) ?? 0) + 1);
  }
  return counts;
}
