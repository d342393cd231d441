import { ANY_GROUP, BROADCAST } from "../../../protocol/constants.ts";
import type { Request, RequestOf } from "../../../protocol/requests.ts";
import { type Device, radioAddress } from "../../state/fleet_records.ts";

type Unaddressed<Packet> = Packet extends unknown ? Omit<Packet, "receiver" | "groupId"> : never;
export type LightBody = Unaddressed<RequestOf<"CONTROL" | "PRESET" | "OFFSET">>;

export interface Wish {
  readonly body: LightBody;
  /** False if the node can do without, but comes to no harm by it. */
  readonly isNeeded: boolean;
}

/**
 * The fewest packets that give each node in need its body. A broadcast or group packet is used
 * only where every node that it reaches wishes for that same body.
 */
export function cover(
  fleet: readonly Device[],
  wishOf: (device: Device) => Wish | undefined,
): Request[] {
  const nodes = fleet.map((device) => {
    const wish = wishOf(device);
    return { device, wish, key: wish && JSON.stringify(wish.body) };
  });
  const coverWith = (reached: typeof nodes, groupId: number): Request[] => {
    const needy = reached.flatMap(({ device, wish, key }) =>
      wish?.isNeeded ? [{ device, body: wish.body, key }] : []
    );
    const [first] = needy;
    if (first && needy.length > 1) {
      if (reached.every(({ key }) => key === first.key)) {
        return [{ ...first.body, receiver: BROADCAST, groupId }];
      }
      if (groupId === ANY_GROUP) {
        return [...Map.groupBy(reached, ({ device }) => device.groupId)].flatMap(([id, members]) =>
          coverWith(members, id)
        );
      }
    }
    return needy.map(({ device, body }) => ({
      ...body,
      receiver: radioAddress(device),
      groupId: ANY_GROUP,
    }));
  };
  return coverWith(nodes, ANY_GROUP);
}
