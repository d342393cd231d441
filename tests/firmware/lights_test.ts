// Where our node's lights differ from a stock node's on purpose.
import assert from "node:assert/strict";
import { BROADCAST, Flag, Indicator } from "../../protocol/constants.ts";
import { tick, trigger } from "../../protocol/requests.ts";
import { ADDRESS, control, GATEWAY, hear, LIT, NODE, nodeTest, setGroup, usb } from "./bench.ts";

const CUT = LIT | Flag.FORCE_TT0;
const LOCATE = hear({
  op: "INDICATE",
  receiver: ADDRESS,
  type: Indicator.IDENTIFY,
  durationSec: 5,
});

nodeTest("A forced hard cut is one: at once, on a trigger and after a countdown", async (bench) => {
  const isCut = async (...steps: string[]) => (await bench.show(NODE, ...steps)).cut;
  assert.equal(await isCut(hear(control(CUT))), true);
  assert.equal(await isCut(hear(control(LIT))), false);
  assert.equal(await isCut(hear(control(CUT | Flag.ARM_ON_SYNC)), hear(trigger(0))), true);
  const offset = { mode: "explicit", offsetMs: 300 } as const;
  await bench.do(
    hear(control(LIT)),
    hear({ op: "OFFSET", receiver: BROADCAST, groupId: 3, offset }),
  );
  const arm = hear(control(CUT | Flag.ARM_ON_SYNC | Flag.OFFSET_MODE));
  assert.equal(await isCut(arm, hear(trigger(0)), "run 299"), false);
  assert.equal(await isCut("run 1"), true);
});

nodeTest("Only FORCE_REAPPLY restarts a running effect", async (bench) => {
  const steps = [hear(control(LIT)), hear(control(LIT | Flag.FORCE_REAPPLY))];
  assert.equal((await bench.show(NODE, ...steps)).effectRestarts, 1);
});

nodeTest("The effect clock survives lighting up from dark", async (bench) => {
  await bench.do(hear({ ...tick(0), ts24: 500_000 }), hear(control(Flag.HAS_BRI)), "run 1000");
  const lit = await bench.show(NODE, hear(control(LIT, { brightness: 200 })));
  assert.equal(lit.effectMs, 501_000);
});

nodeTest("Nodes switched on before and after the 24-bit wrap run in step", async (bench) => {
  const late = "02aabb445566";
  await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY} ${2 ** 24 - 5000}`, "run 10000");
  await bench.do(`node ${late} 12`, `on ${late}`, usb({ ...setGroup(3), receiver: "445566" }));
  const early = await bench.show(NODE, "run 21000");
  assert.equal((await bench.show(late)).effectMs, early.effectMs);
  // The gateway's stamp, less the 42 ms that a SYNC is on air.
  assert.equal(early.effectMs, 26_000 - 42);
});

nodeTest("Locate shows on a dark node and leaves it dark; pairing does not show", async (bench) => {
  assert.equal((await bench.show(NODE, hear(control(0)), hear(setGroup(3)))).lightsDark, false);
  const during = await bench.show(NODE, LOCATE, "run 4999");
  assert.deepEqual([during.lightsDark, during.lights.brightness], [true, 0]);
  assert.equal((await bench.show(NODE, "run 1")).lightsDark, false);
});

nodeTest("The strobe lights one frame in each period, even when frames are late", async (bench) => {
  await bench.do(LOCATE, `strobe ${NODE} 13`);
  const frames = Array.from({ length: 40 }, () => ["run 113", `strobe ${NODE} 13`]).flat();
  const colors = (await bench.execute(frames)).map(({ result }) => result).filter(Boolean);
  assert.deepEqual(colors, Array(20).fill(0xe600b8));
});
