// What the host publishes about itself. Topics are below the base topic.
import type { Clock } from "../base/clock.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Gateways } from "../networks/gateways.ts";
import { radioNetworks } from "../networks/network_records.ts";
import type { Race } from "../race/race.ts";
import type { RaceState } from "../race/race_state.ts";
import type { Radios } from "../radio/radios.ts";
import { PRESETS } from "../scenes/records.ts";
import type { Show } from "../show/show.ts";
import { type Device, DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { brightestOf, presetShown } from "./group_looks.ts";

export interface StateSources {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly gateways: Gateways;
  readonly show: Show;
  readonly race: Pick<Race, "state" | "changed" | "cues">;
}

/** Every topic of `retainedState` whose subject can be deleted. */
export const SUBJECT_STATE_TOPICS = "+/+/state";

/** An imported key may hold anything, but a broker drops a client that publishes to + or #. */
export function topicLevel(key: string): string {
  return key.replace(/[^\w-]/gu, (character) => `-${character.codePointAt(0)?.toString(16)}-`);
}

export function retainedState(sources: StateSources): Map<string, string> {
  const { repository, radios, gateways, show, race } = sources;
  const state = new Map([
    ["blackout/state", show.authority.latches.blackout ? "ON" : "OFF"],
    ["safety-stop/state", show.authority.latches.safetyStop ? "ON" : "OFF"],
    ["brightness/state", String(show.masterBrightness)],
  ]);
  const put = (topic: string, value: object): void => void state.set(topic, JSON.stringify(value));
  put("race/state", raceState(race.state));
  for (const { id, name, gatewayMac } of radioNetworks(repository)) {
    put(`gateway/${topicLevel(id)}/state`, {
      name,
      mac: gatewayMac,
      connected: gateways.bindings.connectionOf(id) !== undefined,
      airtime_percent: Math.round(radios.airtimeOf(id).fraction * 100),
    });
  }
  const devices = repository.list(DEVICES);
  for (const device of devices) put(`device/${device.addr}/state`, deviceState(sources, device));
  const membersOf = Map.groupBy(devices, ({ groupId }) => groupId);
  repository.setting(GROUPS).forEach(({ uid, name }, id) => {
    const members = membersOf.get(id) ?? [];
    const lights = brightestOf(show.looks, members, "shown");
    const { brightness = 0, segment } = lights ?? {};
    const [r, g, b] = segment?.color1 ?? [];
    put(`group/${uid}/state`, {
      ...{ id, name, devices: members.length, state: brightness > 0 ? "ON" : "OFF", brightness },
      ...(r !== undefined && { color_mode: "rgb", color: { r, g, b } }),
      effect: (lights && presetShown(lights, repository.list(PRESETS))?.label) ?? null,
    });
  });
  return state;
}

function raceState({ phase, heat, standings, timeUp }: RaceState): object {
  const pilots = heat?.pilots.map(({ seat, callsign, channel }) => {
    const { laps = 0, position = null } = standings.find((row) => row.seat === seat) ?? {};
    return { seat, callsign, channel, laps, position };
  });
  return { phase, time_up: timeUp, heat: heat?.name ?? null, pilots: pilots ?? [] };
}

function deviceState({ fleet: { telemetry } }: StateSources, device: Device): object {
  const { voltageMv, nodeRssi } = telemetry.of(device);
  return {
    name: device.name,
    group: device.groupId,
    online: telemetry.isOnline(device),
    presence: telemetry.presence(device),
    voltage: voltageMv > 0 ? voltageMv / 1000 : null,
    battery_low: telemetry.battery(device)?.isLow ?? null,
    rssi: nodeRssi || null,
  };
}
