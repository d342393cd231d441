import * as v from "valibot";
import { boolean, byte, required, toInteger } from "../../services/base/lenient.ts";
import { SOURCES } from "../../services/base/source.ts";
import type { Host } from "../../services/host.ts";
import { OUTCOMES } from "../../services/show/commands/activity.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { RUN_RESULT } from "./run.ts";

const NAMED = v.array(v.object({ addr: v.string(), name: v.string() }));
const BLACKOUT = { on: v.boolean(), checking: v.boolean(), still_lit: NAMED, unconfirmed: NAMED };
const SAFETY_STOP = {
  on: v.boolean(),
  checking: v.boolean(),
  not_showing: NAMED,
  unconfirmed: NAMED,
};
const WAIT = { wait: v.nullish(boolean("wait"), false) };
const SWITCH = { on: v.nullish(boolean("on"), true) };

export function showEndpoints(host: Host): Endpoint[] {
  return [...latchEndpoints(host), ...recordEndpoints(host)];
}

function latchEndpoints({ show, fleet }: Host): Endpoint[] {
  const named = (addrs: readonly string[]): object[] =>
    fleet.devices.findAll(addrs).map(({ addr, name }) => ({ addr, name }));
  const safetyStop = (): object => {
    const { isChecking, stillLit, unconfirmed } = show.safety.check;
    return {
      on: show.authority.latches.safetyStop,
      checking: isChecking,
      not_showing: named(stillLit),
      unconfirmed: named(unconfirmed),
    };
  };
  const blackout = (): object => {
    const { isChecking, stillLit, unconfirmed } = show.blackout.check;
    return {
      on: show.authority.latches.blackout,
      checking: isChecking,
      still_lit: named(stillLit),
      unconfirmed: named(unconfirmed),
    };
  };
  return [
    endpoint({
      method: "GET",
      path: "/blackout",
      summary: "Whether blackout is on, and which nodes are still lit or have not answered",
      answer: BLACKOUT,
      handle: blackout,
    }),
    endpoint({
      method: "POST",
      path: "/blackout",
      summary: "Latch or release blackout. With wait, answer only after every node was checked",
      role: "run",
      body: v.object({ ...SWITCH, ...WAIT }),
      answer: BLACKOUT,
      async handle({ body }) {
        await show.setBlackout(body.on, "api");
        if (body.wait) await show.blackout.checked();
        return blackout();
      },
    }),
    endpoint({
      method: "GET",
      path: "/safety-stop",
      summary: "Whether a safety stop is held, and which nodes do not show it or have not answered",
      answer: SAFETY_STOP,
      handle: safetyStop,
    }),
    endpoint({
      method: "POST",
      path: "/safety-stop",
      summary:
        "Hold or release the safety stop. A release with resume returns to the look underneath",
      role: "run",
      body: v.object({ ...SWITCH, ...WAIT, resume: v.nullish(boolean("resume"), false) }),
      answer: SAFETY_STOP,
      async handle({ body: { on, wait, resume } }) {
        await show.setSafetyStop(on, "api", { resume });
        if (wait) await show.safety.checked();
        return safetyStop();
      },
    }),
    endpoint({
      method: "GET",
      path: "/brightness",
      summary: "The master brightness",
      answer: { value: v.number() },
      handle: () => ({ value: show.masterBrightness }),
    }),
    endpoint({
      method: "POST",
      path: "/brightness",
      summary: "Set the master brightness, which scales everything that is sent",
      role: "run",
      body: v.object({ value: required(byte("value"), "value is required, from 0 to 255") }),
      answer: { value: v.number() },
      async handle({ body: { value } }) {
        await show.setBrightness(value, "api");
        return { value };
      },
    }),
    endpoint({
      method: "GET",
      path: "/show",
      summary: "What is running, and what is held",
      answer: {
        running: v.array(
          v.object({
            id: v.number(),
            key: v.string(),
            label: v.string(),
            source: v.picklist(SOURCES),
            repeats: v.boolean(),
          }),
        ),
        blackout: v.boolean(),
        safety_stop: v.boolean(),
        outside_shut_out: v.boolean(),
        brightness: v.number(),
      },
      handle: () => ({
        running: show.runs.list().map(({ id, key, label, source, repeats }) => ({
          id,
          key,
          label,
          source,
          repeats,
        })),
        blackout: show.authority.latches.blackout,
        safety_stop: show.authority.latches.safetyStop,
        outside_shut_out: show.authority.latches.outsideShutOut,
        brightness: show.masterBrightness,
      }),
    }),
    endpoint({
      method: "POST",
      path: "/show/sync",
      summary: "Fire the lights that a finished scene left armed",
      role: "run",
      answer: { result: RUN_RESULT },
      async handle() {
        const result = await show.fireArmed("api", "confirmed");
        return { ok: result.ok, result };
      },
    }),
    endpoint({
      method: "POST",
      path: "/show/shut-out",
      summary: "Shut OSC, DMX, MQTT and the timetable out, or let them back in",
      role: "run",
      body: v.object(SWITCH),
      answer: { on: v.boolean() },
      async handle({ body: { on } }) {
        await show.shutOutOutside(on, "api");
        return { on };
      },
    }),
  ];
}

function recordEndpoints({ show }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/activity",
      summary: "The latest commands, newest first; ?limit=N gives fewer",
      answer: {
        activity: v.array(v.object({
          id: v.number(),
          ts: v.number(),
          source: v.picklist(SOURCES),
          command: v.string(),
          subject: v.string(),
          outcome: v.picklist(OUTCOMES),
          reason: v.nullable(v.string()),
          late_ms: v.nullable(v.number()),
        })),
      },
      handle: ({ context }) => ({
        activity: show.activity.list(toInteger(context.req.query("limit"))).map((
          { time, reason = null, lateMs = null, ...entry },
        ) => ({ ...entry, ts: time / 1000, reason, late_ms: lateMs })),
      }),
    }),
  ];
}
