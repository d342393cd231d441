import assert from "node:assert/strict";
import { SimulatedLight } from "../../../services/simulator/lights/simulated_light.ts";
import { eventually } from "../../support/eventually.ts";
import { begin, groups, solid } from "../../support/lights.ts";
import { testHost, type TestHostOptions } from "../../support/test_host.ts";

/** A gate in group 1, and a WiFi device in group 2 that shows blue. Its second segment is in group 3. */
export async function liveRig({ segments = [6], ...options }: TestHostOptions & {
  segments?: number[];
} = {}) {
  const t = await testHost({ nodes: [{ group: 1 }], groups: 3, ...options });
  const light = await SimulatedLight.start({ clock: t.clock, mac: "a0b765000001", segments });
  for (const index of segments.keys()) {
    const segment = segments.length > 1 ? index : null;
    const name = `Strip ${index + 1}`;
    await t.host.lights.add({ address: light.url, segment, name, groupId: 2 + index });
  }
  const pixels = () => {
    const { livePixels } = light.model;
    return livePixels &&
      Array.from(
        { length: livePixels.length / 3 },
        (_, led) => [...livePixels.subarray(led * 3, led * 3 + 3)],
      );
  };
  /** Time runs too slowly here for any source to fall silent. */
  const until = (check: () => unknown, stepMs = 1) => {
    let leftMs = 400;
    return eventually(async () => {
      if (leftMs-- > 0) await t.clock.advance(stepMs);
      return check() !== false;
    });
  };
  const showsOwn = (color: number[]) =>
    until(() => {
      assert.equal(light.model.isLive, false);
      const { on, seg } = light.model.state();
      assert.deepEqual([on, seg[0]!.col[0]!.slice(0, 3)], [true, color]);
    });
  /** Through a route, the clock would run on past the light's timeout while it answers. */
  const settled = async <Value>(promise: Promise<Value>) => {
    let isSettled = false;
    promise.finally(() => isSettled = true).catch(() => {});
    await until(() => isSettled);
    return await promise;
  };
  const play = (actions: object[], body = {}) => settled(begin(t, "test", actions, body).confirmed);
  await t.host.live.open();
  await play([solid(groups(2), [0, 0, 255])]);
  await showsOwn([0, 0, 255]);
  return {
    ...{ t, light, pixels, until, showsOwn, settled, play },
    give: (source: string, look = {}) => t.post("/live", { target: groups(2), source, ...look }),
    frame: (pixels: unknown, feed?: string) => t.post("/live/frames", { pixels, feed }),
    shows: (expected: number[][]) => until(() => assert.deepEqual(pixels(), expected)),
    states: () => t.host.live.list().map(({ state }) => state),
    async [Symbol.asyncDispose]() {
      await t[Symbol.asyncDispose]();
      await light.close();
    },
  };
}
