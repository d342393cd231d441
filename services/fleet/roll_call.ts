import { ANY_GROUP, BROADCAST } from "../../protocol/constants.ts";
import type { ReplyOf } from "../../protocol/replies.ts";
import type { Radios } from "../radio/radios.ts";
import type { Answer } from "../radio/reply_waiter.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Devices } from "./devices.ts";
import type { NodeRequests } from "./node_requests.ts";
import type { Pairing } from "./pairing.ts";
import type { Telemetry } from "./telemetry.ts";

export type Status = ReplyOf<"STATUS_REPLY">;

export interface RollCallOptions extends SendOptions {
  readonly onStatus?: (device: Device, status: Status) => void;
  /** Those to ask one by one if a group's broadcast misses them. By default all. */
  readonly insistOn?: readonly Device[];
}

export interface RollCallResult {
  /** By MAC. */
  readonly statuses: ReadonlyMap<string, Status>;
  /** Set if some request could not be sent, so that its silence means nothing. */
  readonly failure?: FailureReason;
}

export interface RollCallDeps {
  readonly radios: Radios;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly requests: NodeRequests;
  readonly pairing: Pairing;
}

/** Below this, waiting out a broadcast's stragglers takes longer than asking one by one. */
const SMALLEST_BROADCAST = 4;
/** Above this, most replies collide and the group stays deaf for seconds. */
const LARGEST_BROADCAST = 24;

/** Gets the status of every device: by a broadcast to each group, then one by one. */
export async function rollCall(
  deps: RollCallDeps,
  targets: readonly Device[],
  options: RollCallOptions,
): Promise<RollCallResult> {
  const statuses = new Map<string, Status>();
  let failure: FailureReason | undefined;
  const note = (device: Device, answer: Answer | undefined): void => {
    if (answer?.ok && answer.reply.op === "STATUS_REPLY") {
      statuses.set(device.addr, answer.reply);
      options.onStatus?.(device, answer.reply);
    } else if (answer && !answer.ok && answer.reason !== "no_reply") {
      failure ??= answer.reason;
    }
  };

  const byNetwork = Map.groupBy(targets, ({ networkId }) => networkId);
  await Promise.all([...byNetwork].map(async ([networkId, onNetwork]) => {
    const { replies, scheduler } = deps.radios.get(networkId);
    for (const [groupId, members] of Map.groupBy(onNetwork, (device) => device.groupId)) {
      const expected = members.filter((device) => deps.telemetry.presence(device) !== "offline");
      const smallest = options.insistOn ? 2 : SMALLEST_BROADCAST;
      if (expected.length < smallest || !scheduler.transmitter?.isSharedAir) continue;
      if (
        groupSize(deps.devices, networkId, groupId) >
          Math.min(2 * members.length, LARGEST_BROADCAST)
      ) continue;
      // A broadcast would have to wait for the cues to end; single requests fit between them.
      if (scheduler.hasCueWithin(Infinity)) continue;
      const collection = await replies.collect({ op: "STATUS", receiver: BROADCAST, groupId }, {
        ...options,
        expected: expected.map(radioAddress),
      });
      for (const device of members) {
        const reply = collection.ok ? collection.replies.get(radioAddress(device)) : undefined;
        note(device, reply && { ok: true, reply });
      }
    }
    const missing = onNetwork.filter((device) =>
      !statuses.has(device.addr) && (options.insistOn?.includes(device) ?? true)
    );
    await Promise.all(
      missing.map(async (device) => note(device, await askStatus(deps, device, options))),
    );
  }));
  return { statuses, failure };
}

function groupSize(devices: Devices, networkId: string, groupId: number): number {
  return devices.list().filter((device) =>
    device.networkId === networkId && device.groupId === groupId
  ).length;
}

/** A rebooted node ignores STATUS but answers DEVICES, and that answer gets it paired again. */
async function askStatus(
  { requests, pairing }: RollCallDeps,
  device: Device,
  options: SendOptions,
): Promise<Answer> {
  const receiver = radioAddress(device);
  const once = { ...options, attempts: 1 };
  let answer: Answer = { ok: false, reason: "no_reply" };
  let hasIdentified = false;
  for (let attempt = 0, attempts = requests.attemptsFor(device); attempt < attempts; attempt++) {
    const asksIdentity = attempt % 3 === 2 && !hasIdentified;
    if (asksIdentity) pairing.doubt(device);
    answer = await requests.ask(
      device,
      asksIdentity
        ? { op: "DEVICES", receiver, groupId: ANY_GROUP }
        : { op: "STATUS", receiver, groupId: hasIdentified ? ANY_GROUP : device.groupId },
      once,
    );
    if (answer.ok ? !asksIdentity : answer.reason !== "no_reply") break;
    if (!answer.ok) continue;
    hasIdentified = true;
    await pairing.settled(device);
    attempts = attempt + 1 + requests.attemptsFor(device);
  }
  return answer;
}
