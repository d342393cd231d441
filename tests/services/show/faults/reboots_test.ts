import { type FaultRig, faultRig } from "../../../support/fault_rig.ts";
import { assertAll, assertAllAfter, loseNext, stage } from "./support.ts";

function swapBattery(t: FaultRig, gate: number) {
  t.track.nodes[gate]!.switchOff();
  t.track.nodes[gate]!.switchOn();
}

Deno.test("A gate that rebooted while its gateway was out is red before the start", async () => {
  await using t = await faultRig();
  t.track.gateway().unplug();
  swapBattery(t, 2);
  await t.clock.advance(10_000);
  const startAt = await stage(t, 6000);
  t.track.gateway().plugIn();
  await t.until(startAt - 1500);
  assertAll(t, "staging");
});

Deno.test("A gate that reboots while its new group waits for a start is paired all the same", async () => {
  await using t = await faultRig();
  await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
  await stage(t, 9000);
  await t.clock.advance(500);
  swapBattery(t, 7);
  await assertAllAfter(t, 4000, "staging");
});

Deno.test("A rebooted gate that misses two copies of a red with no steps gets a third", async () => {
  await using t = await faultRig();
  await t.report("staging");
  await t.clock.advance(10_000);
  loseNext(t, 2, "CONTROL", 2);
  swapBattery(t, 2);
  await assertAllAfter(t, 9000, "staging");
});

Deno.test("A gateway whose plug slips while it is being opened is still picked up at once", async () => {
  // The host looks for ports twice a second.
  for (const outMs of [1000, 1100, 1200, 1300, 1400]) {
    await using t = await faultRig();
    const gateway = t.track.gateway();
    gateway.unplug();
    await t.request("POST", "/safety-stop", {});
    await t.clock.advance(outMs);
    gateway.plugIn();
    await t.clock.until(() => gateway.port.isOpen);
    gateway.unplug();
    await t.clock.advance(10);
    gateway.plugIn();
    await assertAllAfter(t, 2000, "safety");
  }
});
