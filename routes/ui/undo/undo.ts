import { requireNoRace } from "../../race_rules/no_race.ts";
import type { Ui } from "../machinery/ui.ts";

const STEPS = [
  { direction: "undo", done: "Undid", back: "redo", backLabel: "Redo" },
  { direction: "redo", done: "Redid", back: "undo", backLabel: "Undo" },
] as const;

export function mountUndo(ui: Ui): void {
  const { edits, race } = ui.host;
  for (const { direction, done, back, backLabel } of STEPS) {
    ui.post(
      `/ui/${direction}`,
      "edit",
      (context) =>
        ui.done(context, `${done} ${edits.step(direction, () => requireNoRace(race))}`, {
          undo: `/racelink/ui/${back}`,
          undoLabel: backLabel,
        }),
    );
  }
}
