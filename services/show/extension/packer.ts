import type { Request } from "../../../protocol/requests.ts";
import type { Emitter } from "../../base/emitter.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { ExtendedNodes } from "../../fleet/extension/extended_nodes.ts";
import type { Beat, Plan, PlannedPacket } from "../../scenes/plan.ts";
import type { Device } from "../../state/fleet_records.ts";
import { isArmed, isCountingDown } from "../believed/belief.ts";
import type { Believed, Credit } from "../believed/believed.ts";
import { isAddressed } from "../per_light.ts";
import { showsPreset } from "../reconcile/preset_need.ts";
import { asBatch, asFlash, distinct, soleLook } from "./packing.ts";

/** `along` holds the requests for other groups that travel in the same packet. */
export type WithOthers<Packet> = Packet & { readonly along?: readonly Request[] };

/** Puts several groups' looks, or a look and its end, in one packet where no stock node is meant. */
export class Packer {
  constructor(
    private readonly deps: { devices: Devices; extended: ExtendedNodes; believed: Believed },
  ) {}

  /** A node was found to have the extension, or to have it no longer. */
  get changed(): Emitter {
    return this.deps.extended.changed;
  }

  /** The one packet that a short cue takes, if all its lights end it by themselves. */
  flashOf(plan: Plan): Request | undefined {
    const requests = soleLook(plan);
    return this.#areAllExtended(requests, this.deps.devices.list())
      ? asFlash(requests, 0)
      : undefined;
  }

  isExtended(device: Device): boolean {
    return this.deps.extended.has(device);
  }

  reachesExtended(request: Request): boolean {
    const { devices, extended } = this.deps;
    return devices.list().some((device) => extended.has(device) && isAddressed(request, device));
  }

  /** Those of a packet's requests that concern one network. */
  forNetwork(
    request: Request,
    along: readonly Request[] = [],
    members: readonly Device[],
  ): Request[] {
    const own = along.length > 0
      ? [request, ...along].filter((each) => meant(members, [each]).length > 0)
      : [];
    return own.length > 0 ? own : [request];
  }

  /** The packet for these requests, with `flashMs` if the nodes will end it by themselves. */
  pack(
    requests: readonly Request[],
    members: readonly Device[],
    flashMs?: number,
  ): { packet: Request; flashMs?: number } {
    // A flash ends a playlist, an arm and a countdown, and the node would return to what is left.
    const losesLook = (device: Device): boolean => {
      const lights = this.deps.believed.lightsOf(device);
      return showsPreset(lights) || isArmed(lights) || isCountingDown(lights);
    };
    const mayFlash = flashMs !== undefined && this.#areAllExtended(requests, members) &&
      !meant(members, requests).some(losesLook);
    const flash = mayFlash ? asFlash(requests, flashMs) : undefined;
    if (flash) return { packet: flash, flashMs };
    const packet = requests.length > 1 ? asBatch(requests) : requests[0];
    if (!packet) throw new RangeError(`Cannot put ${JSON.stringify(requests)} in one packet`);
    return { packet };
  }

  /** A beat as one packet on each network, in place of an arm for each group and a trigger. */
  beat(beat: Beat): Pick<Beat, "prepare"> & { lights: WithOthers<PlannedPacket>[] } | undefined {
    const { prepare, lights } = beat.unarmed ?? beat;
    const [request, ...along] = distinct(lights.map(({ request }) => request));
    const isPlain = !beat.isSync && !beat.startsCascade && !lights.some(({ afterMs }) => afterMs);
    if (!request || along.length === 0 || !isPlain) return undefined;
    const all = [request, ...along];
    if (!asBatch(all) || !this.#areAllExtended(all, this.deps.devices.list())) return undefined;
    const packet = {
      request,
      along,
      actions: [...new Set(lights.flatMap(({ actions }) => actions))],
    };
    // A scene that sends everything twice still does.
    return { prepare, lights: lights.length > all.length ? [packet, { ...packet }] : [packet] };
  }

  /** Joins neighbours in a round of the reconciler. */
  repairs(
    repairs: readonly { request: Request; credit: Credit }[],
    networkId: string,
  ): WithOthers<{ request: Request; credit: Credit }>[] {
    const members = this.deps.devices.onNetwork(networkId);
    const joined: WithOthers<{ request: Request; credit: Credit }>[] = [];
    for (const repair of repairs) {
      const last = joined.at(-1);
      const along = [...last?.along ?? [], repair.request];
      const all = last?.credit.isWhole === repair.credit.isWhole ? [last.request, ...along] : [];
      if (last && asBatch(all) && this.#areAllExtended(all, members)) {
        const credit = { ...last.credit, lights: [...last.credit.lights, ...repair.credit.lights] };
        joined[joined.length - 1] = { request: last.request, along, credit };
      } else joined.push(repair);
    }
    return joined;
  }

  /** A group in which the host knows no node may hold stock ones. */
  #areAllExtended(requests: readonly Request[], members: readonly Device[]): boolean {
    return requests.every((request) => {
      const addressed = meant(members, [request]);
      return addressed.length > 0 && addressed.every((device) => this.deps.extended.has(device));
    });
  }
}

export function meant(members: readonly Device[], requests: readonly Request[]): Device[] {
  return members.filter((device) => requests.some((request) => isAddressed(request, device)));
}
