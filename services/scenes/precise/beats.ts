// Pass 6. Turns each moment into packets: what can be sent beforehand, and what must be on time.
import { DEFAULT_BRIGHTNESS } from "../../../protocol/node_lights.ts";
import { trigger } from "../../../protocol/requests.ts";
import type { Beat, PlanContext, PlannedPacket } from "../plan.ts";
import type { Cell } from "./cells.ts";
import { waitForCountdowns } from "./countdowns.ts";
import { holdStill } from "./hold_still.ts";
import { isCascade, type Moment } from "./moments.ts";
import type { Change, Reading } from "./reading.ts";
import { type Cast, type CellPacket, CellStates, type Way } from "./cell_states.ts";

export type BareBeat = Omit<Beat, "actions">;

interface Setting {
  readonly cast: Cast;
  readonly reading: Reading;
  readonly context: PlanContext;
}

export function buildBeats(moments: readonly Moment[], setting: Setting): BareBeat[] {
  const { cast, reading, context } = setting;
  const leavesSomething = reading.armsLeft.size + reading.offsetsLeft.size > 0;
  const beats: BareBeat[] = [];
  let states = new CellStates(cast);
  for (const moment of moments) {
    const { atMs, changes, syncs } = moment;
    const { way, unarmed } = waysFor(moment, states, setting);
    beats.push({
      atMs,
      ...bare(way),
      ...(unarmed && { unarmed: bare(unarmed) }),
      ...waitForCountdowns(unarmed ? [way, unarmed] : [way], states, { context, atMs }),
      startsCascade: [...changes.values()].some(({ delayMs }) => Boolean(delayMs)),
      isSync: syncs.length > 0,
    });
    if (moment === moments.at(-1) && !leavesSomething) break;
    const { changed } = states.after([...way.prepare, ...way.lights], context.now + atMs);
    states = new CellStates({ ...cast, mayBorrow: false }, changed);
  }
  const way = {
    prepare: leavesSomething ? leftovers(reading, states, context.now) : [],
    lights: [],
  };
  if (way.prepare.length === 0) return beats;
  const actionTimes = way.prepare.flatMap(({ actions }) =>
    actions.map((index) => reading.actionEndsMs[index] ?? 0)
  );
  return [...beats, {
    atMs: Math.max(beats.at(-1)?.atMs ?? 0, ...actionTimes),
    ...bare(way),
    ...waitForCountdowns([way], states, { context, atMs: Infinity }),
  }];
}

function waysFor(
  moment: Moment,
  states: CellStates,
  { context, reading }: Setting,
): { way: Way; unarmed?: Way } {
  const now = context.now + moment.atMs;
  const sent = only(moment.changes, ({ light }) => light.kind !== "held");
  const cascades = isCascade(sent);
  const offsets = cascades ? cascadeOffsets(sent, states, now) : states.offsets(sent, false);
  const ready = states.after(offsets, now);
  const lights = ready.lightPackets(sent, { armed: false });
  const wouldRipple = lights.filter(({ request }) => request.op === "CONTROL").length > 1;
  const needsTrigger = cascades || moment.syncs.length > 0 ||
    (wouldRipple && moment.atMs >= reading.foreignArmsUntilMs);
  // Later beats count on the same offsets and the same nodes held still, whichever way is taken.
  const prepare = [...offsets, ...holdStill(moment, ready, { now, beforeTrigger: needsTrigger })];
  const direct = { prepare, lights };
  if (!needsTrigger) return { way: direct };
  // While another run is going, the arms that a sync would fire may be that run's.
  const canDoWithout = sent.size > 0 && (sent.size === moment.changes.size || context.shared);
  return { way: triggered(moment, ready, prepare), unarmed: canDoWithout ? direct : undefined };
}

/** Taking the scene's other cells out of offset mode can pay, by letting one broadcast arm the rest. */
function cascadeOffsets(sent: Moment["changes"], states: CellStates, now: number): CellPacket[] {
  const keeping = states.offsets(sent, false);
  if (sent.size === states.cast.named.size) return keeping;
  const clearing = states.offsets(sent, true);
  const controls = only(sent, ({ light }) => light.kind === "control");
  const cost = (offsets: CellPacket[]): number =>
    offsets.length + states.after(offsets, now).lightPackets(controls, { armed: true }).length;
  return cost(clearing) < cost(keeping) ? clearing : keeping;
}

function triggered(
  moment: Moment,
  states: CellStates,
  beforeArms: readonly CellPacket[],
): Way {
  const controls = only(moment.changes, ({ light }) => light.kind === "control");
  const presets = only(moment.changes, ({ light }) => light.kind === "preset");
  const arms = states.lightPackets(controls, { armed: true });
  const fire: CellPacket = {
    request: trigger(DEFAULT_BRIGHTNESS),
    actions: [...new Set([...arms.flatMap(({ actions }) => actions), ...moment.syncs])],
    reaches: states.cast.cells,
  };
  return {
    prepare: [...beforeArms, ...arms],
    lights: [fire, ...states.lightPackets(presets, { armed: false })],
  };
}

function leftovers(
  { armsLeft, offsetsLeft }: Reading,
  states: CellStates,
  now: number,
): CellPacket[] {
  const forArms = states.offsets(armsLeft, false);
  const arms = states.after(forArms, now).lightPackets(armsLeft, { armed: true });
  return [...forArms, ...arms, ...states.after(forArms, now).offsets(offsetsLeft, false)];
}

function only(changes: Moment["changes"], keep: (change: Change) => boolean): Map<Cell, Change> {
  return new Map([...changes].filter(([, change]) => keep(change)));
}

function bare({ prepare, lights }: Way): Pick<Beat, "prepare" | "lights"> {
  const strip = ({ reaches: _, ...packet }: CellPacket): PlannedPacket => packet;
  return { prepare: prepare.map(strip), lights: lights.map(strip) };
}
