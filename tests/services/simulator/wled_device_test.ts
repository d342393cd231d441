// The update tests prove something only while this server is as strict as a real one.
import assert from "node:assert/strict";
import { sampleImage } from "../../../services/simulator/wled/sample_image.ts";
import { SimulatedWled } from "../../../services/simulator/wled/wled_device.ts";
import { FakeClock } from "../../support/fake_clock.ts";

function device(version: string) {
  const clock = new FakeClock();
  const board = { boots: 0, buildId: null, reboot: () => void board.boots++, switchOff() {} };
  const firmware = { version, release: "Another board", buildId: null };
  const wled = new SimulatedWled({ clock, mac: "a0b0c0110001", arch: "ESP32-S3", firmware, board });
  const post = async (path: string, body: FormData | URLSearchParams, { chunked = false } = {}) => {
    const encoded = new Response(body);
    const bytes = await encoded.bytes();
    const headers = new Headers(encoded.headers);
    if (!chunked) headers.set("content-length", String(bytes.length));
    const request = new Request(`http://wled.invalid${path}`, {
      method: "POST",
      headers,
      body: bytes,
    });
    const response = await clock.runOrWait(wled.handle(request));
    return `${response.status} ${await response.text()}`;
  };
  return { wled, post };
}

function form(...names: ("update" | "skipValidation")[]) {
  const data = new FormData();
  for (const name of names) {
    data.set(name, name === "update" ? new File([sampleImage()], "a.bin") : "1");
  }
  return data;
}

Deno.test("Each WLED version has its own gates", async () => {
  assert.match(await device("0.15.1").post("/update", form("update")), /^200 .*successful/);
  assert.match(await device("0.15.2").post("/update", form("update")), /^500 .*name mismatch/);
  assert.match(await device("16.0.1").post("/update", form("update")), /^401 .*local subnet/);
});

Deno.test("skipValidation counts only before the file, and a chunked body not at all", async () => {
  const { post } = device("0.15.5");
  assert.match(await post("/update", form("update", "skipValidation")), /^500/);
  assert.match(await post("/update?skipValidation=1", form("update")), /^500/);
  assert.match(await post("/update", form("skipValidation", "update"), { chunked: true }), /^500/);
  assert.match(await post("/update", form("skipValidation", "update")), /^200/);
});

Deno.test("The security form clears unsent boxes, sets a password, and hides a wrong one", async () => {
  const { wled: { security }, post } = device("16.0.1");
  await post("/settings/sec", new URLSearchParams({ NO: "on", OP: "changed" }));
  assert.deepEqual([security.arduinoOta, security.sameSubnet, security.otaPassword], [
    false,
    false,
    "changed",
  ]);
  for (const OP of ["wrong", "changed"]) {
    // The right one comes too soon after the last attempt.
    assert.match(await post("/settings/sec", new URLSearchParams({ OP })), /^200 .*saved/);
    assert.equal(security.lock, true);
  }
});
