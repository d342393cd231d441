import * as v from "valibot";
import { qlcFixture } from "../../services/dmx/qlc_fixture.ts";
import { DmxChangesSchema, PROTOCOLS } from "../../services/dmx/settings.ts";
import type { Host } from "../../services/host.ts";
import { download } from "../download.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const DmxSchema = v.object({
  ...v.entriesFromList(PROTOCOLS, v.boolean()),
  ...v.entriesFromList(
    ["sacn_port", "sacn_universe", "artnet_port", "artnet_universe", "start_address", "max_groups"],
    v.number(),
  ),
  senders: v.array(v.string()),
  host: v.string(),
  listening: v.array(v.picklist(PROTOCOLS)),
  problem: v.nullable(v.string()),
  desks: v.array(v.object({
    protocol: v.picklist(PROTOCOLS),
    name: v.string(),
    address: v.string(),
    priority: v.number(),
    state: v.picklist(["in_control", "outranked", "gone"]),
  })),
});

export function dmxEndpoints({ dmx, repository }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/dmx",
      summary: "The settings of sACN and Art-Net, and the desks that are heard",
      role: "edit",
      answer: { dmx: DmxSchema },
      handle: () => ({ dmx: dmx.status }),
    }),
    endpoint({
      method: "PUT",
      path: "/dmx",
      summary: "Switch sACN and Art-Net on or off, or change their settings; absent members stay",
      body: DmxChangesSchema,
      answer: { dmx: DmxSchema },
      async handle({ body }) {
        await dmx.configure(body);
        return { dmx: dmx.status };
      },
    }),
    endpoint({
      method: "GET",
      path: "/dmx/fixture.qxf",
      summary: "The track as a fixture for QLC+",
      answer: "application/xml",
      handle: () => download(qlcFixture(repository, dmx.status)),
    }),
  ];
}
