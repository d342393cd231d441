// The steps from an empty host to a lit track. Each is judged by the host's state, never ticked off.
import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { stopsOf } from "../../../services/fleet/flying_order.ts";
import { hasHardCuts } from "../../../services/fleet/prepare.ts";
import type { Host } from "../../../services/host.ts";
import { isUnderWay } from "../../../services/race/race_state.ts";
import { addStarterShow } from "../../../services/scenes/starter_show.ts";
import { WIFI_LIGHT } from "../../../services/state/fleet_records.ts";
import { nameList, plural } from "../machinery/format.ts";
import type { Ui } from "../machinery/ui.ts";
import { mountGateOrder } from "./gate_order.ts";

const FIRST_LOOK = "idle";

interface Step {
  readonly title: string;
  readonly detail: string;
  readonly isDone: boolean;
  readonly isOptional?: boolean;
  /** The task that carries it out. */
  readonly task?: string;
  /** `post` and `get` are below `/racelink/ui`. */
  readonly press: { label: string; post?: string; get?: string; isPossible: boolean };
}

function trackSteps({ fleet, gateways }: Host): Step[] {
  const { ready, last_error: error } = gateways.snapshot();
  const devices = fleet.devices.list();
  const unordered = devices.filter(({ groupId }) => groupId === UNASSIGNED_GROUP);
  const unprepared = devices.filter((device) => device.type !== WIFI_LIGHT && !hasHardCuts(device));
  const [hasGates, isIdle] = [devices.length > 0, !fleet.tasks.isBusy];
  const isOrdered = hasGates && unordered.length === 0;
  const isPrepared = hasGates && unprepared.length === 0;
  const hasFoundNone = !hasGates && fleet.tasks.latest?.name === "discover";
  return [{
    title: "Plug in the gateway",
    detail: ready ? "It is connected." : error?.reason ?? "Use a USB data cable.",
    isDone: ready,
    press: { label: "Look again", post: "check/gateway", isPossible: !ready },
  }, {
    title: "Find the gates",
    detail: hasGates
      ? `Found ${plural(devices.length, "device")}.`
      : `${hasFoundNone ? "Nothing answered. " : ""}Switch them on first.`,
    isDone: hasGates,
    task: "discover",
    press: { label: "Find gates", post: "devices/discover", isPossible: ready && isIdle },
  }, {
    title: "Order the gates",
    detail: isOrdered
      ? nameList(stopsOf(fleet).map(({ name }) => name))
      : "Each shows a colour. Tap them in flying order.",
    isDone: isOrdered,
    task: "bulk_set_group",
    press: { label: "Order gates", post: "gate-order/ask", isPossible: hasGates && isIdle },
  }, {
    title: "Prepare for racing",
    detail: isPrepared
      ? "Lights change at once."
      : "Gates restart once, then switch without fading.",
    isDone: isPrepared,
    task: "prepare_race",
    press: {
      label: "Prepare",
      post: "checklist/prepare",
      isPossible: hasGates && !isPrepared && isIdle,
    },
  }];
}

function showSteps({ race, scenes }: Host): Step[] {
  const sceneCount = scenes.list().length;
  return [{
    title: "Follow a timer",
    detail: race.timerUrl
      ? `${race.link.state === "connected" ? "Following" : "No contact with"} ${race.timerUrl}.`
      : "Optional. Without one, you press Start race.",
    isDone: race.link.state === "connected",
    isOptional: true,
    press: { label: "Add timer", get: "checklist/timer", isPossible: true },
  }, {
    title: "Light the track",
    detail: sceneCount > 0
      ? `The show has ${plural(sceneCount, "scene")}.`
      : "Take the starter show's pads, or",
    isDone: sceneCount > 0,
    press: { label: "Starter show", post: "checklist/starter-show", isPossible: sceneCount === 0 },
  }];
}

function checklistView(host: Host): object {
  const { latest } = host.fleet.tasks;
  const steps = [...trackSteps(host), ...showSteps(host)];
  const next = steps.find(({ isDone, isOptional }) => !isDone && !isOptional);
  return {
    steps: steps.map((step) => {
      const task = step.task && latest?.name === step.task ? latest : undefined;
      const isRunning = task?.state === "running";
      const { index = task?.rx_replies, total } = task?.meta ?? {};
      const progress = total ? `${index} of ${total} done…` : `${index} found…`;
      const failure = step.isDone ? undefined : task?.last_error;
      const detail = isRunning ? progress : failure ?? step.detail;
      return { ...step, detail, isRunning, hasFailed: Boolean(failure), isNext: step === next };
    }),
  };
}

export function mountChecklist(ui: Ui): void {
  const { host } = ui;
  mountGateOrder(ui);
  const changes = [host.race.changed];
  ui.region("checklist", { template: "checklist/steps", changes, view: () => checklistView(host) });
  ui.get("/ui/checklist/timer", "edit", (context) =>
    ui.dialog(context, {
      title: "Follow a timer",
      template: "checklist/timer",
      data: { url: host.race.timerUrl },
    }));
  ui.post("/ui/checklist/prepare", "edit", (context) => {
    host.fleet.start.prepare({}, "page");
    return ui.done(context);
  });
  ui.post("/ui/checklist/starter-show", "edit", (context) => {
    addStarterShow(host);
    const { blackout, safetyStop } = host.show.authority.latches;
    const isTrackFree = !blackout && !safetyStop && !isUnderWay(host.race.state);
    if (isTrackFree && host.fleet.devices.list().length > 0) {
      host.show.run(host.scenes.get(FIRST_LOOK), { source: "page" });
    }
    return ui.done(context, "Added the starter show", {
      hint: "Its scenes are yours to change or delete.",
    });
  });
}
