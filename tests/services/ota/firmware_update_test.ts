import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { updateRig } from "../../support/update_rig.ts";

const uploadsIn = (requests: string[]) => requests.filter((line) => line.endsWith("POST /update"));

Deno.test("A fleet is backed up, flashed, regrouped and verified, and all is left as found", async () => {
  await using rig = await updateRig(2);
  const { task, devices, outcomes } = await rig.update();
  assert.deepEqual([task.state, task.result.ok, outcomes], ["done", true, ["updated", "updated"]]);
  for (const [index, report] of devices.entries()) {
    assert.deepEqual([report.info_before?.ver, report.info_after?.ver], ["16.0.0", "16.0.1"]);
    assert.equal(rig.wled(index).firmware.version, "16.0.1");
    assert.equal(rig.nodes[index]!.group, index + 1);
    assert.equal(rig.wled(index).security.sameSubnet, true);
    assert.equal(rig.wled(index).security.arduinoOta, true);
    const saved = await rig.t.get(`/fw/backups/${report.backupId}/presets.json`);
    assert.deepEqual(saved, JSON.parse(Buffer.from(rig.wled(index).presets).toString()));
  }
  rig.assertTidy();
});

Deno.test("Every WLED version is updated through the gates that it has", async () => {
  await using rig = await updateRig(4);
  for (const [index, version] of ["0.14.4", "0.15.1", "0.15.3", "16.0.0"].entries()) {
    const wled = rig.wled(index);
    wled.firmware = { ...wled.firmware, version, release: "RaceLink_Node_Old_TYPE_12" };
  }
  const { outcomes } = await rig.update();
  assert.deepEqual(outcomes, Array(4).fill("updated"));
  const formsSaved = rig.requests.filter((line) => line.endsWith("POST /settings/sec"));
  assert.deepEqual(formsSaved.map((line) => line[0]), ["3", "3"]);
});

Deno.test("An image that does not fit is refused before any access point opens", async () => {
  await using rig = await updateRig(0, { nodes: [{ type: 12 }, { type: 50 }] });
  const refusal = async (macs: string[], fwId: string) => {
    const { status, body } = await rig.t.request("POST", "/fw/start", {
      macs,
      fwId,
      skipValidation: 1,
    });
    assert.equal(status, 400);
    return body.error;
  };
  const macs = rig.nodes.map(({ mac }) => mac);
  assert.match(await refusal(macs, await rig.upload()), /ESP32-S3 chip, not the ESP32-S2/);
  const tooLarge = await rig.upload({ segmentBytes: 1_600_000 });
  assert.match(await refusal(macs.slice(0, 1), tooLarge), /do not fit the flash slot/);
  assert.deepEqual([rig.t.frames, rig.nmcliCalls], [[], []]);
});

Deno.test("A refusal under status 200 is a failure, and the next node is still tried", async () => {
  await using rig = await updateRig(2);
  rig.wled().uploadFaults.push("denied_with_200");
  const { task, first, outcomes } = await rig.update();
  assert.deepEqual([task.state, task.result.ok, outcomes], ["error", false, ["failed", "updated"]]);
  assert.match(first.error!, /refused the update: Access Denied: Please unlock OTA/);
  assert.equal(rig.wled().security.sameSubnet, true);
  rig.assertTidy();

  rig.requests.length = 0;
  await rig.t.post("/fw/retry");
  assert.deepEqual((await rig.finish()).outcomes, ["updated"]);
  assert.deepEqual(uploadsIn(rig.requests), ["0 POST /update"]);
});

Deno.test("A canary that says it was successful and falls silent leaves the rest alone", async () => {
  await using rig = await updateRig(3);
  rig.wled().imageFate = "silent";
  const { first, outcomes, task } = await rig.update();
  assert.deepEqual([task.result.ok, outcomes], [false, ["failed", "skipped", "skipped"]]);
  assert.match(first.error!, /did not come back/);
  assert.match(first.cure!, /USB/);
  assert.match(first.warnings.join(), /could not be put back/);
  assert.ok(rig.requests.every((line) => line.startsWith("0 ")));
  rig.assertTidy();

  rig.nodes[0]!.switchOn();
  rig.wled().imageFate = "runs";
  await rig.t.post("/fw/retry", { includeSkipped: true });
  assert.deepEqual((await rig.finish()).outcomes, ["updated", "updated", "updated"]);
  assert.equal(rig.wled().security.sameSubnet, true);
});

Deno.test("Success followed by the old version is a rollback, and stops the run", async () => {
  await using rig = await updateRig(2);
  rig.wled().imageFate = "old_version";
  const { first, outcomes } = await rig.update();
  assert.deepEqual(outcomes, ["rolled_back", "skipped"]);
  assert.match(first.error!, /came back with WLED 16.0.0/);
  assert.equal(rig.wled().security.sameSubnet, true);
  rig.assertTidy();
});

