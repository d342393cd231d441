// What goes wrong between actions: arms, cascades and time.
import { brightnessOf } from "../packets.ts";
import type { ClassicPlan, PlanDevice } from "../plan.ts";
import { divideIntoCells } from "../precise/cells.ts";
import { type Change, type Reading, readScene } from "../precise/reading.ts";
import { isCutShort } from "../precise/simplify.ts";
import { playableChildren, type Step } from "../resolve.ts";
import { busyMs, type Schedule } from "../schedule.ts";
import { deviceNames, type Subject, USE_PRECISE, type Warning } from "./warning.ts";

export function checkSequence(subject: Subject, schedule: Schedule): Warning[] {
  const { steps, plan, context } = subject;
  const reading = readScene(steps, divideIntoCells(steps, context.devices));
  const own = plan.playback === "classic"
    ? classicTiming(plan, subject)
    : [...lateBeats(schedule, subject), ...armsWaiting(reading, subject), ...staysDark(reading)];
  return [...neverFired(reading, subject), ...cutCascades(reading), ...own];
}

function neverFired({ changes }: Reading, { steps, scene }: Subject): Warning[] {
  const fired = new Set([...changes.values()].flat().flatMap(({ actions }) => actions));
  const lastSync = steps.findLastIndex(({ kind }) => kind === "sync");
  return steps.flatMap((step, action): Warning[] => {
    const armed = effectsIn(step).filter(({ flags }) => flags.arm_on_sync);
    const holdsControl = armed.some(({ light }) => light.kind === "control");
    if (action < lastSync) {
      return !holdsControl || fired.has(action) ? [] : [{
        code: "never_fired",
        action,
        message: "It is armed but never fired: a later command replaces it before the sync.",
        cure: "Move it to just before the sync, or remove it.",
      }];
    }
    if (holdsControl) {
      return [{
        code: "never_fired",
        action,
        message: "It is armed but never fired: nothing shows until some other scene sends a sync.",
        cure: "Add a sync after it, or switch its arming off.",
      }];
    }
    return armed.length === 0 || scene.playback === "classic" ? [] : [{
      code: "cannot_be_armed",
      action,
      message: "A gate cannot hold a WLED preset for another scene's sync, so it shows at once.",
      cure: "Add a sync after it, or use a Preset action.",
    }];
  });
}

function effectsIn(step: Step): readonly Extract<Step, { kind: "effect" }>[] {
  if (step.kind === "container") return playableChildren(step) ?? [];
  return step.kind === "effect" ? [step] : [];
}

function cutCascades({ changes }: Reading): Warning[] {
  const missingMs = new Map<number, number>();
  for (const own of changes.values()) {
    for (const [index, change] of own.entries()) {
      const next = own[index + 1];
      const [action] = change.actions;
      if (
        !next || action === undefined || next.actions.includes(action) || !isCutShort(change, next)
      ) continue;
      const overlapMs = change.cueMs + (change.delayMs ?? 0) - next.cueMs;
      missingMs.set(action, Math.max(missingMs.get(action) ?? 0, overlapMs));
    }
  }
  return [...missingMs].map(([action, overlapMs]) => ({
    code: "cascade_cut_short",
    action,
    message: "The last gates of this cascade never show it: their next command comes first.",
    cure: `Wait more than ${overlapMs} ms longer after it, or make the offsets smaller.`,
  }));
}

function lateBeats({ late }: Schedule, { steps }: Subject): Warning[] {
  return late.map(({ beat, lateMs }) => ({
    code: "beat_too_short",
    action: beat.actions.find((index) => steps[index]?.kind === "delay") ?? beat.actions.at(-1) ??
      null,
    message: `The beat at ${beat.atMs} ms is too short for its packets and comes ${
      Math.ceil(lateMs)
    } ms late.`,
    cure: `Wait ${Math.ceil(lateMs)} ms longer before it, or change fewer groups there.`,
  }));
}

function armsWaiting({ foreignArmsUntilMs }: Reading, { context }: Subject): Warning[] {
  const armed = context.devices.filter(({ lights }) => lights.armed);
  return foreignArmsUntilMs < Infinity || armed.length === 0 ? [] : [{
    code: "arms_waiting",
    action: null,
    message: `Another scene has armed ${
      deviceNames(armed)
    }. So as not to fire that, this one changes its groups one after another.`,
    cure: "Fire or replace that command first.",
  }];
}

/** A look without a brightness keeps the node's, so on a dark node nobody ever sees it. */
function staysDark({ changes }: Reading): Warning[] {
  // What a node was armed with may have any brightness.
  const level = ({ light }: Change): number | undefined =>
    light.kind === "held" ? Infinity : brightnessOf(light);
  const unseen = new Map<number, Set<PlanDevice>>();
  for (const [{ start, devices }, own] of changes) {
    const levels = [start.brightness, ...own.map(level)];
    const lastSet = levels.findLastIndex((brightness) => brightness !== undefined);
    if (levels[lastSet] !== 0 || devices.length === 0) continue;
    for (const action of own.slice(lastSet).flatMap(({ actions }) => actions)) {
      const dark = unseen.get(action) ?? new Set();
      for (const device of devices) dark.add(device);
      unseen.set(action, dark);
    }
  }
  return [...unseen].map(([action, devices]) => ({
    code: "stays_dark",
    action,
    message: `It gives no brightness, so ${deviceNames(devices)} will stay dark.`,
    cure: "Give it a brightness.",
  }));
}

/** A classic delay starts when the packets before it are sent, and those after it come on top. */
function classicTiming({ actions }: ClassicPlan, { context }: Subject): Warning[] {
  const beats: { action: number; delayMs: number; sendingMs: number }[] = [];
  for (const { index, delayMs, packets } of actions) {
    const current = beats.at(-1);
    if (delayMs > 0 && current?.sendingMs === 0) current.delayMs += delayMs;
    else if (delayMs > 0) beats.push({ action: index, delayMs, sendingMs: 0 });
    else if (current) {
      current.sendingMs += packets.reduce((sum, packet) => sum + busyMs(packet, context), 0);
    }
  }
  const driftMs = Math.round(beats.reduce((sum, { sendingMs }) => sum + sendingMs, 0));
  const tooShort = beats.filter(({ delayMs, sendingMs }) => sendingMs > delayMs).map((
    beat,
  ): Warning => ({
    code: "beat_too_short",
    action: beat.action,
    message: `This beat of ${beat.delayMs} ms is too short: the packets after it take ${
      Math.round(beat.sendingMs)
    } ms.`,
    cure: "Make the delay longer, or change fewer groups after it.",
  }));
  return driftMs === 0 ? [] : [...tooShort, {
    code: "drift",
    action: null,
    message: `Sending adds to every delay, so the scene ends about ${driftMs} ms late.`,
    cure: `${USE_PRECISE}.`,
  }];
}
