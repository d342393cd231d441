// Two small routes of newer Python hosts.
import * as v from "valibot";
import { ConfigOption } from "../../protocol/constants.ts";
import { BATTERY_THRESHOLDS, BatteryThresholdsSchema } from "../../services/fleet/battery.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { LEGACY_FORGET_MASTER } from "./specials.ts";

const COMMANDS: readonly [option: number, data0: number, label: string, warning?: string][] = [
  [ConfigOption.ACCESS_POINT, 1, "Open the WiFi access point"],
  [ConfigOption.ACCESS_POINT, 0, "Close the WiFi access point"],
  [ConfigOption.MAC_FILTER, 1, "Obey only its own gateway"],
  [ConfigOption.MAC_FILTER, 0, "Obey any gateway"],
  [ConfigOption.PERSIST_MASTER, 1, "Keep its gateway over a restart"],
  [ConfigOption.PERSIST_MASTER, 0, "Forget its gateway at a restart"],
  [
    LEGACY_FORGET_MASTER,
    1,
    "Forget its gateway (no node acts on this; use option 2)",
    "The node would have to be paired again.",
  ],
  [ConfigOption.REBOOT, 1, "Restart", "The node goes dark for a few seconds."],
];
const BIT_LABELS = ["Obeys only its own gateway", "Keeps its gateway", "Access point open"];

export function hostSettingsEndpoints({ repository }: Host): Endpoint[] {
  const answer = { battery: v.object({ mV_2s: v.number(), mV_6s: v.number() }) };
  return [
    endpoint({
      method: "GET",
      path: "/host-settings",
      summary: "The voltages under which a 2S and a 6S pack are low",
      answer,
      handle: () => ({ battery: repository.setting(BATTERY_THRESHOLDS) }),
    }),
    endpoint({
      method: "POST",
      path: "/host-settings",
      summary: "Set the voltages under which a 2S and a 6S pack are low",
      body: v.object({ battery: BatteryThresholdsSchema }),
      answer,
      handle({ body: { battery } }) {
        repository.put(BATTERY_THRESHOLDS, battery);
        return { battery };
      },
    }),
    endpoint({
      method: "GET",
      path: "/node-config/schema",
      summary: "The commands that POST config takes, and the bits of a device's configByte",
      answer: {
        schema: v.object({
          commands: v.array(v.object({
            value: v.string(),
            option: v.number(),
            data0: v.number(),
            label: v.string(),
            destructive: v.optional(v.object({ message: v.string() })),
          })),
          bits: v.array(v.object({ bit: v.number(), label: v.string() })),
        }),
      },
      handle: () => ({
        schema: {
          commands: COMMANDS.map(([option, data0, label, message]) => ({
            value: `0x${option.toString(16).padStart(2, "0")}:${data0}`,
            option,
            data0,
            label,
            destructive: message && { message },
          })),
          bits: Array.from(
            { length: 8 },
            (_, bit) => ({ bit, label: BIT_LABELS[bit] ?? `Bit ${bit}` }),
          ),
        },
      }),
    }),
  ];
}
