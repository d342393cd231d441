// What a tap on a gate shows.
import type { Host } from "../../../services/host.ts";
import { signalOf, WEAK_SIGNAL_DBM } from "../../../services/show/pit_wall/readiness.ts";
import { FULL_BRIGHTNESS } from "../../../services/show/wanted/brightness.ts";
import { NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { type GateState, gateState, hasGateway } from "../../map_facts.ts";
import { ringOfLights } from "../shared/rings.ts";
import { shownOn, STATE_WORDS } from "../shared/track_map.ts";

const STATES: Readonly<Record<GateState, { tone: string; why: string }>> = {
  confirmed: { tone: "ok", why: "The gate has reported this look." },
  assumed: { tone: "", why: "The gate has not said what it shows." },
  doubtful: { tone: "warn", why: "The gate may show something else." },
  unreachable: { tone: "bad", why: "The gate does not answer, so it may show anything." },
};
const NO_GATEWAY = "Its gateway is not connected, so nothing reaches it.";

const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function gateCardView(host: Host, addr: string): object {
  const { devices, groups, telemetry } = host.fleet;
  const device = devices.find(addr);
  if (!device) return {};
  const shown = shownOn(host, device);
  const { mode = 0, palette } = shown.segment;
  const ring = ringOfLights(shown);
  const state = gateState(host, device);
  const { voltageMv, hostRssi, lastSeen } = telemetry.of(device);
  const paletteName = palette && NODE_CATALOG.effect(mode)?.slots.palette.used
    ? `, palette ${NODE_CATALOG.palette(palette)?.name ?? palette}`
    : "";
  const percent = Math.max(Math.round(100 * shown.brightness / FULL_BRIGHTNESS), 1);
  return {
    name: device.name,
    group: groups.list()[device.groupId]?.name ?? `Group ${device.groupId}`,
    ring,
    look: capitalised(ring.words),
    lookDetail: ring.code && `Brightness ${percent} %${paletteName}`,
    state: {
      ...STATES[state],
      ...!hasGateway(host, device) && { why: NO_GATEWAY },
      title: capitalised(STATE_WORDS[state]),
    },
    battery: voltageMv > 0 ? `${(voltageMv / 1000).toFixed(1)} V` : "Not reported",
    isBatteryLow: telemetry.battery(device)?.isLow,
    signal: hostRssi ? `${hostRssi} dBm`.replace("-", "−") : "Not reported",
    isSignalWeak: signalOf(host.fleet, device) <= WEAK_SIGNAL_DBM,
    lastSeen,
  };
}
