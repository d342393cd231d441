// Plays a schedule through the node model, with no radio.
import { ANY_GROUP } from "../../protocol/constants.ts";
import { type NodeLights, receive, settle } from "../../protocol/node_lights.ts";
import { addresses } from "../../protocol/requests.ts";
import { radioAddress } from "../state/fleet_records.ts";
import type { PlanContext, PlanDevice } from "./plan.ts";
import type { Schedule, TimedPacket } from "./schedule.ts";

/** One packet at one node, or with no packet, the end of its countdown. */
export interface Reception {
  readonly atMs: number;
  readonly packet?: TimedPacket;
  readonly before: NodeLights;
  readonly after: NodeLights;
}

/** What happens at each device, in order. Times count from the request to run. */
export function rehearse(schedule: Schedule, context: PlanContext): Map<PlanDevice, Reception[]> {
  const groups = Map.groupBy(context.devices, ({ groupId }) => groupId);
  return new Map([...groups].flatMap(([id, members]) => {
    const packets = schedule.packets.filter(({ request }) =>
      "groupId" in request
        ? request.groupId === id || request.groupId === ANY_GROUP
        : request.op === "SYNC"
    );
    return members.map((device) => [device, receptions(device, packets, context.now)] as const);
  }));
}

function receptions(
  device: PlanDevice,
  packets: readonly TimedPacket[],
  startTime: number,
): Reception[] {
  const { groupId } = device;
  const node = { address: radioAddress(device), groupId };
  const heard: Reception[] = [];
  let lights = device.lights;
  const step = (atMs: number, after: NodeLights, packet?: TimedPacket): void => {
    heard.push({ atMs, packet, before: lights, after });
    lights = after;
  };
  const countDownUntil = (now: number): void => {
    const deadline = lights.countdown?.deadline;
    if (deadline === undefined || deadline > now) return;
    step(Math.max(deadline - startTime, 0), settle(lights, deadline));
  };
  for (const packet of packets.filter(({ request }) => addresses(request, node))) {
    const now = startTime + packet.endMs;
    countDownUntil(now);
    step(packet.endMs, receive(lights, packet.request, { groupId, now }), packet);
  }
  countDownUntil(Infinity);
  return heard;
}
