import assert from "node:assert/strict";
import { DEFAULT_NETWORK_ID, DEVICES } from "../../../services/state/fleet_records.ts";
import {
  ALL,
  armed,
  begin,
  BLUE,
  colours,
  delay,
  GREEN,
  groups,
  play,
  RED,
  solid,
  SYNC,
} from "../../support/lights.ts";
import { CHANNEL_2, twoRadios } from "../networks/support.ts";

const on = (...network_ids: string[]) => ({ network_scope: { mode: "explicit", network_ids } });
const AUTO = { network_scope: { mode: "auto" } };

for (const playback of ["classic", "precise"]) {
  Deno.test(`A ${playback} scene stays on its networks`, async (test) => {
    // The nodes: group 1 and group 2 on the first radio, group 1 on the second.
    await using t = await twoRadios(CHANNEL_2, { upkeep: true });
    const [near, far] = [{ playback, ...on(DEFAULT_NETWORK_ID) }, { playback, ...on(t.farId) }];
    const settled = async () => {
      await t.clock.advance(5000);
      return colours(t);
    };

    await test.step("a broadcast, and a group that spans both, light one track", async () => {
      await play(t, [solid(ALL, RED)], { playback });
      await play(t, [solid(ALL, BLUE)], far);
      assert.deepEqual(await settled(), [RED, RED, BLUE]);
      await play(t, [solid(groups(1), GREEN)], near);
      assert.deepEqual(await settled(), [GREEN, RED, BLUE]);
    });

    await test.step("one track's sync leaves the other's arms, also when it is stopped", async () => {
      await play(t, [armed(ALL, GREEN)], far);
      assert.ok((await play(t, [armed(groups(2), BLUE), SYNC], { playback, ...AUTO })).ok);
      const stopped = begin(t, "near", [armed(ALL, RED), delay(9000), SYNC], near);
      await t.clock.advance(500);
      await t.clock.run(stopped.stop());
      assert.deepEqual(await settled(), [GREEN, BLUE, BLUE]);
      await play(t, [SYNC], far);
      assert.deepEqual(await settled(), [GREEN, BLUE, GREEN]);
    });

    await test.step("neither waits for the other's trigger", async () => {
      const slow = begin(t, "slow", [armed(ALL, RED), delay(9000), SYNC], far);
      await t.clock.advance(500);
      const before = t.clock.now();
      await play(t, [armed(ALL, RED), SYNC], near);
      assert.ok(t.clock.now() - before < 2000);
      assert.deepEqual(colours(t), [RED, RED, GREEN]);
      await t.clock.run(slow.done);
    });

    await test.step("each track keeps its look over a blackout and a restart", async () => {
      await t.post("/blackout");
      await t.post("/blackout", { on: false });
      await play(t, [solid(ALL, BLUE)], far);
      await t.restart();
      assert.deepEqual(await settled(), [RED, RED, BLUE]);
    });

    await test.step("what its gateway missed while unplugged is made up for there alone", async () => {
      const path = `/simulator/gateways/${t.track.gateways[1]!.mac}`;
      await t.post(path, { action: "unplug" });
      await t.clock.advance(100);
      assert.equal((await play(t, [armed(ALL, GREEN), SYNC], far)).ok, false);
      await t.post(path, { action: "plug_in" });
      assert.deepEqual(await settled(), [RED, RED, GREEN]);
      await play(t, [solid(ALL, BLUE)], far);
    });

    await test.step("with its network gone it broadcasts nothing, and says so", async () => {
      const { actions } = await play(t, [solid(ALL, GREEN), SYNC], { playback, ...on("gone") });
      const skipped = { ok: false, degraded: true, error: "scope_resolved_empty" };
      assert.partialDeepStrictEqual(actions, [skipped, skipped]);
      assert.deepEqual(await settled(), [RED, RED, BLUE]);
    });
  });
}

Deno.test("A scope is stored, estimated, checked and backed up", async () => {
  await using t = await twoRadios();
  const actions = [SYNC, solid(groups(2), RED)];
  const refusal = await t.request("POST", "/scenes", { label: "A", actions, ...on(t.farId) });
  assert.deepEqual([refusal.status, refusal.body.detail], [400, {
    code: "scope_violation",
    offending_action_index: 1,
  }]);
  assert.partialDeepStrictEqual(await t.post("/scenes/estimate", { actions, ...AUTO }), {
    network_scope_mode: "auto",
    resolved_network_ids: [DEFAULT_NETWORK_ID],
  });
  assert.equal((await t.post("/scenes/estimate", { actions })).resolved_network_ids.length, 2);

  await t.post("/scenes", { label: "A", actions, ...on(DEFAULT_NETWORK_ID) });
  const moved = t.host.fleet.devices.get(t.track.nodes[1]!.mac);
  t.host.repository.put(DEVICES, { ...moved, networkId: t.farId });
  await t.put("/scenes/a", { label: "Renamed" });
  await t.post("/restore", JSON.stringify(await t.get("/backup")));
  assert.partialDeepStrictEqual((await t.get("/scenes/a")).scene, on(DEFAULT_NETWORK_ID));
  const { warnings } = await t.get("/scenes/a/estimate");
  assert.partialDeepStrictEqual(warnings, [{ code: "outside_scope", action: 1 }]);
  assert.equal((await t.post("/scenes/a/run")).result.actions[1].error, "scope_violation");
});
