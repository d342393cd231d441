import TABLE from "../../data/channels.json" with { type: "json" };
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import { rulesFor } from "../radio/sub_bands.ts";
import type { Device } from "../state/fleet_records.ts";
import type { RadioNetwork } from "./network_records.ts";
import { canHear, chipCanRun, LLCC68_LIMITS } from "./radio_chips.ts";

export const REGIONS = ["EU868", "US915"] as const;
export type Region = typeof REGIONS[number];

export interface RadioChannel {
  readonly id: number;
  readonly name: string;
  readonly region: Region;
  readonly rf: RfConfig;
  /** The share of each hour that its sub-band allows, or null for no limit. */
  readonly dutyPercent: number | null;
}

const MIN_SEPARATION_HZ = 500_000;
const US915_FROM_HZ = 902_000_000;

export function channelsOf(region: Region): RadioChannel[] {
  return TABLE[region].map(({ id, name, ...settings }) => {
    const rf = { ...DEFAULT_RF, ...settings };
    return { id, name, region, rf, dutyPercent: rulesFor(rf).dutyPercent };
  });
}

export function requireChannel(region: Region, id: number): RadioChannel {
  const channels = channelsOf(region);
  const channel = channels.find((other) => other.id === id);
  if (channel) return channel;
  throw new RequestError("invalid", `${region} has no channel ${id}`, {
    field: "channel_id",
    hint: `Its channels are 1 to ${channels.length}.`,
  });
}

export function regionOf({ freqHz }: RfConfig): Region {
  return freqHz >= US915_FROM_HZ ? "US915" : "EU868";
}

/** Undefined for custom settings. */
export function channelOf(rf: RfConfig): RadioChannel | undefined {
  return channelsOf(regionOf(rf)).find((channel) => canHear(channel.rf, rf));
}

export function describeRf(rf: RfConfig): string {
  const channel = channelOf(rf);
  const megahertz = `${rf.freqHz / 1e6} MHz`;
  return channel
    ? `${channel.region} channel ${channel.id} (${megahertz})`
    : `${megahertz}, SF${rf.sf}, ${rf.bwKhzX10 / 10} kHz`;
}

/** The networks that settings come too close to: under 500 kHz away, with the same sync word. */
export function clashesWith(rf: RfConfig, networks: readonly RadioNetwork[]): RadioNetwork[] {
  return networks.filter((other) =>
    other.rf?.syncWord === rf.syncWord && Math.abs(other.rf.freqHz - rf.freqHz) < MIN_SEPARATION_HZ
  );
}

export function checkSeparation(rf: RfConfig, others: readonly RadioNetwork[]): void {
  const clashes = clashesWith(rf, others);
  if (clashes.length === 0) return;
  throw new RequestError("invalid", `${describeRf(rf)} is too close to ${listNames(clashes)}`, {
    field: "rf_config",
    hint: "Two networks must be 500 kHz apart or differ in sync word. Choose another channel.",
    extra: {
      detail: {
        code: "rf_separation",
        network_ids: clashes.map(({ id }) => id),
        conflicts: clashes.map(({ id, name }) => ({ network_id: id, name })),
      },
    },
  });
}

export function checkChips(rf: RfConfig, devices: readonly Device[]): void {
  const unable = devices.filter(({ type }) => !chipCanRun(type, rf));
  if (unable.length === 0) return;
  const settings = `SF${rf.sf} at ${rf.bwKhzX10 / 10} kHz`;
  throw new RequestError("invalid", `The radio of ${listNames(unable)} cannot run ${settings}`, {
    field: "rf_config",
    hint: `An LLCC68 radio can run ${LLCC68_LIMITS}.`,
    extra: { detail: { code: "rf_unsupported", macs: unable.map(({ addr }) => addr) } },
  });
}

/** The first few names, for a message. */
export function listNames(items: readonly { readonly name: string }[]): string {
  const shown = items.slice(0, 5).map(({ name }) => name).join(", ");
  return items.length > 5 ? `${shown} and ${items.length - 5} more` : shown;
}
