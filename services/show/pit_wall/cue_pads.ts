// Which scenes have a pad on the pit wall, and in what order.
import { RequestError } from "../../base/errors.ts";
import { type Scene, SCENES } from "../../scenes/records.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";

export const MAX_PADS = 24;

/** Scene keys. A scene in neither list is new, and gets a pad at the end while there is room. */
const PADS: Setting<{ shown: readonly string[]; hidden: readonly string[] }> = defineSetting(
  "show",
  "cue_pads",
  { shown: [], hidden: [] },
);

export function cuePads(repository: Repository): Scene[] {
  const { shown, hidden } = repository.setting(PADS);
  const decided = new Set([...shown, ...hidden]);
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
  if (shown.length > MAX_PADS) {
    throw new RequestError("conflict", `The pit wall holds ${MAX_PADS} pads`, {
      hint: "Remove one first.",
    });
  }
  const hidden = repository.list(SCENES).map((scene) => scene.key)
    .filter((other) => !shown.includes(other));
  repository.put(PADS, { shown, hidden });
}
