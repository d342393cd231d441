// A valid body for each JSON route, made from its schema in the OpenAPI document.
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import vectors from "../../fixtures/scenes.json" with { type: "json" };
import { ADDRESS_FIELD, type Json, pick } from "./mutations.ts";
import type { Random } from "../../../services/base/random.ts";
import { WIRING, type World } from "./world.ts";

/** What a schema cannot say: which records exist, and the grammar of free-form members. */
function knownValues(world: World, route: string, random: Random): Record<string, () => Json> {
  const isSpecial = route.includes("/specials/");
  const rf = () => rfToJson(DEFAULT_RF);
  const look = () => pick(random, vectors.rl_presets).stored;
  return {
    mac: () => isSpecial ? world.startBlock : world.gate,
    addr: () => world.gate,
    pads: () => [world.scene],
    step: () => "red",
    pixels: () => [[255, 128, 0]],
    rssi: () => -60,
    ...route.endsWith("/live") && { target: () => ({ kind: "broadcast" }) },
    macs: () => [world.gate],
    target_macs: () => [world.gate],
    selection: () => [world.gate],
    names: () => ({ [world.gate]: "Gate" }),
    key: () => isSpecial ? "startblock_slots" : world.scene,
    value: () => 2,
    scene: () => world.scene,
    preset: () => "sample",
    function: () => pick(random, ["wled_preset", "wled_control", "startblock_control"]),
    params: () => isSpecial ? { presetId: 1, brightness: 9 } : look().params,
    actions: () => pick(random, vectors.scenes).input.actions,
    ...route.includes("rl-presets") && { flags: () => look().flags },
    ...route.endsWith("/select") && { name: () => world.presetsName },
    revision: () => null,
    at: () => world.t.clock.wallTime() + 100,
    network_id: () => world.network,
    target_network_id: () => world.network,
    rf_config: rf,
    target_rf_config: rf,
    old_rf_config: rf,
    new_rf_config: rf,
    device_rf_config: rf,
    fwId: world.upload,
    presetsName: () => world.presetsName,
    doCfg: () => false,
    wifi: () => ({ ssids: ["WLED-AP"], password: "wled1234", bssid: "", timeoutS: 20, pin: "" }),
    color: () => "#ff8000",
    pilotColor: () => [255, 128, 0],
    channel: () => "R1",
    time: () => "18:30",
    from: () => "2026-01-01",
    to: () => "2026-12-31",
    timeZone: () => "Europe/Berlin",
    senders: () => ["127.0.0.1"],
    ca: () => "",
    wiring: () => WIRING,
    colons: () => "14",
    segment: () => null,
    token: () => null,
    group: () => null,
    ident_mac: () => world.t.track.gateway().mac,
    order: () => [0, ...[...world.t.host.fleet.groups.list().keys()].slice(1).reverse()],
    playback: () => "precise",
    repeat: () => false,
    doFirmware: () => true,
    doPresets: () => true,
  };
}

export function jsonExample(world: World, route: string, root: Json, random: Random): Json {
  const known = knownValues(world, route, random);
  const make = (schema: Json, name: string): Json => {
    if (ADDRESS_FIELD.test(name)) return world.address(route, name);
    const choices = (schema.anyOf ?? schema.oneOf)?.filter(({ type }: Json) => type !== "null");
    const isDescribed = name === "params" && (choices?.[0] ?? schema).properties;
    if (known[name] && !isDescribed) return known[name]();
    if (choices) return make(schema.oneOf ? pick(random, choices) : choices[0], name);
    if ("const" in schema) return schema.const;
    if (schema.enum) return pick(random, schema.enum);
    if (schema.type === "array") return [make(schema.items ?? { type: "integer" }, "")];
    if (schema.type === "boolean") return random() < 0.5;
    if (schema.type === "string") return "Example";
    if (/integer|number/.test(schema.type)) {
      return Math.min(Math.max(schema.minimum ?? 1, 1), schema.maximum ?? 1);
    }
    return Object.fromEntries(
      Object.entries(schema.properties ?? {}).map(([key, member]) => [key, make(member, key)]),
    );
  };
  return make(root, "");
}
