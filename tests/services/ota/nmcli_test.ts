import assert from "node:assert/strict";
import { likelyBssids } from "../../../services/ota/wifi/host_wifi.ts";
import { nmcliProgram, terseRows } from "../../../services/ota/wifi/nmcli.ts";
import { checkNmcli } from "../../../services/ota/wifi/nmcli_check.ts";
import { SimulatedNetworkManager } from "../../../services/simulator/wled/network_manager.ts";

Deno.test("Terse output keeps colons, backslashes and empty fields apart", () => {
  assert.deepEqual(
    terseRows("AA\\:BB:pit\\: lane\\\\:74:\n::0:WPA2\n"),
    [["AA:BB", "pit: lane\\", "74", ""], ["", "", "0", "WPA2"]],
  );
});

Deno.test("A node's BSSID is guessed from its MAC, with no carry out of the last byte", () => {
  assert.deepEqual(likelyBssids("a0b0c01100ff"), ["A0B0C0110000", "A2B0C01100FF"]);
  assert.equal(likelyBssids("7cdfa1003010")[2], "7CDFA1020010");
});

Deno.test("The permission check passes, or prints the polkit rule for this user", async () => {
  const manager = new SimulatedNetworkManager(() => []);
  const check = () => checkNmcli((args) => Promise.resolve(manager.run(args)), "racer");
  assert.equal((await check()).status, "ok");
  manager.isAuthorized = false;
  const { status, cure } = await check();
  assert.equal(status, "denied");
  assert.match(cure!, /49-racelink-nmcli.rules[^]*wifi\.scan[^]*subject.user === "racer"/);
  manager.isRunning = false;
  assert.equal((await check()).status, "absent");
});

Deno.test("A computer without the program counts as one without NetworkManager", async () => {
  const missing = nmcliProgram(["/no/such/folder/nmcli"]);
  assert.equal((await checkNmcli(missing, "racer")).status, "absent");
});
