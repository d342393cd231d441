// The readiness line and the pre-race check behind it.
import type { TaskSnapshot } from "../../../services/fleet/tasks.ts";
import type { Host } from "../../../services/host.ts";
import {
  assessReadiness,
  DEVICE_CHECKS,
  type DeviceCheck,
  isMeasured,
  type Readiness,
  signalOf,
} from "../../../services/show/pit_wall/readiness.ts";
import { RequestError } from "../../../services/base/errors.ts";
import type { Device } from "../../../services/state/fleet_records.ts";
import { duration, nameList, plural } from "../machinery/format.ts";
import type { Tone, Ui } from "../machinery/ui.ts";

const NAMES_SHOWN = 6;
const RESULT_SHOWN_S = 60;

interface Line {
  readonly title: string;
  /** Absent when there is nothing to judge by. */
  readonly tone?: Tone;
  readonly detail: string;
  /** A few words for the readiness line. */
  readonly brief?: string;
  readonly cure?: { label: string; post?: string; href?: string; confirm?: string };
}

function readinessOf({ fleet, radios, gateways }: Host): Readiness {
  return assessReadiness({ fleet, gateway: gateways.snapshot(), airtime: radios.airtime() });
}

function named(devices: readonly Device[], note?: (device: Device) => string): string {
  const names = devices.map((device) => note ? `${device.name} (${note(device)})` : device.name);
  return nameList(names, NAMES_SHOWN);
}

function gatewayLine({ gatewayProblem }: Readiness): Line {
  if (!gatewayProblem) return { title: "Gateway", tone: "ok", detail: "Connected." };
  const cure = { label: "Look again", post: "gateway" };
  return { title: "Gateway", tone: "bad", brief: "gateway missing", detail: gatewayProblem, cure };
}

function gatesLine({ deviceCount, failing: { gates } }: Readiness, { fleet }: Host): Line {
  const title = "Gates";
  if (deviceCount === 0) {
    const cure = { label: "Find gates", href: "/racelink/devices" };
    return { title, tone: "warn", brief: "no gates yet", detail: "There are none yet.", cure };
  }
  if (gates.length === 0) {
    return { title, tone: "ok", detail: `${deviceCount} of ${deviceCount} answer.` };
  }
  const cure = { label: "Call them", post: "gates" };
  if (gates.every((device) => fleet.telemetry.presence(device) === "unknown")) {
    const brief = `${plural(gates.length, "gate")} not heard yet`;
    return {
      title,
      tone: "warn",
      brief,
      detail: `Not heard since the host started: ${named(gates)}.`,
      cure,
    };
  }
  return {
    title,
    tone: "bad",
    brief: `${plural(gates.length, "gate")} missing`,
    detail: `No answer from ${named(gates)}. Check power and range.`,
    cure,
  };
}

function batteriesLine({ failing: { batteries }, onBattery }: Readiness, { fleet }: Host): Line {
  const title = "Batteries";
  if (batteries.length === 0) {
    return onBattery > 0
      ? { title, tone: "ok", detail: "None is low." }
      : { title, detail: "No gate reports a battery." };
  }
  const low = batteries.filter((device) => isMeasured(fleet, device));
  if (low.length === 0) {
    const brief = `${plural(batteries.length, "battery", "batteries")} not measured`;
    const cure = { label: "Measure", post: "batteries" };
    return { title, tone: "warn", brief, detail: `Not measured yet: ${named(batteries)}.`, cure };
  }
  const volts = (device: Device): string =>
    `${(fleet.telemetry.of(device).voltageMv / 1000).toFixed(1)} V`;
  return {
    title,
    tone: "warn",
    brief: plural(low.length, "low battery", "low batteries"),
    detail: `Swap the battery of ${named(low, volts)}.`,
    cure: { label: "Measure again", post: "batteries" },
  };
}

function signalLine({ failing: { signal }, answering }: Readiness, { fleet }: Host): Line {
  const title = "Signal";
  if (answering === 0) return { title, detail: "Not measured yet." };
  if (signal.length === 0) return { title, tone: "ok", detail: "Strong enough everywhere." };
  const weak = named(signal, (device) => `${signalOf(fleet, device)} dBm`);
  return {
    title,
    tone: "warn",
    brief: plural(signal.length, "weak signal"),
    detail: `Weak at ${weak}. Raise the antennas, or move the gateway closer.`,
    cure: { label: "Measure again", post: "signal" },
  };
}

function fadeLine({ failing: { fade }, answering }: Readiness): Line {
  const title = "Fade time";
  if (answering === 0) return { title, detail: "Not read yet." };
  if (fade.length === 0) return { title, tone: "ok", detail: "Lights change at once." };
  return {
    title,
    tone: "warn",
    brief: `${plural(fade.length, "gate")} not prepared for racing`,
    detail: `${plural(fade.length, "gate")} may fade between colours, which blurs the start light.`,
    cure: {
      label: "Prepare for racing",
      post: "fade",
      confirm: `Prepare ${
        plural(fade.length, "gate")
      } for racing? Each restarts once, so do it between heats.`,
    },
  };
}

function airtimeLine({ airtime }: Readiness): Line {
  const title = "Airtime";
  if (!airtime) return { title, detail: "No radio is in use." };
  const used = `${duration(airtime.usedMs)} of ${duration(airtime.limitMs)} used in the last hour.`;
  if (airtime.level === "ok") return { title, tone: "ok", detail: used };
  return {
    title,
    tone: airtime.level === "over" ? "bad" : "warn",
    brief: `airtime at ${Math.round(airtime.fraction * 100)} %`,
    detail:
      `${used} Cues still go out. Stop repeating scenes, or move to a channel that allows more.`,
    cure: { label: "Channel and limit", href: "/racelink/settings/networks" },
  };
}

function linesOf(host: Host): Line[] {
  const readiness = readinessOf(host);
  return [gatewayLine, gatesLine, batteriesLine, signalLine, fadeLine, airtimeLine]
    .map((line) => line(readiness, host));
}

function summary(lines: readonly Line[]): { tone: Tone; heading: string; detail: string } {
  const [bad, warn] = ["bad", "warn"].map((tone) => lines.filter((line) => line.tone === tone));
  const troubles = [...bad ?? [], ...warn ?? []];
  if (troubles.length === 0) {
    return { tone: "ok", heading: "Ready to race", detail: "Every check passes" };
  }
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
  ui.region("readiness", { template: "pit_wall/readiness", view: () => summary(linesOf(host)) });
  ui.region("check", {
    template: "pit_wall/check",
    view: () => ({ lines: linesOf(host), task: taskOf(host) }),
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
  for (const check of DEVICE_CHECKS) {
    ui.post(
      `/ui/check/${check}`,
      check === "fade" ? "edit" : "run",
      (context) => ui.done(context, startCure(host, check) ? undefined : "That is already cured"),
    );
  }
}
