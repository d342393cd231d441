import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gunzipSync, gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { inspectImage } from "../../../services/ota/image/esp_image.ts";
import { misfitForInfo, misfitForType } from "../../../services/ota/image/image_fit.ts";
import { releaseHash } from "../../../services/ota/image/wled_metadata.ts";
import {
  sampleImage,
  type SampleImageOptions,
} from "../../../services/simulator/wled/sample_image.ts";
import { WIFI_LIGHT } from "../../../services/state/fleet_records.ts";

const inspect = (bytes: Uint8Array) => inspectImage(bytes, "a.bin");
const factsOf = (options: SampleImageOptions) => inspect(sampleImage(options)).facts;

/** Flash as a USB tool writes it, with the boot loader at `loaderAt`. */
function merged(loaderAt: number) {
  const flash = Buffer.alloc(0x10000, 0xff);
  flash.fill(0, loaderAt, loaderAt + 64).set([0xe9, 3], loaderAt);
  flash.set([0xaa, 0x50], 0x8000);
  return Buffer.concat([flash, sampleImage()]);
}

Deno.test("The release hash agrees with the ones in WLED's own builds", () => {
  assert.equal(releaseHash("ESP32-S3_4M_qspi"), 0xdb2a7161);
  assert.equal(releaseHash("RaceLink_Node_V4_TYPE_12"), 0x3493a07f);
});

Deno.test("An image gives its chip, version, release name and build id", () => {
  const options = { chip: "ESP32-C3", version: "0.15.5", release: "X", buildId: "0a1b2c3d" };
  assert.deepEqual(factsOf({ ...options, minimumVersion: [0, 15, 2] }), {
    chip: "ESP32-C3",
    verified: "checksum and SHA-256",
    flashBytes: 4176,
    compressed: false,
    wled: { version: "0.15.5", release: "X", minimumVersion: "0.15.2" },
    buildId: "0a1b2c3d",
  });
  assert.equal(factsOf({ release: null }).wled, null);
});

// Written by Espressif's esptool-js 0.7.0 from made-up segments, with no SHA-256 appended.
Deno.test("Images of several segments that esptool laid out are taken, and only when whole", () => {
  for (const chip of ["ESP32", "ESP32-S2", "ESP32-C3", "ESP32-S3"]) {
    const url = new URL(`../../fixtures/esptool_images/${chip}.bin.gz`, import.meta.url);
    const image = gunzipSync(Deno.readFileSync(url));
    assert.partialDeepStrictEqual(inspect(image).facts, { chip, verified: "checksum", wled: null });
    assert.throws(() => inspect(image.subarray(0, -1)), /cut off/);
    assert.throws(() => inspect(image.with(-40, image.at(-40)! ^ 1)), /checksum is wrong/);
  }
});

Deno.test("A file that would brick a node is refused, with the file to take instead", () => {
  const cases: [Uint8Array, RegExp][] = [
    [new Uint8Array(), /is empty/],
    [Buffer.from("<html>404</html>"), /is not firmware/],
    [Buffer.from("PK\x03\x04"), /ZIP archive/],
    [merged(0), /merged image/],
    [merged(0x1000), /merged image/],
    [merged(0x1000).subarray(0x1000), /merged image/],
    [merged(0).subarray(0, 0x5000), /boot loader/],
    [sampleImage({ chip: "ESP32-Z9" }), /unknown chip/],
    [gzipSync(sampleImage()).subarray(0, 100), /cannot be unpacked/],
    [gzipSync(Buffer.alloc(9 * 2 ** 20)), /cannot be unpacked/],
  ];
  for (const [bytes, reason] of cases) {
    assert.throws(() => inspect(bytes), reason);
    assert.throws(() => inspect(bytes), /-ota\.bin/);
  }
});

Deno.test("An image that is cut off anywhere, or has any bit flipped, is refused", async () => {
  const image = sampleImage();
  await fc.assert(
    fc.property(fc.integer({ min: 1, max: image.length - 1 }), fc.nat(7), (at, bit) => {
      assert.throws(() => inspect(image.subarray(0, at)), /cut off/);
      const flipped = image.with(at, image[at]! ^ 1 << bit);
      assert.throws(() => inspect(flipped), { name: "RequestError" });
    }),
    { seed: 1, numRuns: 400, examples: [[23, 0], [23, 1], [image.length - 1, 0]] },
  );
});

Deno.test("A gzipped image is unpacked for an ESP32 and left packed for an ESP8266", () => {
  assert.deepEqual([...inspect(gzipSync(sampleImage())).bytes], [...sampleImage()]);
  const esp8266 = Buffer.alloc(0x1200);
  esp8266.set([0xe9, 1, 0, 0, 0x80, 0xf4, 0x10, 0x40]);
  esp8266.set([0xe9, 1], 0x1000);
  esp8266.writeUInt32LE(0x100, 0x100c);
  const packed = gzipSync(esp8266);
  assert.equal(inspect(packed).facts.chip, "ESP8266");
  assert.equal(inspect(packed).bytes, packed);
  assert.throws(() => inspect(esp8266.subarray(0, 0x1080)), /cut off/);
});

Deno.test("Only a name can be overruled: a wrong chip or too large an image never fits", () => {
  const verdict = (options: SampleImageOptions, type: number) =>
    misfitForType(factsOf(options), type)?.canOverrule ?? "fits";
  assert.equal(verdict({}, 12), "fits");
  assert.equal(verdict({}, 51), true);
  assert.equal(verdict({ release: "ESP32-S3_4M_qspi" }, 12), true);
  assert.equal(verdict({ release: null }, 12), true);
  assert.equal(verdict({}, WIFI_LIGHT), true);
  assert.equal(verdict({}, 50), false);
  assert.equal(verdict({ segmentBytes: 1_572_700 }, 12), false);
});

Deno.test("A device's own account can still rule an image out", () => {
  const light = {
    ...{ mac: "", name: "", arch: "ESP32-S3FH4R2", ver: "0.15.1", release: "S3", canUpdate: true },
    boot: { earliest: 0, latest: 0 },
  };
  const problem = (options: SampleImageOptions, info = {}) =>
    misfitForInfo(factsOf({ release: "S3", ...options }), { ...light, ...info }, WIFI_LIGHT)
      ?.problem;
  assert.equal(problem({}), undefined);
  assert.equal(problem({ release: "S3_V4" }), undefined);
  assert.match(problem({}, { arch: "esp32" })!, /not the ESP32$/);
  assert.match(problem({ release: "S3_16MB" })!, /it is S3_16MB, not S3/);
  assert.match(problem({ minimumVersion: [0, 15, 3] })!, /cannot be installed over WLED 0.15.1/);
  assert.match(problem({}, { canUpdate: false })!, /without updates/);
});
