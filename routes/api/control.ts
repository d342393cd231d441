import * as v from "valibot";
import { MqttChangesSchema, OscChangesSchema } from "../../services/control/settings.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const OscSchema = v.object({
  enabled: v.boolean(),
  host: v.string(),
  port: v.number(),
  senders: v.array(v.string()),
  listening: v.boolean(),
  problem: v.nullable(v.string()),
});

const MqttSchema = v.object({
  enabled: v.boolean(),
  url: v.string(),
  username: v.string(),
  has_password: v.boolean(),
  ca: v.string(),
  base_topic: v.string(),
  home_assistant: v.boolean(),
  discovery_prefix: v.string(),
  connected: v.boolean(),
  problem: v.nullable(v.string()),
});

export function controlEndpoints({ control }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/control",
      summary: "The settings and state of OSC and MQTT",
      role: "edit",
      answer: { osc: OscSchema, mqtt: MqttSchema },
      handle: () => ({ osc: control.osc, mqtt: control.mqtt }),
    }),
    endpoint({
      method: "PUT",
      path: "/control/osc",
      summary: "Switch OSC on or off, or change its port or senders; absent members stay",
      body: OscChangesSchema,
      answer: { osc: OscSchema },
      async handle({ body }) {
        await control.configureOsc(body);
        return { osc: control.osc };
      },
    }),
    endpoint({
      method: "PUT",
      path: "/control/mqtt",
      summary: "Switch MQTT on or off, or change its broker or topics; absent members stay",
      body: MqttChangesSchema,
      answer: { mqtt: MqttSchema },
      async handle({ body }) {
        await control.configureMqtt(body);
        return { mqtt: control.mqtt };
      },
    }),
  ];
}
