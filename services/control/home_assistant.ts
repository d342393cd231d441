// Discovery messages for Home Assistant's MQTT integration. An entity's id is made only of what
// never changes: a group's uid, a scene's key, a device's address.
import { PRESETS, SCENES } from "../scenes/records.ts";
import { type Device, DEVICES, GROUPS, WIFI_LIGHT } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { topicLevel } from "./mqtt_state.ts";
import type { MqttSettings } from "./settings.ts";

type Topics = Pick<MqttSettings, "base_topic" | "discovery_prefix">;

interface Entity {
  readonly component: "light" | "scene" | "switch" | "button" | "number" | "sensor";
  readonly id: string;
  readonly config: object;
}

export const DISCOVERY_SOURCES = [GROUPS, SCENES, PRESETS, DEVICES] as const;

/** Matches this host's discovery topics and nobody else's. */
export function discoveryFilter(topics: Topics): string {
  return `${topics.discovery_prefix}/+/${nodeId(topics)}/+/config`;
}

/** The retained discovery messages, by whole topic. */
export function discoveryMessages(repository: Repository, topics: Topics): Map<string, string> {
  const { base_topic: base, discovery_prefix: prefix } = topics;
  const node = nodeId(topics);
  const entities = [
    ...showEntities(repository, base),
    ...repository.list(DEVICES).flatMap((device) => sensors(device, base, node)),
  ];
  return new Map(entities.map(({ component, id, config }) => [
    `${prefix}/${component}/${node}/${id}/config`,
    JSON.stringify({
      unique_id: `${node}_${id}`,
      origin: { name: "RaceLink" },
      device: { identifiers: [node], name: "RaceLink", model: "Host" },
      availability: [{ topic: `${base}/status` }],
      ...config,
    }),
  ]));
}

function nodeId({ base_topic }: Topics): string {
  return base_topic.replaceAll("/", "_");
}

function showEntities(repository: Repository, base: string): Entity[] {
  const stateAndSet = (subject: string): object => (
    { state_topic: `${base}/${subject}/state`, command_topic: `${base}/${subject}/set` }
  );
  const effects = [...new Set(repository.list(PRESETS).map(({ label }) => label))];
  return [
    {
      component: "switch",
      id: "blackout",
      config: { name: "Blackout", ...stateAndSet("blackout") },
    },
    {
      component: "switch",
      id: "safety_stop",
      config: { name: "Safety stop", ...stateAndSet("safety-stop") },
    },
    {
      component: "button",
      id: "safety_stop_resume",
      config: {
        name: "Release safety stop and resume",
        command_topic: `${base}/safety-stop/set`,
        payload_press: "RESUME",
      },
    },
    {
      component: "number",
      id: "brightness",
      config: { name: "Master brightness", min: 0, max: 255, ...stateAndSet("brightness") },
    },
    // The first group only holds the devices that have not been given one.
    ...repository.setting(GROUPS).slice(1).map(({ uid, name }): Entity => ({
      component: "light",
      id: `group_${uid}`,
      config: {
        ...{ name, schema: "json", brightness: true, supported_color_modes: ["rgb"] },
        ...{ flash: false, transition: false, ...stateAndSet(`group/${uid}`) },
        ...(effects.length > 0 && { effect: true, effect_list: effects }),
      },
    })),
    ...repository.list(SCENES).map(({ key, label }): Entity => ({
      component: "scene",
      id: `scene_${topicLevel(key)}`,
      config: { name: label, command_topic: `${base}/scene/run`, payload_on: key },
    })),
  ];
}

function sensors({ addr, name, type }: Device, base: string, node: string): Entity[] {
  const state_topic = `${base}/device/${addr}/state`;
  const online = "{{ 'online' if value_json.online else 'offline' }}";
  const sensor = (id: string, member: string, config: object): Entity => ({
    component: "sensor",
    id: `${addr}_${id}`,
    config: {
      ...config,
      state_topic,
      value_template: `{{ value_json.${member} }}`,
      state_class: "measurement",
      entity_category: "diagnostic",
      device: { identifiers: [`${node}_${addr}`], name: name || addr, via_device: node },
      availability: [{ topic: `${base}/status` }, { topic: state_topic, value_template: online }],
      availability_mode: "all",
    },
  });
  const signal = sensor("signal", "rssi", {
    name: "Signal",
    device_class: "signal_strength",
    unit_of_measurement: "dBm",
  });
  const battery = sensor("battery", "voltage", {
    name: "Battery",
    device_class: "voltage",
    unit_of_measurement: "V",
    suggested_display_precision: 2,
  });
  return type === WIFI_LIGHT ? [signal] : [battery, signal];
}
