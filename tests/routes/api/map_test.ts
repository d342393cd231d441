import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LIMITS } from "../../../services/base/limits.ts";
import { MAP_PICTURE, MAX_PICTURE_BYTES } from "../../../services/show/pit_wall/map_picture.ts";
import { defineSetting } from "../../../services/state/tables.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const fixture = (name: string) =>
  Buffer.from(Deno.readFileSync(new URL(`../../fixtures/${name}`, import.meta.url)));
const [PNG, JPEG] = [fixture("field.png"), fixture("field.jpg")];
const padded = (length: number) => Buffer.concat([PNG], length);

async function call(t: TestHost, method: string, path: string, body?: unknown) {
  const response = await t.app.request(`http://127.0.0.1/racelink/api${path}`, {
    method,
    body: body instanceof Uint8Array ? new Uint8Array(body) : JSON.stringify(body),
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const isJson = response.headers.get("content-type")?.includes("json");
  return {
    status: response.status,
    headers: response.headers,
    bytes,
    ...isJson && JSON.parse(`${bytes}`),
  };
}

Deno.test("A script moves gates all or not at all, and the course follows the groups", async () => {
  await using t = await testHost({ nodes: [{ group: 2 }, { group: 0 }, { group: 1 }] });
  const [second, , first] = t.track.nodes.map(({ mac }) => mac);
  const before = await call(t, "GET", "/map");
  assert.deepEqual(before.course, [first, second]);

  const good = { addr: first!.slice(-6).toLowerCase(), x: "12.5", y: 100 };
  for (
    const [bad, status, field] of [
      [{ addr: second, x: 101, y: 1 }, 400, "positions.1.x"],
      [{ addr: second, x: 1 }, 400, "positions.1.y"],
      [{ addr: "FFFFFFFFFFFF", x: 1, y: 1 }, 404, "addr"],
    ] as const
  ) {
    const refusal = await call(t, "PUT", "/map", { positions: [good, bad] });
    assert.deepEqual([refusal.status, refusal.field], [status, field]);
  }
  assert.deepEqual((await call(t, "GET", "/map")).positions, before.positions);

  const moved = await call(t, "PUT", "/map", { positions: [good] });
  assert.deepEqual(
    moved.positions,
    before.positions.with(1, { ...before.positions[1], x: 12.5, y: 100 }),
  );
  assert.deepEqual(moved.course, before.course);
  assert.deepEqual((await call(t, "DELETE", "/map")).positions, before.positions);
  const again = await call(t, "PUT", "/map", { positions: moved.positions });
  assert.deepEqual(again.positions, moved.positions);
});

Deno.test("The picture is served as what it is, and travels with its show and its backup", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  assert.equal((await call(t, "GET", "/map/picture")).status, 404);
  const { picture } = await call(t, "POST", "/map/picture", JPEG);
  assert.deepEqual([picture.width, picture.height], [16, 32]);
  assert.equal((await call(t, "GET", "/map/picture")).headers.get("content-type"), "image/jpeg");

  const largest = padded(MAX_PICTURE_BYTES);
  assert.notEqual((await call(t, "POST", "/map/picture", largest)).picture.url, picture.url);
  const backup = (await call(t, "GET", "/backup")).bytes;
  const { shows } = t.host.storage;
  const [home, away] = [shows.current, shows.create("Away", { copy: false })];
  shows.switchTo(away.id);
  assert.equal((await call(t, "GET", "/map")).picture, null);
  shows.switchTo(home.id);
  assert.equal((await call(t, "GET", "/map")).picture.width, 32);

  assert.equal((await call(t, "DELETE", "/map/picture")).picture, null);
  assert.equal((await call(t, "POST", "/restore", backup)).status, 200);
  const served = await call(t, "GET", "/map/picture");
  assert.ok(served.bytes.equals(largest));
  assert.equal(served.headers.get("content-type"), "image/png");
  assert.equal(served.headers.get("x-content-type-options"), "nosniff");
});

Deno.test("A file that is no usable picture is refused, as an upload and in a backup", async () => {
  await using t = await testHost();
  const { picture } = await call(t, "POST", "/map/picture", PNG);
  const huge = Buffer.from(PNG);
  huge.writeUInt32BE(30_000, 16);
  const svg = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"/>');
  for (
    const [file, error] of [
      [svg, /PNG or JPEG/],
      [PNG.subarray(0, 40), /whole/],
      [JPEG.subarray(0, -9), /whole/],
      [JPEG.subarray(0, 3), /whole/],
      [huge, /4096 pixels/],
      [padded(MAX_PICTURE_BYTES + 1), /1 MiB/],
    ] as const
  ) {
    const refusal = await call(t, "POST", "/map/picture", file);
    assert.match(refusal.error, error);
    assert.equal(refusal.field, "file");
  }
  const ballast = defineSetting("show", "ballast", "");
  t.host.repository.put(ballast, "x".repeat(LIMITS.uploadBytes - 3 * MAX_PICTURE_BYTES));
  assert.match((await call(t, "POST", "/map/picture", padded(MAX_PICTURE_BYTES))).error, /backup/);
  assert.deepEqual((await call(t, "GET", "/map")).picture, picture);

  t.host.repository.put(ballast, "");
  t.host.repository.put(MAP_PICTURE, { base64: svg.toString("base64") });
  assert.equal((await call(t, "GET", "/map/picture")).status, 404);
  const backup = (await call(t, "GET", "/backup")).bytes;
  assert.match((await call(t, "POST", "/restore", backup)).error, /map_picture/);
});
