import { ANY_GROUP, BROADCAST } from "../../protocol/constants.ts";
import type { ReplyOf } from "../../protocol/replies.ts";
import type { Radios } from "../radio/radios.ts";
import type { Answer, CollectOptions } from "../radio/reply_waiter.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Devices } from "./devices.ts";
import type { ExtendedNodes } from "./extension/extended_nodes.ts";
import type { Intake } from "./intake.ts";
import type { NodeRequests } from "./node_requests.ts";
import type { Pairing } from "./pairing.ts";
import type { Telemetry } from "./telemetry.ts";

export type Status = ReplyOf<"STATUS_REPLY">;

export interface RollCallOptions extends SendOptions, Pick<CollectOptions, "cannotWait"> {
  readonly onStatus?: (device: Device, status: Status) => void;
  /** It has let a few requests go unanswered, and is still being asked. */
  readonly onSilent?: (device: Device) => void;
  /** Those to ask one by one if a group's broadcast misses them. By default all. */
  readonly insistOn?: readonly Device[];
}

export interface RollCallResult {
  /** By MAC. */
  readonly statuses: ReadonlyMap<string, Status>;
  /** The MACs that a group's broadcast missed, and that were then asked one by one. */
  readonly retried: readonly string[];
  /** Set if some request could not be sent, so that its silence means nothing. */
  readonly failure?: FailureReason;
}

export interface RollCallDeps {
  readonly radios: Radios;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly intake: Intake;
  readonly requests: NodeRequests;
  readonly pairing: Pairing;
  readonly extended: ExtendedNodes;
}

/** Below this, waiting out a broadcast's stragglers takes longer than asking one by one. */
const SMALLEST_BROADCAST = 4;
/** Above this, most replies collide and the group stays deaf for seconds. */
const LARGEST_BROADCAST = 24;
const STATUS_TRIES = 2;

/** Gets the status of every device: in slots, by a broadcast to each group, then one by one. */
export async function rollCall(
  deps: RollCallDeps,
  targets: readonly Device[],
  options: RollCallOptions,
): Promise<RollCallResult> {
  const statuses = new Map<string, Status>();
  const asking = new Map(targets.map(({ addr }) => [addr, new AbortController()]));
  const giveUp = (): void => asking.forEach((controller) => controller.abort());
  const retried: string[] = [];
  let failure: FailureReason | undefined;
  // A status counts whenever it comes, also after its own request has timed out.
  const stopListening = deps.intake.heard.on(({ device, heard: { reply } }) => {
    if (reply.op !== "STATUS_REPLY" || !asking.has(device.addr) || statuses.has(device.addr)) {
      return;
    }
    statuses.set(device.addr, reply);
    asking.get(device.addr)?.abort();
    options.onStatus?.(device, reply);
  });
  if (options.signal?.aborted) giveUp();
  options.signal?.addEventListener("abort", giveUp);
  await Promise.all(
    [...Map.groupBy(targets, ({ networkId }) => networkId)].map(async ([networkId, onNetwork]) => {
      await askSlots(deps, networkId, onNetwork, options);
      const unheard = onNetwork.filter(({ addr }) => !statuses.has(addr));
      const called = await askGroups(deps, networkId, unheard, options);
      await Promise.all(
        onNetwork.filter((device) => options.insistOn?.includes(device) ?? true).map(
          async (device) => {
            if (called.has(device.groupId) && !statuses.has(device.addr)) retried.push(device.addr);
            const answer = await askStatus(deps, device, {
              priority: options.priority,
              cannotWait: options.cannotWait,
              signal: asking.get(device.addr)?.signal,
              onSilent: options.onSilent,
            });
            if (!answer.ok && answer.reason !== "no_reply" && !statuses.has(device.addr)) {
              failure ??= answer.reason;
            }
          },
        ),
      );
    }),
  );
  options.signal?.removeEventListener("abort", giveUp);
  stopListening();
  return { statuses, retried, failure };
}

async function askSlots(
  { radios, telemetry, extended }: RollCallDeps,
  networkId: string,
  targets: readonly Device[],
  { priority, signal, cannotWait }: RollCallOptions,
): Promise<void> {
  const radio = radios.get(networkId);
  // Slots would have to wait for the cues to end; single requests fit between them.
  if (radio.scheduler.hasCueWithin(Infinity) || (cannotWait && radios.hush.isOn)) return;
  const expected = targets.filter((device) => telemetry.presence(device) !== "offline");
  await extended.poll(radio, expected, { priority, signal });
}

/** Gives the groups that were asked. */
async function askGroups(
  { radios, devices, telemetry }: RollCallDeps,
  networkId: string,
  targets: readonly Device[],
  options: RollCallOptions,
): Promise<Set<number>> {
  const called = new Set<number>();
  const { replies, scheduler } = radios.get(networkId);
  const everyone = Map.groupBy(
    devices.list().filter((device) => device.networkId === networkId),
    ({ groupId }) => groupId,
  );
  for (const [groupId, members] of Map.groupBy(targets, (device) => device.groupId)) {
    const expected = members.filter((device) => telemetry.presence(device) !== "offline").map(
      radioAddress,
    );
    const answering = everyone.get(groupId)?.length ?? 0;
    const isWorthIt = expected.length >= (options.insistOn ? 2 : SMALLEST_BROADCAST) &&
      answering <= Math.min(2 * members.length, LARGEST_BROADCAST);
    // A broadcast would have to wait for the cues to end; single requests fit between them.
    if (!isWorthIt || !scheduler.transmitter?.isSharedAir || scheduler.hasCueWithin(Infinity)) {
      continue;
    }
    await replies.collect({ op: "STATUS", receiver: BROADCAST, groupId }, { ...options, expected });
    called.add(groupId);
  }
  return called;
}

/** A rebooted node ignores STATUS but answers DEVICES, and that answer gets it paired again. */
async function askStatus(
  { requests, pairing }: RollCallDeps,
  device: Device,
  { onSilent, ...options }: Pick<
    RollCallOptions,
    "priority" | "signal" | "onSilent" | "cannotWait"
  >,
): Promise<Answer> {
  const receiver = radioAddress(device);
  const isSilence = (answer: Answer): boolean => !answer.ok && answer.reason === "no_reply";
  for (let left = requests.attemptsFor(device);; left -= STATUS_TRIES + 1) {
    const status = await requests.ask(device, { op: "STATUS", receiver, groupId: device.groupId }, {
      ...options,
      attempts: STATUS_TRIES,
    });
    if (!isSilence(status)) return status;
    onSilent?.(device);
    const identity = await pairing.probe(device, options);
    if (identity.ok) {
      return await requests.ask(device, { op: "STATUS", receiver, groupId: ANY_GROUP }, options);
    }
    if (!isSilence(identity) || left <= STATUS_TRIES + 1) return identity;
  }
}
