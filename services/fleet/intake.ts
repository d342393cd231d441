import { type Address, BROADCAST, MAX_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { ReplyOf } from "../../protocol/replies.ts";
import { Emitter } from "../base/emitter.ts";
import { LIMITS } from "../base/limits.ts";
import type { Log } from "../base/log.ts";
import type { OnNetwork, Radios } from "../radio/radios.ts";
import type { Heard } from "../radio/reply_waiter.ts";
import { type Device, DEVICES, GROUPS, newDevice } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Devices } from "./devices.ts";
import type { Telemetry } from "./telemetry.ts";

export interface Identified {
  readonly device: Device;
  /** The group that the node says it is in. */
  readonly groupId: number;
  /** It spoke unasked, which a node does only after booting. */
  readonly isAnnouncement: boolean;
}

export interface IntakeDeps {
  readonly repository: Repository;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly log: Log;
}

const MAX_SIGHTINGS = 4096;

/** Turns what nodes say into device records and readings. */
export class Intake {
  readonly heard: Emitter<{ device: Device; heard: Heard }> = new Emitter();
  readonly identified: Emitter<Identified> = new Emitter();
  /** Someone said something new, once. Asking again will confirm it or show that it was noise. */
  readonly unconfirmed: Emitter<OnNetwork<{ address: Address; isAnnouncement: boolean }>> =
    new Emitter();
  readonly #deps: IntakeDeps;
  readonly #sightings = new Map<Address, string>();
  readonly #forgotten = new Set<string>();

  constructor(deps: IntakeDeps) {
    this.#deps = deps;
    deps.radios.heard.on((heard) => {
      try {
        this.#take(heard);
      } catch (error) {
        deps.log.warn(`Could not record the reply of ${heard.sender}`, error);
      }
    });
  }

  /** Keeps background sweeps from bringing these back. A reboot or a discovery still does. */
  ignore(devices: readonly Device[]): void {
    for (const { addr } of devices) this.#forgotten.add(addr);
  }

  stopIgnoring(): void {
    this.#forgotten.clear();
  }

  #take(heard: OnNetwork<Heard>): void {
    const { reply, sender, receiver } = heard;
    if (reply.op === "IDENTIFY_REPLY") this.#learn(heard, reply);
    const device = this.#deps.devices.byRadioAddress(sender);
    if (!device || device.networkId !== heard.networkId) return;
    if (reply.op === "IDENTIFY_REPLY" && reply.mac !== device.addr) return;
    this.#deps.telemetry.heard(device, heard);
    this.heard.emit({ device, heard });
    if (reply.op !== "IDENTIFY_REPLY") return;
    this.identified.emit({
      device,
      groupId: reply.groupId,
      isAnnouncement: receiver === BROADCAST,
    });
  }

  /** Stock radios pass on corrupt frames, so nothing is stored until it was heard twice alike. */
  #learn(
    { sender, receiver, networkId }: OnNetwork<Heard>,
    reply: ReplyOf<"IDENTIFY_REPLY">,
  ): void {
    const { repository, devices, log } = this.#deps;
    const isAnnouncement = receiver === BROADCAST;
    if (isAnnouncement) this.#forgotten.delete(reply.mac);
    const known = devices.byRadioAddress(sender);
    const record = this.#recordFor(known, reply, networkId);
    if (!record || this.#forgotten.has(reply.mac)) return;

    const sighting = JSON.stringify([reply, networkId]);
    if (this.#sightings.get(sender) !== sighting) {
      if (this.#sightings.size >= MAX_SIGHTINGS) this.#sightings.clear();
      this.#sightings.set(sender, sighting);
      return this.unconfirmed.emit({ networkId, address: sender, isAnnouncement });
    }
    this.#sightings.delete(sender);
    if (known && known.addr !== reply.mac) {
      log.warn(`${reply.mac} shares its radio address with ${known.name}; use only one of them`);
    } else if (!known && devices.list().length >= LIMITS.devices) {
      log.warn(`${reply.mac} was not added: the limit is ${LIMITS.devices} devices`);
    } else {
      repository.put(DEVICES, record);
    }
  }

  /** The record that a reply calls for; undefined if it says nothing new. */
  #recordFor(
    known: Device | undefined,
    reply: ReplyOf<"IDENTIFY_REPLY">,
    networkId: string,
  ): Device | undefined {
    const { mac: addr, deviceType: type, protocol: protocolVersion } = reply;
    const reported = reply.groupId > MAX_GROUP ? UNASSIGNED_GROUP : reply.groupId;
    const fresh = newDevice({ addr, type, protocolVersion, networkId, groupId: reported });
    if (known?.addr !== addr) return fresh;
    const adoptsGroup = known.groupId === UNASSIGNED_GROUP && reported !== UNASSIGNED_GROUP &&
      reported < this.#deps.repository.setting(GROUPS).length &&
      !this.#deps.devices.isMovePending(known);
    if (!adoptsGroup && known.type === type && known.networkId === networkId) return undefined;
    const specials = { ...fresh.specials, ...known.specials };
    return {
      ...fresh,
      name: known.name,
      specials,
      groupId: adoptsGroup ? reported : known.groupId,
    };
  }
}