Deno.test("A canary that verifies and then crashes its way back is caught by the watch", async () => {
  await using rig = await updateRig(2);
  rig.wled().imageFate = "crashes";
  const { outcomes } = await rig.update({ canaryWatchS: 120 });
  assert.deepEqual(outcomes, ["rolled_back", "skipped"]);
  assert.equal(rig.nodes[0]!.group, 1);
  rig.assertTidy();
});

Deno.test("Once the canary is through, one bad node does not stop the others unless asked", async () => {
  for (const [stopOnError, last] of [[false, "updated"], [true, "skipped"]]) {
    await using rig = await updateRig(3);
    rig.wled(1).imageFate = "no_restart";
    const { outcomes, devices } = await rig.update({ stopOnError });
    assert.deepEqual(outcomes, ["updated", "failed", last]);
    assert.match(devices[1]!.error!, /never restarted/);
  }
});

Deno.test("A connection lost mid-upload is tried again, and one lost at the end is not", async () => {
  await using rig = await updateRig(2);
  rig.wled(0).uploadFaults.push("drop_midway", "busy");
  rig.wled(1).uploadFaults.push("drop_after_last_byte");
  const { outcomes } = await rig.update({ fwId: await rig.upload({ segmentBytes: 400_000 }) });
  assert.deepEqual(outcomes, ["updated", "updated"]);
  assert.deepEqual(uploadsIn(rig.requests).map((line) => line[0]), ["0", "0", "0", "1"]);
});

Deno.test("A node whose upload fails for good is restarted, which brings its segments back", async () => {
  await using rig = await updateRig(2);
  rig.wled(0).uploadFaults.push("drop_midway", "drop_midway");
  rig.wled(1).uploadFaults.push("flash_error");
  const { devices } = await rig.update({ retries: 2 });
  assert.match(devices[0]!.error!, /upload broke off/);
  assert.match(devices[1]!.error!, /rejected the image: Update failed! Flash Write Failed$/);
  assert.equal(uploadsIn(rig.requests).length, 3);
  for (const index of [0, 1]) {
    assert.deepEqual([rig.wled(index).hasSegments, rig.nodes[index]!.group], [true, index + 1]);
  }
  rig.assertTidy();
});

Deno.test("A node that WiFi no longer reaches after a broken-off upload is restarted by radio", async () => {
  await using rig = await updateRig();
  const node = rig.nodes[0]!;
  rig.wled().uploadFaults.push("drop_midway");
  await rig.start();
  await rig.untilStep("WAIT_REBOOT");
  rig.wifi.overrides.set(node.mac, { ssid: "Out of range" });
  const bootsBefore = node.boots;
  assert.match((await rig.finish()).first.error!, /could not be checked after the upload/);
  assert.deepEqual([node.boots - bootsBefore, node.group], [1, 1]);
  rig.assertTidy();
});

Deno.test("A build id tells two builds of one WLED release apart, and spares a second flash", async () => {
  await using rig = await updateRig();
  const fwId = await rig.upload({ version: "16.0.0", buildId: "0a1b2c3d" });
  rig.wled().imageFate = "old_version";
  assert.deepEqual((await rig.update({ fwId })).outcomes, ["rolled_back"]);
  rig.wled().imageFate = "runs";
  assert.equal((await rig.update({ fwId })).first.info_after?.build, "0a1b2c3d");

  rig.requests.length = 0;
  const { task, outcomes } = await rig.update({ fwId });
  assert.deepEqual([task.result.ok, outcomes, rig.requests], [true, ["skipped"], []]);
  assert.deepEqual((await rig.update({ fwId, force: true })).outcomes, ["updated"]);
});

Deno.test("The host learns each node's build by itself, and asks once for each start", async () => {
  await using rig = await updateRig(3);
  const { t, nodes } = rig;
  const builds = async () =>
    (await t.get("/devices")).devices.map(({ build_id }: { build_id: string }) => build_id);
  const openPage = async () => {
    t.takeFrames();
    await t.clock.run(t.host.updates.learnBuilds());
    return t.takeFrames().length;
  };
  nodes[1]!.buildId = 0xfeed;
  await t.task("/status", {});
  assert.equal(await openPage(), 0, "A fleet with only stock images is not asked");

  await rig.update({ macs: [nodes[0]!.mac], fwId: await rig.upload({ buildId: "0a1b2c3d" }) });
  assert.deepEqual(await builds(), ["0a1b2c3d", null, null]);
  await openPage();
  assert.deepEqual(await builds(), ["0a1b2c3d", "0000feed", null]);
  assert.match(await (await fetch(t.url("/racelink/updates"))).text(), /<code>0000feed<\/code>/);
  assert.equal(await openPage(), 0);

  nodes[1]!.buildId = null;
  nodes[1]!.reboot();
  await t.clock.advance(10_000);
  await openPage();
  assert.deepEqual(await builds(), ["0a1b2c3d", null, null]);
});

