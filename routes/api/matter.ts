import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { boolean, byte, integer, type Lenient } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { changeDevice, matterDevices } from "../../services/matter/devices.ts";
import type { MatterSettings } from "../../services/matter/matter.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export const MatterChangesSchema: Lenient<Partial<MatterSettings>> = v.partial(v.object({
  enabled: boolean("enabled"),
  port: integer("port", { min: 0, max: 65535 }),
}));

const CommandSchema = v.object({
  device: v.pipe(
    v.string("device must be an id from matter/devices"),
    v.maxLength(1024, "device is too long"),
  ),
  on: v.optional(boolean("on")),
  brightness: v.optional(byte("brightness")),
  color: v.optional(
    v.strictTuple(
      [byte("color"), byte("color"), byte("color")],
      "color must be red, green and blue, such as [255, 128, 0]",
    ),
  ),
}, "device is required: an id from matter/devices");

const StatusSchema = v.object({
  enabled: v.boolean(),
  port: v.number(),
  state: v.picklist(["off", "starting", "running", "failed"]),
  problem: v.nullable(v.string()),
  codes: v.nullable(v.object({ qr: v.string(), manual: v.string() })),
  controllers: v.array(v.object({ label: v.string(), vendor_id: v.number() })),
});

const DeviceSchema = v.object({
  id: v.string(),
  kind: v.picklist(["light", "switch"]),
  name: v.string(),
  reachable: v.boolean(),
  on: v.boolean(),
  brightness: v.optional(v.number()),
  color: v.optional(v.array(v.number())),
});

export function matterEndpoints(host: Host): Endpoint[] {
  const { matter, control } = host;
  return [
    endpoint({
      method: "GET",
      path: "/matter",
      summary: "The Matter bridge's settings, state, pairing codes and paired apps",
      role: "edit",
      answer: { matter: StatusSchema },
      handle: () => ({ matter: matter.status }),
    }),
    endpoint({
      method: "PUT",
      path: "/matter",
      summary: "Switch the Matter bridge on or off, or change its port; absent members stay",
      body: MatterChangesSchema,
      answer: { matter: StatusSchema },
      handle({ body }) {
        matter.configure(body);
        return { matter: matter.status };
      },
    }),
    endpoint({
      method: "POST",
      path: "/matter/reset",
      summary: "Forget every paired home app, and make a new pairing code",
      answer: { matter: StatusSchema },
      async handle() {
        await matter.reset();
        return { matter: matter.status };
      },
    }),
    endpoint({
      method: "GET",
      path: "/matter/devices",
      summary: "The lights and switches that the Matter bridge offers, with their state",
      answer: { devices: v.array(DeviceSchema) },
      handle: () => ({ devices: matterDevices(host) }),
    }),
    endpoint({
      method: "POST",
      path: "/matter/commands",
      summary: "Queue a change to a Matter device; how it went is in the activity log",
      role: "run",
      body: CommandSchema,
      answer: { queued: v.literal(true) },
      handle({ body }) {
        if (!matter.status.enabled) {
          throw new RequestError("conflict", "Matter is off", {
            hint: "Switch it on under Settings, Matter.",
          });
        }
        changeDevice(host, control.dispatchers.matter, body);
        return { queued: true };
      },
    }),
  ];
}
