import assert from "node:assert/strict";
import { likelyBssids } from "../../../services/ota/wifi/host_wifi.ts";
import { updateRig } from "../../support/update_rig.ts";

Deno.test("Through a real child process, an odd SSID is joined and a leftover profile removed", async () => {
  await using rig = await updateRig(1, { childProcess: true });
  const ssid = "-Pit lane: \\ 'A' $(x)";
  rig.wifi.overrides.set(rig.nodes[0]!.mac, { ssid });
  const { manager } = rig.wifi;
  manager.profiles.push({ id: "racelink-ota", uuid: "left-over", settings: new Map() });
  const { first, task } = await rig.update({ wifi: { ssids: ["WLED-AP", ssid] } });
  assert.deepEqual([first.outcome, first.ssid], ["updated", ssid]);
  assert.deepEqual(task.result.hostWifi, { wasEnabled: true, enabled: true, restored: true });
  const added = rig.nmcliCalls.find((args) => args.includes("add"))!.join(" ");
  assert.match(added, /save no .* connection.autoconnect no ipv4.never-default yes/);
  rig.assertTidy();
});

Deno.test("Among several open access points the node's own is joined, even at an odd BSSID", async () => {
  await using rig = await updateRig(3);
  const [first, second, third] = rig.nodes;
  first!.isAccessPointOpen = true;
  rig.wifi.overrides.set(third!.mac, { bssid: "0200000000AA", password: "" });
  assert.deepEqual((await rig.update({ macs: [second!.mac] })).outcomes, ["updated"]);
  assert.ok(rig.requests.every((line) => line.startsWith("1 ")));
  assert.deepEqual((await rig.update({ macs: [third!.mac] })).outcomes, ["updated"]);
  const toStranger = rig.requests.filter((line) => line.startsWith("0 "));
  assert.deepEqual([...new Set(toStranger)], ["0 GET /json/info"]);
});

Deno.test("The wrong MAC behind the expected BSSID gets nothing", async () => {
  await using rig = await updateRig(2);
  const [wanted, stranger] = rig.nodes;
  stranger!.isAccessPointOpen = true;
  rig.wifi.overrides.set(stranger!.mac, { bssid: likelyBssids(wanted!.mac)[0] });
  rig.wifi.overrides.set(wanted!.mac, { ssid: "Out of range" });
  const { first } = await rig.update({ macs: [wanted!.mac] });
  assert.match(first.error!, /another device .* answered in its place/);
  assert.deepEqual(rig.requests, ["1 GET /json/info"]);
  assert.equal(wanted!.isAccessPointOpen, false);
});

Deno.test("A WiFi radio that was off is switched on and off again, as the options allow", async () => {
  await using rig = await updateRig();
  const { manager } = rig.wifi;
  manager.run(["radio", "wifi", "off"]);
  assert.match((await rig.update({ hostWifiEnable: false })).first.error!, /WiFi is off/);
  assert.deepEqual([(await rig.update()).outcomes, manager.isRadioOn], [["updated"], false]);
  await rig.update({ wifi: { hostWifiRestore: false } });
  assert.deepEqual([manager.isRadioOn, manager.profiles], [true, [manager.home]]);
});

Deno.test("A fault of this computer stops the run before any access point opens", async () => {
  await using rig = await updateRig(2);
  assert.equal((await rig.update({ wifiIface: "wlan7" })).first.cure, "Choose wlan0.");
  rig.wifi.manager.isAuthorized = false;
  const { first, outcomes } = await rig.update();
  assert.deepEqual(outcomes, ["failed", "skipped"]);
  assert.match(first.cure!, /polkit/);
  assert.deepEqual(rig.t.frames, []);
});

Deno.test("A run that never left the computer's network does not join it anew", async () => {
  await using rig = await updateRig();
  rig.nodes[0]!.switchOff();
  assert.match((await rig.update()).first.error!, /does not answer by radio/);
  assert.deepEqual(rig.nmcliCalls.filter((args) => args.includes("up")), []);
});

Deno.test("Without NetworkManager the operator is asked to join, until the right MAC answers", async () => {
  await using rig = await updateRig(2);
  const [wanted, stranger] = rig.nodes;
  const message = () => String(rig.t.host.fleet.tasks.latest?.meta.message);
  const join = (node = wanted!) =>
    rig.wifi.manager.association = rig.wifi.accessPoint(node).session;
  rig.wifi.manager.isRunning = false;
  stranger!.isAccessPointOpen = true;
  await rig.start({ macs: [wanted!.mac] });
  await rig.until(() => message().startsWith("Join the WiFi network WLED_RaceLink_AP"));
  join(stranger);
  await rig.until(() => message().startsWith("That is "));
  join();
  await rig.untilStep("WAIT_REBOOT");
  await rig.untilStep("CONNECT_WIFI");
  join();
  assert.deepEqual((await rig.finish()).outcomes, ["updated"]);
  assert.ok(!rig.requests.includes("1 POST /update"));
  assert.equal(wanted!.isAccessPointOpen, false);
});

Deno.test("Cancelling a guided run after its upload waits only briefly for the operator", async () => {
  for (const [joinsAgain, outcome] of [[true, "updated"], [false, "failed"]]) {
    await using rig = await updateRig();
    const join = () => rig.wifi.manager.association = rig.wifi.accessPoint(rig.nodes[0]!).session;
    await rig.start({ wifiMode: "guided" });
    await rig.untilStep("CONNECT_WIFI");
    join();
    await rig.untilStep("WAIT_REBOOT");
    await rig.untilStep("CONNECT_WIFI");
    await rig.t.post("/task/cancel");
    const cancelledAt = rig.t.clock.now();
    if (joinsAgain) join();
    const { first } = await rig.finish();
    assert.ok(rig.t.clock.now() - cancelledAt < 30_000);
    assert.deepEqual([first.outcome, rig.wled().security.sameSubnet], [outcome, joinsAgain]);
    if (!joinsAgain) assert.match(first.error!, /not be checked after the upload.*cancelled/);
    assert.equal(rig.nodes[0]!.isAccessPointOpen, false);
  }
});
