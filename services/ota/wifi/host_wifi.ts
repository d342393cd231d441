import { UpdateFailure } from "../failure.ts";
import type { Announce } from "../steps.ts";

export interface WifiOptions {
  readonly ssids: readonly string[];
  readonly password: string;
  /** Empty for the first wireless interface. */
  readonly iface: string;
  /** Empty to work it out from the node's MAC. */
  readonly bssid: string;
  readonly timeoutS: number;
  readonly hostWifiEnable: boolean;
  readonly hostWifiRestore: boolean;
  readonly mode: "auto" | "nmcli" | "netsh" | "guided";
}

export interface JoinTarget {
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly name: string;
  readonly signal: AbortSignal;
  readonly announce: Announce;
  /** The MAC of whichever WLED device answers now, if any does. */
  probe(): Promise<string | undefined>;
}

export interface HostWifiReport {
  readonly wasEnabled: boolean;
  readonly enabled: boolean;
  /** Whether the radio or an earlier connection had to be put back, and was. */
  readonly restored: boolean;
}

/** This computer's WiFi for the length of one run. */
export interface HostWifi {
  readonly mode: "nmcli" | "netsh" | "guided";
  readonly report: HostWifiReport;
  /** Does nothing the second time. */
  prepare(announce: Announce): Promise<void>;
  /** Resolves once the target itself answers, with the SSID if that is known. */
  join(target: JoinTarget): Promise<string | undefined>;
  leave(): Promise<void>;
  restore(): Promise<void>;
}

/** The BSSIDs that a node's access point may have, likeliest first, as upper-case hex digits. */
export function likelyBssids(mac: string): string[] {
  const station = BigInt(`0x${mac}`);
  const lastBytePlusOne = (value: bigint): bigint => value & ~0xffn | (value + 1n) & 0xffn;
  const guesses = [lastBytePlusOne(station), station | 0x02n << 40n];
  // An early batch of ESP32-S2 chips was given only one address each.
  if (station >= 0x7cdfa1003000n && station <= 0x7cdfa1005fffn) guesses.push(station + 0x1d000n);
  return guesses.map((guess) => guess.toString(16).toUpperCase().padStart(12, "0"));
}

export function strangerAnswered(mac: string): UpdateFailure {
  return new UpdateFailure(
    `another device (${withColons(mac)}) answered in its place, so nothing was sent`,
    "Close that device's access point or move away from it, and retry.",
  );
}

export function withColons(mac: string): string {
  return mac.toUpperCase().replace(/(..)(?!$)/g, "$1:");
}