Deno.test("A stock build that cannot be told from the old one is flagged as such", async () => {
  await using rig = await updateRig();
  const { first } = await rig.update({ fwId: await rig.upload({ version: "16.0.0" }) });
  assert.equal(first.outcome, "updated");
  assert.match(first.warnings[0]!, /rollback would not show/);
});

Deno.test("The PIN and the lock are passed, and put back with the other boxes as they were", async () => {
  await using rig = await updateRig();
  const found = {
    pin: "4711",
    otaPassword: "hunter2&x",
    lock: true,
    lockWifi: true,
    arduinoOta: false,
  };
  Object.assign(rig.wled().security, found);
  const { outcomes } = await rig.update({ wifi: { pin: 4711 }, wifiOtaPassword: "hunter2&x" });
  assert.deepEqual(outcomes, ["updated"]);
  assert.deepEqual({ ...rig.wled().security, clock: 0 }, { ...found, sameSubnet: true, clock: 0 });
  assert.equal(rig.wled().security.isPinLocked, true);
});

Deno.test("A wrong PIN or password is named, changes nothing and appears nowhere", async () => {
  await using rig = await updateRig(4);
  rig.wled(0).security.pin = "1111";
  Object.assign(rig.wled(1).security, { lock: true, otaPassword: "right" });
  rig.wifi.overrides.set(rig.nodes[2]!.mac, { password: "another one" });
  for (const index of [0, 1, 3]) {
    rig.wifi.overrides.set(rig.nodes[index]!.mac, { password: "secret-psk" });
  }
  const wifi = { pin: "x9x9", otaPassword: "secret-ota", password: "secret-psk" };
  const started = await rig.start({ wifi });
  const { task, devices } = await rig.finish();
  assert.deepEqual(devices.map(({ error }) => error), [
    "it refused the PIN",
    "it refused the OTA password",
    "its access point refused the WiFi password",
    null,
  ]);
  assert.deepEqual([rig.wled(1).security.lock, rig.wled(1).security.otaPassword], [true, "right"]);
  assert.equal(rig.wled(3).security.otaPassword, "wledota");
  const tooShort = await rig.update({ wifiPassword: "secret-" });
  assert.match(tooShort.first.error!, /refused the WiFi settings/);
  const stored = (["host", "show", "secret"] as const).map((scope) =>
    rig.t.host.repository.dump(scope)
  );
  assert.doesNotMatch(
    JSON.stringify([started, task, tooShort, stored, rig.t.logLines]),
    /secret-|x9x9/,
  );
  rig.assertTidy();
});

Deno.test("Cancel before the upload sends nothing; after it, the node is still verified", async () => {
  for (const [step, first] of [["CONNECT_WIFI", "skipped"], ["WAIT_REBOOT", "updated"]] as const) {
    await using rig = await updateRig(2);
    await rig.start({ canaryWatchS: 600 });
    await rig.untilStep(step);
    await rig.t.post("/task/cancel");
    const { task, outcomes } = await rig.finish();
    assert.deepEqual([task.result.ok, outcomes], [false, [first, "skipped"]]);
    assert.equal(uploadsIn(rig.requests).length, first === "updated" ? 1 : 0);
    assert.equal(rig.wled().security.sameSubnet, true);
    rig.assertTidy();
  }
});

Deno.test("Blackout darkens the track during an upload, and the updated node ends dark too", async () => {
  await using rig = await updateRig(2, { upkeep: true });
  await rig.start({
    fwId: await rig.upload({ segmentBytes: 1_000_000 }),
    macs: [rig.nodes[0]!.mac],
  });
  await rig.untilStep("UPLOAD_FW");
  await rig.t.post("/blackout");
  assert.equal(rig.t.host.fleet.tasks.latest?.meta.stage, "UPLOAD_FW");
  assert.deepEqual(rig.nodes.map(({ lights }) => lights.brightness), [0, 0]);
  assert.deepEqual((await rig.finish()).outcomes, ["updated"]);
  assert.equal(rig.wled().wasLitAtUpload, false);
  assert.deepEqual(rig.nodes.map(({ lights }) => lights.brightness), [0, 0]);
});

Deno.test("An update gets through a radio that loses one packet in ten", async () => {
  await using rig = await updateRig(3, { conditions: { loss: 0.1 } });
  assert.deepEqual((await rig.update()).outcomes, ["updated", "updated", "updated"]);
  rig.assertTidy();
});
