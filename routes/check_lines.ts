// The pre-race check in the operator's words, for the pit wall and for JSON.
import type { Host } from "../services/host.ts";
import { WARN_FROM } from "../services/radio/airtime_budget.ts";
import {
  assessReadiness,
  isMeasured,
  type Obstacle,
  type Readiness,
  signalOf,
} from "../services/show/pit_wall/readiness.ts";
import type { Device } from "../services/state/fleet_records.ts";
import { airtimeCureOf, shortageOf } from "./airtime_words.ts";
import { duration, nameList, plural } from "./ui/machinery/format.ts";
import type { Tone } from "./ui/machinery/ui.ts";

const NAMES_SHOWN = 6;

export interface Line {
  readonly title: string;
  /** Absent when there is nothing to judge by. */
  readonly tone?: Tone;
  readonly detail: string;
  /** A few words for the readiness line. */
  readonly brief?: string;
  /** `post` is below `/racelink/ui`. A cure that is a task must wait for the running one. */
  readonly cure?: {
    label: string;
    post?: string;
    isTask?: boolean;
    href?: string;
    confirm?: string;
    /** Only the edit role may press it, as with any that has `confirm`. */
    needsEdit?: boolean;
  };
}

export function readinessOf({ fleet, radios, gateways, race, show }: Host): Readiness {
  return assessReadiness({
    fleet,
    gateway: gateways.snapshot(),
    airtime: radios.airtime(),
    isTimerUnreachable: race.link.state === "connecting",
    latches: show.authority.latches,
    masterBrightness: show.masterBrightness,
  });
}

function named(devices: readonly Device[], note?: (device: Device) => string): string {
  const names = devices.map((device) => note ? `${device.name} (${note(device)})` : device.name);
  return nameList(names, NAMES_SHOWN);
}

function gatewayLine({ gatewayProblem }: Readiness): Line {
  if (!gatewayProblem) return { title: "Gateway", tone: "ok", detail: "Connected." };
  const cure = { label: "Look again", post: "check/gateway" };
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
  const cure = { label: "Call them", post: "check/gates", isTask: true };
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
    const cure = { label: "Measure", post: "check/batteries", isTask: true };
    return { title, tone: "warn", brief, detail: `Not measured yet: ${named(batteries)}.`, cure };
  }
  const volts = (device: Device): string =>
    `${(fleet.telemetry.of(device).voltageMv / 1000).toFixed(1)} V`;
  return {
    title,
    tone: "warn",
    brief: plural(low.length, "low battery", "low batteries"),
    detail: `Swap the battery of ${named(low, volts)}.`,
    cure: { label: "Measure again", post: "check/batteries", isTask: true },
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
    cure: { label: "Measure again", post: "check/signal", isTask: true },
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
      post: "check/fade",
      isTask: true,
      confirm: `Prepare ${
        plural(fade.length, "gate")
      } for racing? Each restarts once, so do it between heats.`,
    },
  };
}

function airtimeLine({ airtime }: Readiness, host: Host): Line {
  const title = "Airtime";
  if (!airtime) return { title, detail: "No radio is in use." };
  const limit = airtime.dutyPercent < 100 ? ` of ${duration(airtime.limitMs)}` : "";
  const used = `${duration(airtime.usedMs)}${limit} used in the last hour.`;
  const isStrained = airtime.strain >= WARN_FROM;
  const trouble = isStrained ? "Cues still go out. Stop repeating scenes." : shortageOf(host);
  if (!trouble) return { title, tone: "ok", detail: used };
  const networkId = isStrained ? airtime.networkId : host.race.cost.plans()[0]?.networkId;
  const move = airtimeCureOf(host, networkId ?? airtime.networkId);
  return {
    title,
    tone: airtime.level === "over" ? "bad" : isStrained ? "warn" : "ok",
    brief: `airtime at ${Math.round(airtime.fraction * 100)} %`,
    detail: [used, trouble, move?.detail].filter(Boolean).join(" "),
    cure: move
      ? { label: move.label, post: move.post, isTask: true, needsEdit: true }
      : { label: "Channel and limit", href: "/racelink/settings/networks" },
  };
}

const TRACK_LINES = {
  gateway: gatewayLine,
  gates: gatesLine,
  batteries: batteriesLine,
  signal: signalLine,
  fade: fadeLine,
  airtime: airtimeLine,
};

const OBSTACLES: Readonly<Record<Obstacle["check"], Pick<Line, "title" | "cure">>> = {
  timer: { title: "Timer", cure: { label: "Timer address", href: "/racelink/race" } },
  blackout: { title: "Blackout", cure: { label: "Release", post: "blackout/release" } },
  safety_stop: { title: "Safety stop", cure: { label: "Release", post: "safety-stop/release" } },
  brightness: { title: "Brightness", cure: { label: "Full brightness", post: "check/brightness" } },
  task: { title: "Task", cure: { label: "Cancel it", post: "check/task" } },
};

/** The track's checks, then whatever else is in the way. */
export function linesOf(readiness: Readiness, host: Host): (Line & { check: string })[] {
  return [
    ...Object.entries(TRACK_LINES).map(([check, line]) => ({ check, ...line(readiness, host) })),
    ...readiness.obstacles.map(({ check, problem, cure }) => ({
      ...OBSTACLES[check],
      check,
      tone: "bad" as const,
      brief: problem.charAt(0).toLowerCase() + problem.slice(1),
      detail: `${problem}. ${cure}`,
    })),
  ];
}
