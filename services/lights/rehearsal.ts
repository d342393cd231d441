import { ANY_GROUP, BROADCAST, Flag } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { HostedLight } from "./hosted_light.ts";
import { WriteComposer, type WriteContext } from "./write_composer.ts";

const ANY_CUE: Request = {
  op: "CONTROL",
  receiver: BROADCAST,
  groupId: ANY_GROUP,
  flags: Flag.POWER_ON | Flag.HAS_BRI,
  fields: { mode: 0, brightness: 1, color1: [0, 0, 0] },
};

/** Composes a cue for stand-ins and drops it. Compiling that code would make the first one late. */
export function rehearseCue(device: Pick<WriteContext, "state" | "catalog" | "lights">): void {
  const lights = device.lights.map(({ part }) => new HostedLight(part));
  for (const light of lights) light.receive(ANY_CUE, 0, 0);
  const quiet = { presets: new Map(), fadeMs: null, isStreaming: false, warn: (): void => {} };
  new WriteComposer().compose({ ...device, ...quiet, lights });
}
