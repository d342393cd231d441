import assert from "node:assert/strict";
import { ConfigOption } from "../../../protocol/constants.ts";
import { updateRig } from "../../support/update_rig.ts";

const { SLOT_COUNT, FIRST_SLOT, SEGMENT_0, SEGMENT_1 } = ConfigOption;
const STOCK = { chip: "ESP32-S2", release: "RaceLink_Node_V3_TYPE_50" };
const OURS = { ...STOCK, buildId: "1a2b3c4d" };

/** A pinned start block whose slots the host has never been told. */
function startBlockRig() {
  const options = { [SLOT_COUNT]: 4, [FIRST_SLOT]: 5 };
  return updateRig(0, { nodes: [{ type: 50, group: 1, persistMaster: true, options }] });
}

Deno.test("Slots, segments and the pinned master outlast a change from stock, and back", async () => {
  await using rig = await startBlockRig();
  const node = rig.nodes[0]!;
  const value = { start: 2, stop: 18 };
  await rig.t.post("/specials/config", { mac: node.mac, key: "wled_seg0", value });
  await rig.t.taskEnd();
  for (const image of [OURS, STOCK]) {
    // As a running preset would.
    node.options.set(SEGMENT_1, 50 << 16);
    await rig.start({ fwId: await rig.upload(image) });
    await rig.untilStep("WAIT_REBOOT");
    node.persistMaster = false;
    for (const option of [SLOT_COUNT, FIRST_SLOT, SEGMENT_0, SEGMENT_1]) {
      node.options.set(option, 0);
    }
    const { first } = await rig.finish();
    assert.deepEqual([first.outcome, first.warnings, node.persistMaster], ["updated", [], true]);
    const kept = [SLOT_COUNT, FIRST_SLOT, SEGMENT_0, SEGMENT_1].map((id) => node.options.get(id));
    assert.deepEqual(kept, [4, 5, 2 + (18 << 16), 0]);
  }
});

Deno.test("Settings that cannot be put back are named with their values", async () => {
  await using rig = await startBlockRig();
  rig.wled().imageFate = "silent";
  const { first } = await rig.update({ fwId: await rig.upload(OURS) });
  assert.equal(first.outcome, "failed");
  assert.match(
    first.warnings.join("\n"),
    /Slots" could not be put back to 4.*\n.*Slot" .* to 5.*\n.*gateway/,
  );
});
