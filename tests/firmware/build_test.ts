import assert from "node:assert/strict";
import { constantsHeader, HEADER_URL } from "../../firmware/tools/constants_header.ts";
import { FIRMWARE_FOLDER, make } from "../../firmware/tools/native.ts";
import type { ImageFacts } from "../../services/ota/image/esp_image.ts";
import { misfitForType, NODE_CHIPS } from "../../services/ota/image/image_fit.ts";
import { BUILD_MARKER } from "../../services/ota/image/wled_metadata.ts";
import { needs } from "../support/needs.ts";

const CROSS_COMPILER = {
  ignore: needs("riscv64-unknown-elf-g++", "gcc-riscv64-unknown-elf").ignore ||
    needs("make").ignore,
};
const BUDGET = { flashBytes: 32_768, ramBytes: 2048 };

Deno.test("The firmware's constants are the host's", async () => {
  const header = await Deno.readTextFile(HEADER_URL);
  assert.equal(header, constantsHeader(), "Run: deno task firmware:constants");
});

Deno.test("The core compiles for the ESP32-C3 and stays small", CROSS_COMPILER, async () => {
  const rows = (await make("size")).matchAll(
    /(\d+)\s+(\d+)\s+(\d+)\s+\d+\s+\w+\s+\S+\/(\w+)\.elf/g,
  );
  const sizes = [...rows].map(([, text, data, zeroed, role]) => ({
    role,
    flashBytes: Number(text) + Number(data),
    ramBytes: Number(data) + Number(zeroed),
  }));
  assert.deepEqual(sizes.map(({ role }) => role), ["gateway", "node"]);
  for (const { role, flashBytes, ramBytes } of sizes) {
    console.log(`ESP32-C3 ${role} core: ${flashBytes} B of flash, ${ramBytes} B of RAM`);
    assert.ok(flashBytes <= BUDGET.flashBytes && ramBytes <= BUDGET.ramBytes);
  }
});

Deno.test("The core links to no heap, exceptions or C++ library", CROSS_COMPILER, async () => {
  await make("size");
  const { success, stdout } = await new Deno.Command("riscv64-unknown-elf-nm", {
    args: ["--undefined-only", "gateway.elf", "node.elf"],
    cwd: `${FIRMWARE_FOLDER}.build/c3`,
  }).output();
  assert.ok(success);
  const symbols = new TextDecoder().decode(stdout).match(/(?<= U )\S+/g) ?? [];
  // Copies, and the 64-bit arithmetic that a 32-bit chip lacks.
  assert.deepEqual(symbols.filter((name) => !/^(memcpy|memset|memmove|__\w+di3)$/.test(name)), []);
});

Deno.test("The host's image check takes each node profile for its own type only", async () => {
  const profiles = await Deno.readTextFile(`${FIRMWARE_FOLDER}node/platformio_override.ini`);
  const builds = [...profiles.matchAll(/RACELINK_TYPE=(\d+) -D WLED_RELEASE_NAME=\\"(\w+)\\"/g)]
    .map(([, type, release]) => ({ type: Number(type), release: release! }));
  assert.deepEqual(builds.map(({ type }) => type), [10, 11, 12, 50, 51]);
  for (const { type, release } of builds) {
    const image = { chip: NODE_CHIPS[type], flashBytes: 0, wled: { release } } as ImageFacts;
    const fitting = builds.filter((node) => !misfitForType(image, node.type));
    assert.deepEqual(fitting, [{ type, release }]);
  }
});

Deno.test("The node marks its build id as the host looks for it in an image", async () => {
  const source = await Deno.readTextFile(`${FIRMWARE_FOLDER}node/src/wled_board.h`);
  assert.ok(source.includes(`"${BUILD_MARKER}" RACELINK_BUILD_ID`));
});
