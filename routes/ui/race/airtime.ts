import * as v from "valibot";
import type { Host } from "../../../services/host.ts";
import { NETWORKS } from "../../../services/networks/network_records.ts";
import { HEATS_AN_HOUR, HeatsAnHourSchema } from "../../../services/race/heat_pace.ts";
import { HOUR_MS, total } from "../../../services/radio/airtime_budget.ts";
import { type Purpose, PURPOSES } from "../../../services/radio/purpose.ts";
import { airtimeCureOf, shortageOf } from "../../airtime_words.ts";
import type { Ui } from "../machinery/ui.ts";

const BARS = 12;
const BAR_MS = HOUR_MS / BARS;

const PURPOSE_NAMES: Readonly<Record<Purpose, string>> = {
  ticks: "Clock ticks",
  polls: "Polls",
  repairs: "Repairs",
  setup: "Set-up and names",
  looks: "Looks",
  starts: "Starts and stops",
  extension: "Extended gates",
  short_cues: "Short cues",
  safety: "Blackout and safety stop",
};

/** Stacked bars in a box of 100 by 100, with a line at the pace that would just use the hour up. */
function plotOf({ radios, repository, clock }: Host, networkId: string): object {
  const use = radios.airtimeOf(networkId);
  const { budget } = radios.get(networkId);
  const edge = (index: number): number =>
    index === 0 ? -Infinity : index === BARS ? Infinity : clock.now() - (BARS - index) * BAR_MS;
  const bars = Array.from(
    { length: BARS },
    (_, index) => budget.spent(edge(index), edge(index + 1)),
  );
  const evenMs = use.dutyPercent < 100 ? use.limitMs / BARS : 0;
  const topMs = Math.max(evenMs * 1.1, ...bars.map(total), 1);
  const parts = bars.flatMap((bar, index) => {
    let y = 100;
    return PURPOSES.filter((purpose) => bar[purpose] > 0).map((purpose) => {
      const height = bar[purpose] / topMs * 100;
      const x = (index + 0.08) * 100 / BARS;
      return { purpose, x: x.toFixed(1), y: (y -= height).toFixed(1), height: height.toFixed(1) };
    });
  });
  return {
    name: repository.get(NETWORKS, networkId)?.name,
    use,
    parts,
    evenY: evenMs > 0 ? (100 - evenMs / topMs * 100).toFixed(1) : undefined,
    legend: PURPOSES.filter((purpose) => use.byPurpose[purpose] > 0).toReversed()
      .map((purpose) => ({ purpose, name: PURPOSE_NAMES[purpose], ms: use.byPurpose[purpose] })),
  };
}

function airtimeView(host: Host): object {
  const { race, radios, fleet } = host;
  const plans = race.cost.plans();
  const [tightest] = plans;
  const shortage = shortageOf(host);
  return {
    ...race.airtime(),
    flashes: race.flashes,
    shortage,
    cure: shortage && tightest && airtimeCureOf(host, tightest.networkId),
    isLimitChosen: tightest && radios.chosenDutyLimit(tightest.networkId) !== undefined,
    isBusy: fleet.tasks.isBusy,
    isPaceChosen: race.cost.pace.isChosen,
    plots: plans.map(({ networkId }) => plotOf(host, networkId)),
  };
}

export function mountAirtime(ui: Ui): void {
  const { host } = ui;
  ui.region("race-airtime", {
    template: "race/airtime",
    changes: [host.race.changed],
    view: () => airtimeView(host),
  });
  ui.get("/ui/race/pace", "edit", (context) =>
    ui.dialog(context, {
      title: "Heats an hour",
      template: "race/pace_form",
      data: { heatsPerHour: host.repository.setting(HEATS_AN_HOUR) },
    }));
  ui.post("/ui/race/pace", "edit", async (context) => {
    const form = await ui.form(context, v.object({ heats_per_hour: HeatsAnHourSchema }));
    host.repository.put(HEATS_AN_HOUR, form.heats_per_hour);
    return ui.done(context, "Saved");
  });
}
