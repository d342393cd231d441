import * as v from "valibot";
import { MAX_GROUP } from "../../protocol/constants.ts";
import { boolean, byte, integer, required, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { quoted } from "../../services/scenes/parse/place.ts";
import type { Device } from "../../services/state/fleet_records.ts";
import { capabilitiesOf } from "./device_rows.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { TASK } from "./task_json.ts";

const ABSENT = Symbol("absent");

const GROUP_ID = v.optional(
  v.pipe(
    v.unknown(),
    v.check((input) => input !== ABSENT, "missing field: group id"),
    v.check((input) => input !== null, "field group id must not be null"),
    integer("group id", {
      min: Number.MIN_SAFE_INTEGER,
      max: Number.MAX_SAFE_INTEGER,
      message: (input) => `field group id must be an integer, got ${quoted(input)}`,
    }),
  ),
  () => ABSENT,
);

const GROUP_ROW = v.object({
  id: v.number(),
  uid: v.string(),
  name: v.string(),
  static: v.boolean(),
  dev_type: v.number(),
  network_id: v.pipe(v.nullable(v.string()), v.description("That of most of its members")),
  device_count: v.number(),
  caps_in_group: v.record(v.string(), v.number()),
});

function mainNetworkOf(members: readonly Device[]): string | null {
  const networks = [...Map.groupBy(members, ({ networkId }) => networkId)];
  return networks.sort(([, a], [, b]) => b.length - a.length)[0]?.[0] ?? null;
}

export function groupEndpoints({ fleet: { groups, devices, start } }: Host): Endpoint[] {
  const rows = (): v.InferOutput<typeof GROUP_ROW>[] => {
    const members = Map.groupBy(devices.list(), ({ groupId }) => groupId);
    return groups.list().map(({ uid, name, deviceType }, id) => {
      const inGroup = members.get(id) ?? [];
      const capabilities = [
        ...Map.groupBy(inGroup.flatMap(capabilitiesOf), (capability) => capability),
      ];
      const caps_in_group = Object.fromEntries(
        capabilities.map(([capability, { length }]) => [capability, length]),
      );
      return {
        id,
        uid,
        name,
        static: false,
        dev_type: deviceType,
        network_id: id === 0 ? null : mainNetworkOf(inGroup),
        device_count: inGroup.length,
        caps_in_group,
      };
    });
  };
  return [
    endpoint({
      method: "GET",
      path: "/groups",
      summary: "List the groups. An id changes when an earlier group is deleted; a uid never does",
      answer: { groups: v.array(GROUP_ROW) },
      handle: () => ({ groups: rows() }),
    }),
    endpoint({
      method: "POST",
      path: "/groups/create",
      summary: "Create a group",
      body: v.object({
        name: required(text("name"), "name required"),
        dev_type: v.nullish(byte("dev_type")),
        device_type: v.nullish(byte("device_type")),
      }),
      answer: { id: v.number() },
      handle: ({ body }) => ({
        id: groups.create(body.name, body.dev_type ?? body.device_type ?? 0),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/groups/rename",
      summary: "Rename a group",
      body: v.object({ id: GROUP_ID, name: v.nullish(text("name"), "") }),
      answer: {},
      handle({ body }) {
        groups.rename(body.id, body.name);
        return {};
      },
    }),
    endpoint({
      method: "POST",
      path: "/groups/delete",
      summary: "Delete a group. Later groups move up, in scenes and on the nodes too",
      body: v.object({ id: GROUP_ID }),
      answer: {
        moved_devices: v.number(),
        renumbered_devices: v.number(),
        renumbered_scenes: v.number(),
      },
      handle({ body: { id } }) {
        const { devices: changed, sceneCount } = groups.delete(id);
        const moved = changed.filter(({ groupId }) => groupId === id).length;
        return {
          moved_devices: moved,
          renumbered_devices: changed.length - moved,
          renumbered_scenes: sceneCount,
        };
      },
    }),
    endpoint({
      method: "POST",
      path: "/groups/resort",
      summary: "Put the groups in a new order, and tell the nodes their new numbers",
      body: v.object({
        order: v.array(
          integer("order", { min: 0, max: MAX_GROUP }),
          "order must be a list of group ids",
        ),
        carry_scene_references: v.nullish(boolean("carry_scene_references"), true),
      }),
      answer: { scenes_changed: v.number(), mapping: v.record(v.string(), v.number()) },
      handle({ body }) {
        const { sceneCount, mapping } = groups.reorder(body.order, body.carry_scene_references);
        return { scenes_changed: sceneCount, mapping: { ...mapping } };
      },
    }),
    endpoint({
      method: "POST",
      path: "/groups/force",
      summary: "Send every node its stored group again",
      needsIdle: true,
      body: v.object({ skipOffline: v.nullish(boolean("skipOffline"), false) }),
      answer: { task: TASK },
      handle: ({ body }) => ({ task: start.forceGroups(body, "api") }),
    }),
  ];
}
