// A plan drawn over time: a lane for each group, a lane for the radio, and frames for the track map.
import type { Host } from "../../../services/host.ts";
import type { PlanContext } from "../../../services/scenes/plan.ts";
import { type Reception, rehearse } from "../../../services/scenes/rehearsal.ts";
import type { Schedule } from "../../../services/scenes/schedule.ts";
import { codeInPhase, type Ring, ringOfLights } from "../shared/rings.ts";
import { groupName } from "./choices.ts";
import { exactDuration } from "./describe.ts";

const SHORTEST_MS = 500;
/** Room after the last change, so that it can be seen. */
const TAIL = 1.15;
const TICK_STEPS_MS = [100, 200, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000, 120_000, 300_000];
const MAX_TICKS = 5;
/** Beyond this share of the width a label would be cut off. */
const LAST_TICK = 0.85;
const MAX_STRIPES = 3;

interface Showing {
  readonly atMs: number;
  readonly ring: Ring;
}

export function timelineView(schedule: Schedule, context: PlanContext, host: Host): object {
  const showings = [...rehearse(schedule, context)].map(([device, heard]) => ({
    device,
    own: heard.filter(isNewLook).map(({ atMs, after }): Showing => {
      const ring = ringOfLights({ ...after, indicator: null });
      return { atMs, ring: { ...ring, code: codeInPhase(ring, after) } };
    }),
  })).filter(({ own }) => own.length > 0);
  const lastMs = showings.reduce(
    (last, { own }) => Math.max(last, own.at(-1)?.atMs ?? 0),
    schedule.endMs,
  );
  const durationMs = Math.round(Math.max(lastMs * TAIL, SHORTEST_MS));
  const percent = (ms: number): string => (ms / durationMs * 100).toFixed(2);
  const sceneTime = (ms: number): string => exactDuration(Math.round(ms - schedule.leadMs));

  const lanes = [...Map.groupBy(showings, ({ device }) => device.groupId)].sort(([a], [b]) => a - b)
    .map(([id, members]) => {
      const distinct = [...new Map(members.map(({ own }) => [JSON.stringify(own), own])).values()];
      return {
        name: groupName(host, id),
        times: [...new Set(distinct.flat().map(({ atMs }) => sceneTime(atMs)))].join(", "),
        stripes: distinct.slice(0, MAX_STRIPES).map((own) =>
          own.map(({ atMs, ring }) => ({ left: percent(atMs), colour: ring.swatch }))
        ),
      };
    });
  const changes = showings.flatMap(({ device, own }) =>
    own.map((showing) => ({ ...showing, addr: device.addr }))
  );
  const codes = [...new Set(changes.map(({ ring }) => ring.code))];
  const indexes = new Map(codes.map((code, index) => [code, index]));
  const frames = [...Map.groupBy(changes, ({ atMs }) => Math.round(atMs))].sort(([a], [b]) => a - b)
    .map(([at, together]) => ({
      at,
      looks: Object.fromEntries(together.map(({ addr, ring }) => [addr, indexes.get(ring.code)])),
    }));
  const stepMs = TICK_STEPS_MS.find((step) => durationMs / step <= MAX_TICKS) ?? durationMs;
  return {
    lanes,
    lengthMs: lastMs,
    packets: schedule.packets.map(({ startMs, endMs }) => ({
      left: percent(startMs),
      width: percent(endMs - startMs),
    })),
    ticks: Array.from({ length: MAX_TICKS + 1 }, (_, index) => schedule.leadMs + index * stepMs)
      .filter((ms) => ms < durationMs * LAST_TICK)
      .map((ms, index) => ({ left: percent(ms), label: index === 0 ? "0" : sceneTime(ms) })),
    preview: JSON.stringify({ frames, codes, durationMs }),
    isApproximate: changes.some(({ ring }) => ring.approximate !== undefined),
  };
}

/** Also one that equals the look before it: the timeline shows what the scene does, not what is new. */
function isNewLook({ packet, before, after }: Reception): boolean {
  const request = packet?.request;
  const isEmpty = request?.op === "CONTROL" && Object.keys(request.fields).length === 0;
  return before.brightness !== after.brightness || (before.segment !== after.segment && !isEmpty);
}
