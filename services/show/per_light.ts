import { BROADCAST, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { addresses, type Request } from "../../protocol/requests.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";

/** What the show must know of a device to light it. */
export type Light = Pick<Device, "addr" | "groupId">;

/** Stands for the nodes on a network where the host knows none. Blackout must reach those too. */
export function strangerOn(networkId: string): Light {
  return { addr: `${networkId}/${BROADCAST}`, groupId: UNASSIGNED_GROUP };
}

export function isAddressed(request: Request, light: Light): boolean {
  return addresses(request, { address: radioAddress(light), groupId: light.groupId });
}

/**
 * One value for each light, by MAC. Changes are applied on the next read, so that a large fleet's
 * bookkeeping never delays a packet. Lights with one history share one object, and a change is
 * worked out once for all of them.
 */
export class PerLight<Value> {
  readonly #values: Map<string, Value>;
  #backlog: (() => void)[] = [];

  constructor(private readonly fallback: Value, values: Iterable<readonly [string, Value]> = []) {
    this.#values = new Map(values);
  }

  /** Only those that were ever changed. */
  get all(): Map<string, Value> {
    if (this.#backlog.length > 0) { for (const apply of this.#backlog.splice(0)) apply(); }
    return this.#values;
  }

  get({ addr }: Pick<Light, "addr">): Value {
    return this.all.get(addr) ?? this.fallback;
  }

  /** With `request`, only the lights that it addresses are changed. */
  change(
    lights: readonly Light[],
    change: (value: Value, groupId: number) => Value,
    request?: Request,
  ): void {
    this.#backlog.push(() => {
      const results = new Map<number, Map<Value, Value>>();
      for (const light of lights) {
        if (request && !isAddressed(request, light)) continue;
        const before = this.#values.get(light.addr) ?? this.fallback;
        const inGroup = results.get(light.groupId) ?? new Map<Value, Value>();
        const after = inGroup.get(before) ?? change(before, light.groupId);
        results.set(light.groupId, inGroup.set(before, after));
        this.#values.set(light.addr, after);
      }
    });
  }

  keepOnly(isKept: (addr: string) => unknown): void {
    for (const addr of this.all.keys()) if (!isKept(addr)) this.#values.delete(addr);
  }
}
