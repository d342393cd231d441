import assert from "node:assert/strict";
import { freeAddress, toLightUrl } from "../../../services/lights/light_records.ts";
import { DEVICES, WIFI_LIGHT, WIFI_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { lightsRig } from "./rig.ts";

Deno.test("An added light is a device keyed by its MAC, and announces itself once", async () => {
  await using rig = lightsRig();
  const heard: unknown[] = [];
  rig.radios.heard.on(({ reply }) => heard.push(reply));
  assert.deepEqual(rig.radios.attached(), []);
  const light = await rig.device({ name: "Tent" });
  const device = await rig.add(light);
  assert.partialDeepStrictEqual(device, {
    ...{ addr: "A0B765000001", name: "Tent", type: WIFI_LIGHT, networkId: WIFI_NETWORK_ID },
  });
  assert.deepEqual(await rig.add(light, 2), device);
  assert.equal(heard.length, 1);
  assert.partialDeepStrictEqual(heard[0], { op: "IDENTIFY_REPLY", groupId: 0, mac: device.addr });

  rig.repository.transact((transaction) => transaction.delete(DEVICES, device.addr));
  assert.deepEqual([rig.lights.controllers.size, rig.radios.attached()], [0, []]);
});

Deno.test("A light that cannot be added is refused with the field at fault, and nothing is stored", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ segments: [5, 5] });
  const refusal = (field: string, message: RegExp) => (error: Error & { details: object }) => {
    assert.match(error.message, message);
    assert.partialDeepStrictEqual(error.details, { field });
    return true;
  };
  await assert.rejects(rig.add(light, 1, 7), refusal("segment", /no segment 7/));
  await assert.rejects(rig.add(light, 9), refusal("groupId", /no group 9/));
  const printer = await rig.device();
  printer.intercept = () => Response.json({ toner: "low" });
  await assert.rejects(rig.add(printer), refusal("address", /does not answer as WLED/));
  await printer.close();
  await assert.rejects(rig.add(printer), refusal("address", /no connection/));
  assert.deepEqual(rig.repository.list(DEVICES), []);
  await rig.add(light, 1, 0);
  await assert.rejects(rig.add(light), refusal("segment", /either one light or/));
});

Deno.test("Addresses are taken as people paste them", () => {
  assert.equal(toLightUrl(" WLED-a1b2c3.local "), "http://wled-a1b2c3.local");
  assert.equal(toLightUrl("http://192.168.1.40:80/settings/leds#x"), "http://192.168.1.40");
  assert.equal(toLightUrl("10.0.0.5:8080/"), "http://10.0.0.5:8080");
  for (const bad of ["", "two words", "https://wled.local", "file:///x", "me:pw@wled.local"]) {
    assert.throws(() => toLightUrl(bad), /not the address of a light/);
  }
});

Deno.test("A light never gets the last six digits of another device", () => {
  const mac = "a0b765112233";
  const segment = freeAddress(mac, 1, []);
  assert.equal(freeAddress(mac, 1, []), segment);
  const clash = { addr: `AABBCC${segment.slice(-6)}` };
  assert.notEqual(freeAddress(mac, 1, [clash]).slice(-6), segment.slice(-6));
  assert.doesNotMatch(freeAddress(mac, null, [{ addr: "AABBCC112233" }]), /112233$/);
});
