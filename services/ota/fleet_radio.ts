import { Buffer } from "node:buffer";
import { ConfigOption } from "../../protocol/constants.ts";
import type { Fleet } from "../fleet/fleet.ts";
import { radioAddress } from "../state/fleet_records.ts";
import type { NodeRadio } from "./node/routes.ts";

/** Below blackout, cues and the operator's commands, which therefore work all through a run. */
const priority = "task";

export function fleetRadio({ devices, requests, pairing }: Fleet): NodeRadio {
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
      const options = { priority, attempts: 2, mayStaySilent: true } as const;
      return device !== undefined && (await pairing.assign(device, options)).ok;
    },

    async buildId(addr) {
      const device = devices.find(addr);
      const answer = device && await requests.ask(
        device,
        { op: "GET_CONFIG", receiver: radioAddress(device), option: ConfigOption.BUILD_ID },
        { priority, attempts: 1, mayStaySilent: true },
      );
      if (!answer?.ok || answer.reply.op !== "CONFIG_REPLY") return undefined;
      return Buffer.from(answer.reply.data).reverse().toString("hex");
    },
  };
}
