import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { address } from "../../services/base/lenient.ts";
import { LIMITS } from "../../services/base/limits.ts";
import type { Host } from "../../services/host.ts";
import {
  mapPicture,
  removeMapPicture,
  setMapPicture,
} from "../../services/show/pit_wall/map_picture.ts";
import {
  percent,
  placeDevices,
  resetLayout,
  trackLayout,
} from "../../services/show/pit_wall/track_layout.ts";
import { GATE_STATES, gateState, pictureUrl } from "../map_facts.ts";
import { uploadedBytes } from "../upload.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const POSITIONS_MESSAGE = "positions must be a list of { addr, x, y }";
const PositionsRequest = v.object({
  positions: v.pipe(
    v.array(
      v.object({ addr: address(), x: percent("x"), y: percent("y") }, POSITIONS_MESSAGE),
      POSITIONS_MESSAGE,
    ),
    v.maxLength(LIMITS.devices, `positions can hold ${LIMITS.devices} at most`),
  ),
}, POSITIONS_MESSAGE);

const answer = {
  positions: v.array(v.object({
    addr: v.string(),
    name: v.string(),
    x: v.number(),
    y: v.number(),
    state: v.picklist(GATE_STATES),
  })),
  course: v.array(v.string()),
  picture: v.nullable(v.object({ url: v.string(), width: v.number(), height: v.number() })),
};

function mapJson(host: Host): object {
  const { spots, circuit } = trackLayout(host.repository);
  const picture = mapPicture(host.repository);
  return {
    positions: spots.map(({ device, x, y }) => (
      { addr: device.addr, name: device.name, x, y, state: gateState(host, device) }
    )),
    course: circuit.map(({ device }) => device.addr),
    picture: picture
      ? { url: pictureUrl(picture), width: picture.width, height: picture.height }
      : null,
  };
}

export function mapEndpoints(host: Host): Endpoint[] {
  const { repository } = host;
  return [
    endpoint({
      method: "GET",
      path: "/map",
      summary: "Each device's position in percent from the top left, and the flying order",
      answer,
      handle: () => mapJson(host),
    }),
    endpoint({
      method: "PUT",
      path: "/map",
      summary: "Move the listed devices, all of them or none. The others stay where they are",
      body: PositionsRequest,
      answer,
      handle({ body }) {
        const inFull = (addr: string): string => host.fleet.devices.find(addr)?.addr ?? addr;
        placeDevices(
          repository,
          body.positions.map((each) => ({ ...each, addr: inFull(each.addr) })),
        );
        return mapJson(host);
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/map",
      summary: "Lay the track out automatically again. The picture stays",
      answer,
      handle() {
        resetLayout(repository);
        return mapJson(host);
      },
    }),
    endpoint({
      method: "GET",
      path: "/map/picture",
      summary: "The picture of the field",
      answer: "image/*",
      handle({ context }) {
        const picture = mapPicture(repository);
        if (!picture) throw new RequestError("not_found", "The map has no picture");
        const isCurrent = context.req.query("v") === picture.version;
        return context.body(picture.bytes, 200, {
          "Content-Type": picture.type,
          "Cache-Control": isCurrent ? "private, max-age=31536000, immutable" : "no-store",
        });
      },
    }),
    endpoint({
      method: "POST",
      path: "/map/picture",
      summary: "Put a picture of the field behind the map: PNG or JPEG, up to 1 MiB",
      upload: true,
      answer,
      async handle({ context }) {
        setMapPicture(repository, await uploadedBytes(context));
        return mapJson(host);
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/map/picture",
      summary: "Remove the picture of the field",
      answer,
      handle() {
        removeMapPicture(repository);
        return mapJson(host);
      },
    }),
  ];
}
