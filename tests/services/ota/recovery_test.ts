import assert from "node:assert/strict";
import { updateRig } from "../../support/update_rig.ts";

type Rig = Awaited<ReturnType<typeof updateRig>>;

/** Long enough for every early try. */
const SETTLE_MS = 120_000;

async function untilUploading(rig: Rig, body?: object) {
  rig.wled().imageFate = "no_restart";
  await rig.start({ fwId: await rig.upload({ segmentBytes: 500_000 }), ...body });
  await rig.until(() => !rig.wled().hasSegments);
}

/** A crashed host tidies nothing, so this one is cut off from the world while it stops. */
async function crash({ t, wifi: { manager } }: Rig) {
  const storedAtCrash = t.host.repository.dump("host");
  [t.track.conditions.loss, manager.isRunning, manager.association] = [1, false, undefined];
  await t.restart();
  const { repository } = t.host;
  repository.transact((transaction) => repository.replaceScope(transaction, "host", storedAtCrash));
  await t.restart();
  [t.track.conditions.loss, manager.isRunning] = [0, true];
}

function wait(rig: Rig, ms: number) {
  const end = rig.t.clock.now() + ms;
  return rig.until(() => rig.t.clock.now() >= end);
}

Deno.test("Shutting down in the middle of a run closes the access point and restores the WiFi", async () => {
  await using rig = await updateRig(2);
  await rig.start();
  await rig.untilStep("CONNECT_WIFI");
  await rig.t.restart();
  rig.assertTidy();
  assert.ok(rig.t.host.updates.latest!.devices.every(({ ok, outcome }) => !ok && outcome));
});

Deno.test("The start after a crash or a shutdown mid-upload puts everything back and offers a retry", async () => {
  for (const stop of [crash, (rig: Rig) => rig.t.restart()]) {
    await using rig = await updateRig(2);
    const { t, nodes: [node] } = rig;
    const { security } = rig.wled();
    Object.assign(security, { lock: true, otaPassword: "not stored" });
    await untilUploading(rig, { wifiOtaPassword: "not stored" });
    const bootsBefore = node!.boots;
    await stop(rig);
    assert.deepEqual([security.lock, security.sameSubnet], [false, false]);

    await wait(rig, SETTLE_MS);
    rig.assertTidy();
    assert.deepEqual([security.lock, security.sameSubnet, security.otaPassword], [
      true,
      true,
      "not stored",
    ]);
    assert.deepEqual([node!.boots - bootsBefore, node!.group], [1, 1]);
    assert.deepEqual(t.host.updates.leftUnlocked, []);
    rig.wled().imageFate = "runs";
    await t.post("/fw/retry", { wifiOtaPassword: "not stored" });
    assert.deepEqual((await rig.finish()).outcomes, ["updated"]);
  }
});

Deno.test("A lock that takes a PIN to put back is named on the page until a retry does it", async () => {
  await using rig = await updateRig();
  const { security } = rig.wled();
  const page = async () => await (await fetch(rig.t.url("/racelink/updates"))).text();
  Object.assign(security, { lock: true, pin: "4711" });
  await untilUploading(rig, { pin: "4711" });
  await crash(rig);
  security.lockSettings();
  await wait(rig, SETTLE_MS);
  rig.assertTidy();
  assert.match(await page(), /subnet rule is still off on/);

  rig.wled().imageFate = "runs";
  await rig.t.post("/fw/retry", { pin: "4711" });
  await rig.finish();
  assert.equal(security.lock, true);
  assert.doesNotMatch(await page(), /is still off on/);
});

Deno.test("A node that turns up long after the crash is only told to close its access point", async () => {
  await using rig = await updateRig();
  const node = rig.nodes[0]!;
  await untilUploading(rig);
  await crash(rig);
  rig.t.track.conditions.loss = 1;
  await wait(rig, SETTLE_MS);
  rig.t.track.conditions.loss = 0;
  const [boots, calls] = [node.boots, rig.nmcliCalls.length];
  await rig.until(() => !node.isAccessPointOpen);
  assert.deepEqual([node.boots, rig.nmcliCalls.length], [boots, calls]);
  rig.assertTidy();
});
