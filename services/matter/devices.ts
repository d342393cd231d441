// What the bridge offers to a home app, and what a change to each means.
import { RequestError } from "../base/errors.ts";
import type { OutsideCommand } from "../control/commands.ts";
import type { Dispatcher } from "../control/dispatcher.ts";
import { brightestOf } from "../control/group_looks.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Radios } from "../radio/radios.ts";
import type { Scene } from "../scenes/records.ts";
import { cuePads } from "../show/pit_wall/cue_pads.ts";
import { SAFETY_SCENE_KEY, type Show } from "../show/show.ts";
import { type Device, DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { DeviceChange, MatterDevice } from "./messages.ts";

export interface DeviceSources {
  readonly repository: Repository;
  readonly fleet: Pick<Fleet, "telemetry">;
  readonly radios: Radios;
  readonly show: Show;
}

interface Offer {
  readonly id: string;
  describe(): Omit<MatterDevice, "id">;
  commandFor(change: DeviceChange): OutsideCommand | null;
}

export function matterDevices(sources: DeviceSources): MatterDevice[] {
  return offers(sources).map(({ id, describe }) => ({ id, ...describe() }));
}

/** Hands a change to the pacing. It throws if the show would refuse it now. */
export function changeDevice(
  sources: DeviceSources,
  dispatcher: Dispatcher,
  { device, ...change }: DeviceChange & { readonly device: string },
): void {
  const offer = offers(sources).find(({ id }) => id === device);
  if (!offer) {
    throw new RequestError("not_found", `There is no Matter device "${device}"`, {
      field: "device",
      hint: "GET matter/devices lists them.",
    });
  }
  dispatcher.takeOrThrow(() => offer.commandFor(change));
}

function offers(sources: DeviceSources): Offer[] {
  const { repository, show } = sources;
  return [
    switchOffer("blackout", "Blackout", () => show.authority.latches.blackout, (on) => {
      if (!on) show.authority.requireHeard("matter");
      return { kind: "blackout", on };
    }),
    ...groupOffers(sources),
    ...cuePads(repository).map((scene) => padOffer(show, scene)),
  ];
}

function groupOffers({ repository, fleet, radios, show }: DeviceSources): Offer[] {
  const attached = new Set(radios.attached().map(({ networkId }) => networkId));
  // Without its gateway a node misses no call, and so is never found offline.
  const isReachable = (device: Device): boolean =>
    attached.has(device.networkId) && fleet.telemetry.presence(device) !== "offline";
  const membersOf = Map.groupBy(repository.list(DEVICES), ({ groupId }) => groupId);
  const all = repository.setting(GROUPS).map(({ uid, name }, groupId): Offer => ({
    id: `group:${uid}`,
    describe() {
      const members = membersOf.get(groupId) ?? [];
      const { brightness = 0, segment } = brightestOf(show.looks, members, "shown") ?? {};
      const [red = 255, green = 255, blue = 255] = segment?.color1 ?? [];
      const reachable = members.some(isReachable);
      const color = [red, green, blue] as const;
      return { kind: "light", name, reachable, on: brightness > 0, brightness, color };
    },
    commandFor(look) {
      if (Object.keys(look).length === 0) {
        throw new RequestError("invalid", "A light takes on, brightness or color");
      }
      // Asked now, because the pacing has nobody to answer to.
      show.authority.admit("matter");
      return { kind: "look", group: uid, look };
    },
  }));
  // The first group only holds the devices that have not been given one.
  return all.slice(1);
}

function padOffer(show: Show, { key, label }: Scene): Offer {
  const id = `pad:${key}`;
  if (key === SAFETY_SCENE_KEY) {
    const isHeld = (): boolean => show.authority.latches.safetyStop;
    return switchOffer(id, label, isHeld, (on) => {
      if (on) return { kind: "safety_stop", on, resume: false };
      if (!isHeld()) return null;
      // "Turn everything off" must not tell pilots that the track is clear.
      throw new RequestError("conflict", "A home app cannot release a safety stop", {
        hint: "Release it on the pit wall.",
      });
    });
  }
  const isRunning = (): boolean => show.runs.list().some((run) => run.key === key);
  return switchOffer(id, label, isRunning, (on) => {
    if (!on) return isRunning() ? { kind: "stop", scene: key } : null;
    show.authority.admit("matter");
    return { kind: "scene", scene: key };
  });
}

function switchOffer(
  id: string,
  name: string,
  isOn: () => boolean,
  commandFor: (on: boolean) => OutsideCommand | null,
): Offer {
  return {
    id,
    describe: () => ({ kind: "switch", name, reachable: true, on: isOn() }),
    commandFor({ on, brightness, color }) {
      if (on !== undefined && brightness === undefined && !color) return commandFor(on);
      throw new RequestError("invalid", "A switch takes only on: true or false", { field: "on" });
    },
  };
}
