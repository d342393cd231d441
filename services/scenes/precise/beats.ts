// Pass 6. Turns each moment into packets: what can be sent beforehand, and what must be on time.
import { Flag } from "../../../protocol/constants.ts";
import {
  DEFAULT_BRIGHTNESS,
  followsSyncBrightness,
  isInOffsetMode,
  type NodeLights,
  settle,
} from "../../../protocol/node_lights.ts";
import { trigger } from "../../../protocol/requests.ts";
import type { Beat, PlannedPacket } from "../plan.ts";
import type { Cell } from "./cells.ts";
import { isCascade, type Moment } from "./moments.ts";
import type { Change, Reading } from "./reading.ts";
import { type Cast, type CellPacket, HOLD_STILL, Stage } from "./stage.ts";

/** Allows for a node that heard its trigger a little late. */
const COUNTDOWN_MARGIN_MS = 20;

export type BareBeat = Omit<Beat, "actions">;

export interface Setting {
  readonly cast: Cast;
  readonly reading: Reading;
  /** The plan's start, on the clock of the nodes' countdowns. */
  readonly startTime: number;
  readonly shared: boolean;
}

interface Way {
  readonly prepare: readonly CellPacket[];
  readonly lights: readonly CellPacket[];
}

export function buildBeats(moments: readonly Moment[], setting: Setting): BareBeat[] {
  const { cast, reading, startTime } = setting;
  const beats: BareBeat[] = [];
  let stage = new Stage(cast);
  for (const moment of moments) {
    const now = startTime + moment.atMs;
    const { way, unarmed } = waysFor(moment, stage, setting);
    beats.push({
      atMs: moment.atMs,
      ...bare(way),
      ...(unarmed && { unarmed: bare(unarmed) }),
      ...waitForCountdowns(way.prepare, stage, { startTime, dueBy: now }),
    });
    const { changed } = stage.after([...way.prepare, ...way.lights], now);
    stage = new Stage({ ...cast, mayBorrow: false }, changed);
  }
  const prepare = leftovers(reading, stage, startTime);
  if (prepare.length === 0) return beats;
  const actionTimes = prepare.flatMap(({ actions }) =>
    actions.map((index) => reading.actionEndsMs[index] ?? 0)
  );
  return [...beats, {
    atMs: Math.max(beats.at(-1)?.atMs ?? 0, ...actionTimes),
    ...bare({ prepare, lights: [] }),
    ...waitForCountdowns(prepare, stage, { startTime, dueBy: Infinity }),
  }];
}

function waysFor(moment: Moment, stage: Stage, setting: Setting): { way: Way; unarmed?: Way } {
  const now = setting.startTime + moment.atMs;
  const sent = only(moment.changes, ({ light }) => light.kind !== "held");
  if (isCascade(moment.changes)) {
    const [keeping, clearing] = [false, true].map((clearsRest) => {
      const offsets = stage.offsets(sent, clearsRest);
      return triggered(moment, stage.after(offsets, now), { offsets, now });
    }) as [Way, Way];
    return { way: clearing.prepare.length < keeping.prepare.length ? clearing : keeping };
  }
  const offsets = stage.offsets(sent, false);
  const ready = stage.after(offsets, now);
  const lights = ready.lightPackets(sent, { armed: false });
  const direct = (beforeTrigger: boolean): Way => (
    { prepare: [...offsets, ...holdStill(moment, ready, { now, beforeTrigger })], lights }
  );
  const wouldRipple = lights.filter(({ request }) => request.op === "CONTROL").length > 1;
  const mayTrigger = moment.atMs >= setting.reading.foreignArmsUntilMs;
  if (moment.syncs.length === 0 && !(wouldRipple && mayTrigger)) return { way: direct(false) };
  // While another run is going, the arms that a sync would fire may be that run's.
  const canDoWithout = sent.size > 0 && (sent.size === moment.changes.size || setting.shared);
  return {
    way: triggered(moment, ready, { offsets, now }),
    // Later beats count on the same nodes having been held still, whichever way is taken.
    unarmed: canDoWithout ? direct(true) : undefined,
  };
}

