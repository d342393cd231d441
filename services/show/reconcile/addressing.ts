import { ANY_GROUP, BROADCAST } from "../../../protocol/constants.ts";
import type { Request, RequestOf } from "../../../protocol/requests.ts";
import { radioAddress } from "../../state/fleet_records.ts";
import type { Light } from "../per_light.ts";

type Unaddressed<Packet> = Packet extends unknown ? Omit<Packet, "receiver" | "groupId"> : never;
export type LightBody = Unaddressed<RequestOf<"CONTROL" | "PRESET" | "OFFSET">>;

export interface Wish {
  readonly body: LightBody;
  /** False if the node can do without, but comes to no harm by it. */
  readonly isNeeded: boolean;
}

export interface Reach {
  /** A broadcast even for one node, since it also reaches those that the host does not know. */
  readonly isForAll?: boolean;
  /** Some nodes have yet to learn their group's number. */
  readonly avoidsGroups?: boolean;
}

/**
 * The fewest packets that give each node in need its body, each with the nodes that it reaches. A
 * broadcast or group packet is used only where all of those wish for that same body.
 */
export function address<Node extends Light>(
  network: readonly Node[],
  wishOf: (node: Node) => Wish | undefined,
  { isForAll = false, avoidsGroups = false }: Reach = {},
): { request: Request; nodes: Node[] }[] {
  const keys = new Map<LightBody, string>();
  const wishes = network.map((node) => {
    const wish = wishOf(node);
    if (wish && !keys.has(wish.body)) keys.set(wish.body, JSON.stringify(wish.body));
    return { node, wish, key: wish && keys.get(wish.body) };
  });
  const serve = (
    reached: typeof wishes,
    groupId: number,
  ): { request: Request; nodes: Node[] }[] => {
    const needy = reached.flatMap(({ node, wish, key }) =>
      wish?.isNeeded ? [{ node, body: wish.body, key }] : []
    );
    const [first] = needy;
    if (first && (reached.length > 1 || (isForAll && groupId === ANY_GROUP))) {
      if (reached.every(({ key }) => key === first.key)) {
        const request = { ...first.body, receiver: BROADCAST, groupId };
        return [{ request, nodes: reached.map(({ node }) => node) }];
      }
      if (groupId === ANY_GROUP && !avoidsGroups) {
        return [...Map.groupBy(reached, ({ node }) => node.groupId)]
          .flatMap(([id, members]) => serve(members, id));
      }
    }
    return needy.map(({ node, body }) => (
      { request: { ...body, receiver: radioAddress(node), groupId: ANY_GROUP }, nodes: [node] }
    ));
  };
  return serve(wishes, ANY_GROUP);
}
