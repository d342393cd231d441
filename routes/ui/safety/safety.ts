// What every page carries: Stop scenes, Blackout, Safety stop, and a banner for whatever holds the lights.
import type { Host } from "../../../services/host.ts";
import { isUnderWay } from "../../../services/race/race_state.ts";
import { nameList } from "../machinery/format.ts";
import { mountSafetyPresses } from "../shared/safety_presses.ts";
import { SOURCE_NAMES } from "../shared/outcomes.ts";
import type { Ui } from "../machinery/ui.ts";

function bannersOf({ show, fleet, gateways }: Host): object {
  const names = (addrs: readonly string[]): string =>
    nameList(fleet.devices.findAll(addrs).map(({ name }) => name));
  const named = ({ isChecking, stillLit, unconfirmed }: typeof show.blackout.check): object => (
    { isChecking, wrong: names(stillLit), unconfirmed: names(unconfirmed) }
  );
  const controller = show.authority.outsideController;
  const { ready, last_error: error } = gateways.snapshot();
  return {
    ...show.authority.latches,
    dark: named(show.blackout.check),
    safety: named(show.safety.check),
    controller: controller && { name: SOURCE_NAMES[controller.source], time: controller.time },
    gatewayError: ready ? undefined : error?.reason,
  };
}

/** What refuses commands just now, named as a refusal's `reason`. An error toast leaves with its own. */
function causesOf({ show, fleet, gateways, race }: Host): string[] {
  const { blackout, safetyStop } = show.authority.latches;
  const { ready, last_error: error } = gateways.snapshot();
  return Object.entries({
    blackout,
    safety_stop: safetyStop,
    race_start: show.authority.isStartPending,
    race: isUnderWay(race.state),
    task: fleet.tasks.isBusy,
    no_gateway: !ready || error !== null,
  }).flatMap(([cause, holds]) => holds ? cause : []);
}

export function mountSafety(ui: Ui): void {
  ui.region("safety", {
    template: "shell/safety",
    prompt: true,
    changes: [ui.host.race.changed],
    view: () => ({ causes: causesOf(ui.host) }),
  });
  ui.region("banners", { template: "shell/banners", prompt: true, view: () => bannersOf(ui.host) });
  ui.banners.push("banners");

  mountSafetyPresses(ui);
}
