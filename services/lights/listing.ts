// The WiFi lights as the API and the pages show them.
import * as v from "valibot";
import { DEVICES } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { withDefaults } from "./clock/clock_records.ts";
import type { RaceClocks } from "./clock/race_clocks.ts";
import { FIELDS } from "./clock/wiring.ts";
import { wledRecords } from "./light_records.ts";
import type { FoundDevice, WifiLights } from "./wifi_lights.ts";
import { ledCountOf } from "./wled_state.ts";

const optionalText = v.nullable(v.string());

const ClockSchema = v.object({
  wiring: v.string(),
  colons: v.string(),
  ...v.entriesFromList(FIELDS, v.string()),
  mask: v.string(),
  leading_zero: v.boolean(),
  blink_colons: v.boolean(),
  inverted: v.boolean(),
  mode: v.string(),
  between_races: v.string(),
  color: v.string(),
  protocol: v.string(),
  port: v.nullable(v.number()),
  showing: optionalText,
  testing: v.boolean(),
  problem: optionalText,
});

export const ListedDeviceSchema = v.object({
  mac: v.string(),
  url: v.string(),
  name: optionalText,
  version: optionalText,
  led_count: v.nullable(v.number()),
  warning: optionalText,
  not_obeying: optionalText,
  lights: v.array(v.object({
    addr: v.string(),
    name: v.string(),
    groupId: v.number(),
    segment: v.nullable(v.number()),
    reachable: v.boolean(),
    problem: optionalText,
  })),
  clock: v.nullable(ClockSchema),
});

export const FoundDeviceSchema = v.object({
  mac: v.string(),
  url: v.string(),
  name: v.string(),
  version: v.string(),
  led_count: v.number(),
  added: v.boolean(),
  segments: v.array(
    v.object({ id: v.number(), name: optionalText, led_count: v.number(), added: v.boolean() }),
  ),
});

export type ListedDevice = v.InferOutput<typeof ListedDeviceSchema>;

export function listWledDevices(
  { repository, lights, raceClocks }: {
    repository: Repository;
    lights: WifiLights;
    raceClocks: RaceClocks;
  },
): ListedDevice[] {
  return [...lights.controllers.values()].map((controller) => {
    const { record: { mac, url }, known, warning } = controller;
    const display = raceClocks.displayOf(mac);
    return {
      mac: mac.toUpperCase(),
      url,
      name: known?.info.name ?? null,
      version: known?.info.ver ?? null,
      led_count: known?.info.leds.count ?? null,
      warning,
      not_obeying: controller.problem === null ? controller.disobedience : null,
      lights: controller.lights.map((light) => {
        const { name = "", groupId = 0 } = repository.get(DEVICES, light.part.addr) ?? {};
        const problem = controller.problemOf(light);
        return { ...light.part, name, groupId, reachable: !!known && problem === null, problem };
      }),
      clock: display
        ? v.parse(ClockSchema, {
          ...withDefaults(display.record),
          showing: display.showing,
          testing: display.isTesting,
          problem: display.problem,
        })
        : null,
    };
  });
}

/** `added` on the device means as a whole. */
export function describeFound(
  repository: Repository,
  { url, info, state }: FoundDevice,
): v.InferOutput<typeof FoundDeviceSchema> {
  const parts = wledRecords(repository).find(({ mac }) => mac === info.mac)?.parts ?? [];
  const isAdded = (id: number | null): boolean => parts.some(({ segment }) => segment === id);
  return {
    mac: info.mac.toUpperCase(),
    url,
    name: info.name,
    version: info.ver,
    led_count: info.leds.count,
    added: isAdded(null),
    segments: state.seg.map((segment) => (
      {
        id: segment.id,
        name: segment.n ?? null,
        led_count: ledCountOf(segment),
        added: isAdded(segment.id),
      }
    )),
  };
}
