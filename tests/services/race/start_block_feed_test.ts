import assert from "node:assert/strict";
import { DEVICES } from "../../../services/state/fleet_records.ts";
import { raceRig } from "./support/race_rig.ts";

Deno.test("Eight pilots reach two start blocks in eight streams and one redraw each, heat after heat", async () => {
  const nodes = [1, 5].map((first) => ({ type: 50, group: 1, options: { 0x8c: 4, 0x8d: first } }));
  await using rig = await raceRig({ nodes });
  rig.host.fleet.devices.list().forEach((device, index) => {
    const specials = { startblock_slots: 4, startblock_first_slot: 1 + 4 * index };
    rig.host.repository.put(DEVICES, { ...device, specials });
  });
  const redraws = () => rig.track.nodes.map(({ display }) => display!.redraws);
  await rig.clock.advance(15_000);
  for (let heat = 0; heat < 6; heat++) {
    const before = redraws();
    const pilots = Array.from(
      { length: 8 },
      (_, seat) => ({ callsign: `Long callsign ${heat}${seat}` }),
    );
    rig.takeFrames();
    await rig.report("heat", { pilots });
    await rig.clock.advance(20_000);
    const streams = rig.frames.filter(({ message }) =>
      JSON.stringify(message).includes('"STREAM"')
    );
    assert.deepEqual([streams.length, redraws()], [8, before.map((count) => count + 1)]);
    assert.equal(rig.track.nodes[1]!.display!.rows[3]?.name, `LONG CALLSIGN ${heat}7`);
  }
});
