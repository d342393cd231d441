import { ConfigOption } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { AskOptions } from "../fleet/node_requests.ts";
import { type Device, radioAddress, WIFI_LIGHT } from "../state/fleet_records.ts";
import { holdSettings } from "./node/kept_settings.ts";
import type { NodeRadio } from "./node/routes.ts";

/** Below blackout, cues and the operator's commands, which therefore work all through a run. */
const priority = "task";

export function fleetRadio(fleet: Fleet): NodeRadio {
  const { devices, intake, options, pairing, requests, telemetry } = fleet;
  /** Nodes that were asked for their build id. Only a restart can change the answer. */
  const asked = new Set<string>();
  intake.identified.on(({ device, isAnnouncement }) => {
    if (isAnnouncement) asked.delete(device.addr);
  });
  telemetry.wasReset.on(() => asked.clear());

  async function askBuild(device: Device, how: AskOptions): Promise<number | undefined> {
    asked.add(device.addr);
    return await options.readBuildId(device, { ...how, attempts: 2 }).catch((error) => {
      unlessUnsent(error);
      asked.delete(device.addr);
      return undefined;
    });
  }

  return {
    async setAccessPoint(addr, isOpen) {
      const device = devices.find(addr);
      if (!device) return false;
      const { ok } = await requests.acknowledged(device, {
        op: "CONFIG",
        receiver: radioAddress(device),
        option: ConfigOption.ACCESS_POINT,
        data: [Number(isOpen), 0, 0, 0],
      }, { priority, attempts: 4 });
      return ok;
    },

    async regroup(addr) {
      const device = devices.find(addr);
      const how = { priority, attempts: 2, mayStaySilent: true } as const;
      return device !== undefined && (await pairing.assign(device, how)).ok;
    },

    async reboot(addr) {
      const device = devices.find(addr);
      return device !== undefined &&
        await options.reboot(device, { priority }).then(() => true, unlessUnsent);
    },

    async buildId(addr) {
      const device = devices.find(addr);
      const build = device && await askBuild(device, { priority });
      return build?.toString(16).padStart(8, "0");
    },

    async holdSettings(addr, signal) {
      const device = devices.find(addr);
      if (!device || device.type === WIFI_LIGHT) return undefined;
      return await holdSettings(fleet, device, { priority, signal });
    },

    async surveyBuilds(signal) {
      for (const device of devices.list()) {
        const isDue = device.type !== WIFI_LIGHT && telemetry.isOnline(device) &&
          !asked.has(device.addr);
        if (isDue && !signal.aborted) await askBuild(device, { priority: "upkeep", signal });
      }
    },
  };
}

/** The fleet throws a `RequestError` for a request that never left the gateway. */
function unlessUnsent(error: unknown): false {
  if (!(error instanceof RequestError)) throw error;
  return false;
}
