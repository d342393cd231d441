import assert from "node:assert/strict";
import { parseInput } from "../../../services/base/lenient.ts";
import { UpdateRequest } from "../../../services/ota/requests.ts";
import { sampleImage } from "../../../services/simulator/wled/sample_image.ts";
import { testHost } from "../../support/test_host.ts";
import { fileForm } from "../../support/update_rig.ts";

Deno.test("An upload is inspected, survives a restart and can be deleted", async () => {
  await using t = await testHost();
  const { file } = await t.post("/fw/upload", fileForm("../../a.bin", sampleImage(), "firmware"));
  assert.deepEqual([file.name, file.image.chip, file.image.wled.version], [
    "a.bin",
    "ESP32-S3",
    "16.0.1",
  ]);
  await t.restart();
  assert.deepEqual((await t.get("/fw/uploads")).files, [file]);
  assert.deepEqual((await t.request("DELETE", `/fw/uploads/${file.id}`)).body.files, []);
  assert.deepEqual([...Deno.readDirSync(`${t.dataDir}/uploads`)], []);
  assert.equal((await t.request("DELETE", `/fw/uploads/${file.id}`)).status, 404);
});

Deno.test("A bad upload is refused with the reason, and nothing is stored", async () => {
  await using t = await testHost();
  const cases: [string, FormData | string, number, RegExp][] = [
    ["/fw/upload", fileForm("a.bin", "", "firmware"), 400, /empty.*-ota\.bin/],
    ["/fw/upload", fileForm("a.bin", sampleImage().slice(0, 900)), 400, /cut off/],
    ["/fw/upload", fileForm("a.bin", new Uint8Array(9e6)), 413, /larger than 8 MB/],
    ["/fw/upload", fileForm("a.json", '{"1":{}}', "cfg"), 400, /is a presets file/],
    ["/fw/upload", fileForm("a.bin", "x", "other"), 400, /invalid kind/],
    ["/fw/upload", "{}", 400, /missing file/],
    ["/presets/upload", fileForm("a.json", '{"1":{"n":'), 400, /damaged at line 1/],
  ];
  for (const [path, body, status, reason] of cases) {
    const answer = await t.request("POST", path, body);
    assert.equal(answer.status, status);
    assert.match(answer.body.error, reason);
  }
  assert.deepEqual([(await t.get("/fw/uploads")).files, (await t.get("/presets/list")).files], [
    [],
    [],
  ]);
});

Deno.test("An image that was damaged on the host's own disk is not sent", async () => {
  await using t = await testHost({ nodes: [{}] });
  const { file } = await t.post("/fw/upload", fileForm("a.bin", sampleImage()));
  Deno.truncateSync(`${t.dataDir}/uploads/${file.sha256}`, 10);
  const macs = [t.track.nodes[0]!.mac];
  const { status, body } = await t.request("POST", "/fw/start", { macs, fwId: file.id });
  assert.deepEqual([status, body.error], [400, "the stored copy of a.bin is missing or damaged"]);
});

Deno.test("The selected presets file names the presets, also after a backup is restored", async () => {
  await using t = await testHost();
  const labels = async () => (await t.get("/options")).presets.map(Object.values);
  const add = async (text: string) =>
    (await t.post("/presets/upload", fileForm("p.json", text))).file.name;
  assert.equal((await labels()).length, 14);
  const [first, second] = [
    await add('{"12":{"n":"<Go>"},"3":{"on":1}}'),
    await add('{"1":{"n":"B"}}'),
  ];
  assert.equal(second, first.replace(".json", "_1.json"));
  assert.deepEqual(await labels(), [["01", "B"]]);
  await t.post("/presets/select", { name: first });
  const backup = await t.get("/backup");
  await t.request("DELETE", `/presets/files/${first}`);
  assert.equal((await t.get("/presets/list")).current, second);
  await t.post("/restore", JSON.stringify(backup));
  assert.deepEqual(await labels(), [["03", "Preset 3"], ["12", "<Go>"]]);
});

Deno.test("Each WiFi option may stand at the root, and the nested one wins", () => {
  const { wifi, retries, baseUrl } = parseInput(UpdateRequest, {
    macs: ["aa:bb:cc"],
    retries: "99",
    baseUrl: "10.0.0.7/",
    wifi: { iface: "wlp2s0", connName: "ignored", password: "" },
    wifiIface: "wlan9",
    wifiSsid: "One, Two",
    wifiPassword: " spaced out ",
    wifiBssid: "aa:bb:cc:00:11:22",
    wifiTimeoutS: "7.5",
    wifiOtaPassword: "ota",
    hostWifiRestore: 0,
  });
  assert.deepEqual([retries, baseUrl], [10, "http://10.0.0.7"]);
  assert.deepEqual(wifi, {
    ssids: ["One", "Two"],
    password: " spaced out ",
    iface: "wlp2s0",
    bssid: "AABBCC001122",
    timeoutS: 8,
    otaPassword: "ota",
    pin: "",
    hostWifiEnable: true,
    hostWifiRestore: false,
    mode: "auto",
  });
});

Deno.test("Unusable options are refused by name, without repeating a password", () => {
  const cases: [object, RegExp][] = [
    [{ wifi: "secret" }, /wifi must be an object$/],
    [
      { wifiPassword: ["secret"] },
      /wifi.password must be one line of text, of at most 64 characters$/,
    ],
    [{ wifiPin: "12345" }, /wifi.pin must have 4 digits$/],
    [{ retries: "x" }, /retries must be a number$/],
    [{ wifiIface: "--ask" }, /wifi.iface/],
    [{ wifi: { ssids: ["a\0b"] } }, /wifi.ssids/],
    [{ baseUrl: "file:///etc" }, /baseUrl/],
  ];
  for (const [options, reason] of cases) {
    assert.throws(() => parseInput(UpdateRequest, { macs: ["AABBCC"], ...options }), reason);
  }
});