function triggered(
  moment: Moment,
  stage: Stage,
  { offsets, now }: { offsets: CellPacket[]; now: number },
): Way {
  const controls = only(moment.changes, ({ light }) => light.kind === "control");
  const presets = only(moment.changes, ({ light }) => light.kind === "preset");
  const arms = stage.lightPackets(controls, { armed: true });
  const fire: CellPacket = {
    request: trigger(DEFAULT_BRIGHTNESS),
    actions: [...new Set([...arms.flatMap(({ actions }) => actions), ...moment.syncs])],
    reaches: stage.cast.cells,
  };
  return {
    prepare: [...offsets, ...holdStill(moment, stage, { now, beforeTrigger: true }), ...arms],
    lights: [fire, ...stage.lightPackets(presets, { armed: false })],
  };
}

/**
 * A WLED preset leaves a node's arm and countdown alive, and a node that has had nothing but presets
 * takes the brightness of every SYNC. An empty command beforehand ends all three.
 */
function holdStill(
  moment: Moment,
  stage: Stage,
  { now, beforeTrigger }: { now: number; beforeTrigger: boolean },
): CellPacket[] {
  const restless = stage.cast.cells.filter((cell) => {
    const kind = moment.changes.get(cell)?.light.kind;
    if (kind === "control" || kind === "held" || (!kind && !beforeTrigger)) return false;
    const lights = settle(stage.lights(cell), now);
    if (!kind) return lights.armed !== null || followsSyncBrightness(lights);
    return lights.armed !== null || lights.countdown !== null || !(lights.lastFlags & Flag.HAS_BRI);
  });
  if (restless.length === 0) return [];
  const actions = [
    ...new Set([...moment.changes.values().flatMap(({ actions }) => actions), ...moment.syncs]),
  ];
  const plain = { delayMs: null, isForAll: false, hardCut: false, restart: false };
  const change: Change = { ...plain, cueMs: moment.atMs, light: HOLD_STILL, actions };
  const needy = new Map(restless.map((cell) => [cell, change]));
  // Reaching the scene's other nodes too saves a packet when their turn comes.
  const unaffected = new Set(
    [...stage.cast.named].filter((cell) =>
      !needy.has(cell) && isAtRest(settle(stage.lights(cell), now))
    ),
  );
  return stage.lightPackets(needy, { armed: false, unaffected });
}

function isAtRest(lights: NodeLights): boolean {
  return !lights.armed && !lights.countdown && lights.clock.phaseMs === 0 &&
    !isInOffsetMode(lights);
}

function leftovers({ armsLeft, offsetsLeft }: Reading, stage: Stage, now: number): CellPacket[] {
  const forArms = stage.offsets(armsLeft, false);
  const arms = stage.after(forArms, now).lightPackets(armsLeft, { armed: true });
  return [...forArms, ...arms, ...stage.after(forArms, now).offsets(offsetsLeft, false)];
}

/** Any CONTROL cancels a countdown, so those that are to be seen must run out first. */
function waitForCountdowns(
  prepare: readonly CellPacket[],
  stage: Stage,
  { startTime, dueBy }: { startTime: number; dueBy: number },
): Pick<Beat, "prepareFromMs"> {
  const latest = prepare
    .filter(({ request }) => request.op === "CONTROL")
    .flatMap(({ reaches }) =>
      reaches.map((cell) => stage.lights(cell).countdown?.deadline ?? -Infinity)
    )
    .reduce(
      (latest, deadline) => deadline <= dueBy ? Math.max(latest, deadline) : latest,
      -Infinity,
    );
  return latest === -Infinity ? {} : { prepareFromMs: latest - startTime + COUNTDOWN_MARGIN_MS };
}

function only(changes: Moment["changes"], keep: (change: Change) => boolean): Map<Cell, Change> {
  return new Map(changes.entries().filter(([, change]) => keep(change)));
}

function bare({ prepare, lights }: Way): Pick<Beat, "prepare" | "lights"> {
  const strip = ({ request, actions }: CellPacket): PlannedPacket => ({ request, actions });
  return { prepare: prepare.map(strip), lights: lights.map(strip) };
}
