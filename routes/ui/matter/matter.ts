import * as v from "valibot";
import { parseInput } from "../../../services/base/lenient.ts";
import { MatterChangesSchema } from "../../api/matter.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountMatter(ui: Ui): void {
  const { matter, control } = ui.host;
  let renderSVG: typeof import("uqr").renderSVG | undefined;
  let drawn = { text: "", svg: "" };
  /** Drawing takes milliseconds, and the region is rendered at every change of the show. */
  const qrOf = (text: string): string => {
    if (renderSVG && drawn.text !== text) drawn = { text, svg: renderSVG(text, { border: 4 }) };
    return drawn.svg;
  };

  ui.settingsSections.push({
    id: "matter",
    title: "Matter",
    icon: "plug",
    order: 65,
    role: "edit",
    template: "matter/settings",
    async view() {
      ({ renderSVG } = await import("uqr"));
      return matter.status;
    },
  });
  ui.region("matter-status", {
    template: "matter/status",
    role: "edit",
    view() {
      const { status } = matter;
      const { counts } = control.dispatchers.matter;
      return { ...status, counts, qr: status.codes && qrOf(status.codes.qr) };
    },
    changes: [matter.changed],
  });

  // A switch that is off is left out of its form.
  ui.post("/ui/matter", "edit", async (context) => {
    const fields = await ui.form(context, v.record(v.string(), v.unknown()));
    matter.configure(parseInput(MatterChangesSchema, { enabled: false, ...fields }));
    return ui.done(context, matter.status.enabled ? "Matter is on" : "Matter is off");
  });
  ui.post("/ui/matter/reset", "edit", async (context) => {
    await matter.reset();
    return ui.done(context, "Matter is reset", { hint: "Remove RaceLink from each home app too." });
  });
}
