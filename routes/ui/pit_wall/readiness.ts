// The readiness line and the pre-race check behind it.
import { RequestError } from "../../../services/base/errors.ts";
import type { TaskSnapshot } from "../../../services/fleet/tasks.ts";
import type { Host } from "../../../services/host.ts";
import { DEVICE_CHECKS, type DeviceCheck } from "../../../services/show/pit_wall/readiness.ts";
import type { Tone, Ui } from "../machinery/ui.ts";
import { linesOf, readinessOf } from "../../check_lines.ts";

const RESULT_SHOWN_S = 60;

function summary(host: Host): { tone: Tone; heading: string; detail: string } {
  const readiness = readinessOf(host);
  if (readiness.isReady) {
    return { tone: "ok", heading: "Ready to race", detail: "Every check passes" };
  }
  const lines = linesOf(readiness, host);
  const [bad, warn] = ["bad", "warn"].map((tone) => lines.filter((line) => line.tone === tone));
  const troubles = [...bad ?? [], ...warn ?? []];
  const detail = troubles.map(({ brief }) => brief).join(" · ");
  return bad?.length
    ? { tone: "bad", heading: "Not ready", detail }
    : { tone: "warn", heading: "Check before racing", detail };
}

/** The running task, or a cure that has just ended. */
function taskOf({ fleet, clock }: Host): TaskSnapshot | undefined {
  const task = fleet.tasks.latest;
  if (!task || task.state === "running") return task ?? undefined;
  const isFresh = clock.wallTime() / 1000 - (task.ended_ts ?? 0) < RESULT_SHOWN_S;
  return isFresh && ["status", "prepare_race"].includes(task.name) ? task : undefined;
}

function startCure(host: Host, check: DeviceCheck): boolean {
  const macs = readinessOf(host).failing[check].map(({ addr }) => addr);
  if (macs.length === 0) return false;
  if (check === "fade") host.fleet.start.prepare({ macs }, "page");
  else host.fleet.start.status({ selection: macs }, "page");
  return true;
}

export function mountReadiness(ui: Ui): void {
  const { host } = ui;
  const changes = [host.race.changed];
  ui.region("readiness", { template: "pit_wall/readiness", changes, view: () => summary(host) });
  ui.region("check", {
    template: "pit_wall/check",
    changes,
    view: () => ({ lines: linesOf(readinessOf(host), host), task: taskOf(host) }),
  });
  ui.get("/ui/check", "view", (context) =>
    ui.dialog(context, {
      title: "Pre-race check",
      template: "shared/region",
      data: { name: "check" },
      wide: true,
    }));
  ui.post("/ui/check/all", "run", (context) => {
    host.fleet.start.status({}, "page");
    return ui.done(context);
  });
  ui.post("/ui/check/gateway", "run", async (context) => {
    const { last_error: error } = await host.gateways.retry();
    if (error) throw new RequestError("unavailable", "Still no gateway", { hint: error.reason });
    return ui.done(context, "The gateway is connected");
  });
  ui.post("/ui/check/brightness", "run", async (context) => {
    await host.show.setBrightness(255, "page");
    return ui.done(context, "Brightness 100 %: sent");
  });
  ui.post(
    "/ui/check/task",
    "run",
    (context) =>
      ui.done(
        context,
        host.fleet.tasks.cancel() ? "It stops at its next safe point" : "It has ended",
      ),
  );
  for (const check of DEVICE_CHECKS) {
    ui.post(
      `/ui/check/${check}`,
      check === "fade" ? "edit" : "run",
      (context) => ui.done(context, startCure(host, check) ? undefined : "That is already cured"),
    );
  }
}
