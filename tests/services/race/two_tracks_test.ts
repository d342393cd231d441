import assert from "node:assert/strict";
import { BUILT_IN_CUES } from "../../../services/race/cue_looks.ts";
import { ALL, solid } from "../../support/lights.ts";
import { twoRadios } from "../networks/support.ts";

Deno.test("An event action that is pinned to one track leaves the other its cue", async () => {
  await using t = await twoRadios();
  const { scene } = await t.post("/scenes", {
    label: "Far end",
    actions: [solid(ALL, [1, 2, 3])],
    network_scope: { mode: "explicit", network_ids: [t.farId] },
  });
  await t.post("/race/events", { type: "start" });
  await t.clock.advance(3000);
  await t.post("/race/plugin/scene", { scene: scene.key, event: "raceStop" });
  await t.post("/race/events", { type: "stop" });
  await t.clock.advance(3000);
  const { mode, color1 } = BUILT_IN_CUES.stop.look;
  assert.deepEqual(
    t.track.nodes.map(({ lights: { segment } }) => [segment.mode, segment.color1]),
    [[mode, color1], [mode, color1], [0, [1, 2, 3]]],
  );
});
