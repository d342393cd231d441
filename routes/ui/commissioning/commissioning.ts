import * as v from "valibot";
import { address } from "../../../services/base/lenient.ts";
import type { Commissioning } from "../../../services/commissioning/commissioning.ts";
import {
  type AcceptanceRecord,
  COLOURS,
  type Step,
  STEPS,
} from "../../../services/commissioning/records.ts";
import { verdictOn } from "../../../services/commissioning/verdict.ts";
import type { Host } from "../../../services/host.ts";
import { isAccepted, MOVES, SIGHT, SIGNATURE, STEP } from "../../api/commissioning.ts";
import type { Ui } from "../machinery/ui.ts";

/** So many rows fit one page, on A4 and on Letter, even if each takes two lines. */
const PRINTED_ROWS = 20;
/** Rows without faults take one. */
const PRINTED_LINES = 2 * PRINTED_ROWS;

const colourStep = (title: string): Guide => ({
  title,
  advice:
    `Every light should be ${title.toLowerCase()}. Mark any that is not with what it shows, or Other if it is dark.`,
  fault: "Other",
});

interface Guide {
  readonly title: string;
  readonly advice: string;
  readonly fault?: string;
}

const GUIDES: Readonly<Record<Step, Guide>> = {
  red: colourStep("Red"),
  green: colourStep("Green"),
  blue: colourStep("Blue"),
  pixel: {
    title: "Walking pixel",
    advice:
      "One white pixel should walk to the very end of each strip and back. If it stops short " +
      "or vanishes for a while, the LED count is wrong or the strip is broken there.",
    fault: "Skips or stops short",
  },
  blackout: {
    title: "Blackout",
    advice: "Every light should be dark. Next releases the blackout.",
    fault: "Still lit",
  },
  recovery: {
    title: "Recovery",
    advice: "Every light should be back, in dim white.",
    fault: "Not back",
  },
  measure: {
    title: "Signal and battery",
    advice: "Leave the gates where they will stand in the race.",
  },
};

function dateOf({ finishedAt }: AcceptanceRecord): string {
  return new Date(finishedAt).toLocaleString("en-GB", { dateStyle: "long", timeStyle: "long" });
}

function walkView({ fleet }: Host, check: Commissioning): object {
  const { walk, waitingFor } = check;
  const records = check.records().map((record) => (
    { id: record.id, show: record.show, date: dateOf(record), isAccepted: isAccepted(record) }
  ));
  if (!walk) return { records };
  const { step } = walk;
  const guide = GUIDES[step];
  const isColour = COLOURS.some((colour) => colour === step);
  const others = isColour ? COLOURS.filter((colour) => colour !== step) : [];
  return {
    ...guide,
    step,
    number: STEPS.indexOf(step) + 1,
    count: STEPS.length,
    isWaiting: waitingFor !== undefined,
    isShown: check.isShown,
    choices: [["", "Right"], ...others.map((each) => [each, GUIDES[each].title]), [
      "wrong",
      guide.fault,
    ]],
    lights: Object.entries(walk.findings).map(([addr, own]) => ({
      ...verdictOn(addr, own, walk, fleet),
      seen: own.seen[step] ?? "",
      wasMissed: own.missedIn.includes(step),
    })),
  };
}

/** Lights with faults come first, and whatever the page cannot hold is counted. */
function printView(record: AcceptanceRecord): object {
  const faulty = record.lights.filter(({ faults }) => faults.length > 0);
  const passed = record.lights.filter(({ faults }) => faults.length === 0);
  const listed = faulty.slice(0, PRINTED_ROWS);
  const rows = [...listed, ...passed.slice(0, PRINTED_LINES - 2 * listed.length)];
  return {
    ...record,
    date: dateOf(record),
    rows,
    faultyCount: faulty.length,
    moreFaulty: faulty.length - listed.length,
    morePassed: passed.length - (rows.length - listed.length),
  };
}

export function mountCommissioning(ui: Ui): void {
  const { host } = ui;
  const check = host.commissioning;
  ui.settingsSections.push({
    id: "commissioning",
    title: "Commissioning",
    icon: "shield-check",
    order: 35,
    role: "edit",
    template: "commissioning/section",
    styles: ["commissioning"],
  });
  ui.region("commissioning", {
    template: "commissioning/walk",
    role: "edit",
    view: () => walkView(host, check),
  });

  ui.post("/ui/commissioning/start", "edit", async (context) => {
    await check.begin("page");
    return ui.done(context);
  });
  for (const move of MOVES) {
    ui.post(`/ui/commissioning/${move}`, "edit", async (context) => {
      await check[move]("page", (await ui.form(context, v.object({ step: STEP }))).step);
      return ui.done(context);
    });
  }
  ui.post("/ui/commissioning/seen", "edit", async (context) => {
    const seen = v.union([v.literal(""), SIGHT], "seen must be a colour, wrong or empty");
    const form = await ui.form(context, v.object({ addr: address(), seen, step: STEP }));
    check.note(form.addr, form.seen || null, form.step);
    return ui.done(context);
  });
  ui.post("/ui/commissioning/cancel", "edit", async (context) => {
    await check.cancel("page");
    return ui.done(context, "The check is cancelled");
  });
  ui.get(
    "/ui/commissioning/finish",
    "edit",
    (context) =>
      ui.dialog(context, { title: "Acceptance record", template: "commissioning/finish" }),
  );
  ui.post("/ui/commissioning/finish", "edit", async (context) => {
    const { checked_by: checkedBy, notes } = await ui.form(context, SIGNATURE);
    const { id } = check.finish({ checkedBy, notes });
    return ui.done(context, undefined, { redirect: `/racelink/commissioning/${id}` });
  });
  ui.post("/ui/commissioning/:id/delete", "edit", (context) => {
    check.deleteRecord(context.req.param("id") ?? "");
    return ui.done(context, "Record deleted");
  });
  ui.get("/commissioning/:id", "view", (context) =>
    ui.page(context, {
      title: "Acceptance record",
      nav: "settings",
      template: "commissioning/record",
      data: printView(check.record(context.req.param("id") ?? "")),
      styles: ["commissioning"],
      scripts: ["print"],
    }));
}
