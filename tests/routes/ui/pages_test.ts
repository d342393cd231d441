import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { MAX_PRESS_AGE_MS } from "../../../routes/ui/machinery/ui.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

Deno.test("Static files are compressed and revalidated, and only they are served", async () => {
  await using t = await testHost();
  const get = (name: string, headers = {}) =>
    t.app.request(`/racelink/static/${name}`, { headers });
  for (const name of ["racelink.css", "vendor/htmx.js", "js/shell/live.js", "icons.svg"]) {
    const [plain, packed] = [await get(name), await get(name, { "accept-encoding": "gzip, br" })];
    assert.equal(packed.headers.get("content-encoding"), "gzip");
    assert.equal(gunzipSync(await packed.bytes()).toString(), await plain.text());
    assert.equal((await get(name, { "if-none-match": plain.headers.get("etag") })).status, 304);
  }
  for (
    const name of [
      "..%2Fdeno.json",
      "js/..%2F..%2Fmain.ts",
      "js/absent.js",
      "rotorhazard_plugin/__init__.py",
    ]
  ) {
    assert.equal((await get(name)).status, 404, name);
  }
});

Deno.test("Pages are never cached and carry a strict policy, also the one for a wrong address", async () => {
  await using t = await testHost();
  for (const [path, status] of [["/racelink/", 200], ["/racelink/nowhere", 404]] as const) {
    const page = await t.app.request(path, { headers: { accept: "text/html" } });
    assert.equal(page.status, status);
    assert.equal(page.headers.get("cache-control"), "no-store");
    assert.match(page.headers.get("content-security-policy")!, /^default-src 'self';(?!.*unsafe)/);
    assert.match(await page.text(), /id="blackout"/);
  }
});

Deno.test("A press that arrives late, or edits from a locked page, is refused", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const press = async (path: string, headers: Record<string, string>) => {
    const response = await fetch(t.url(`/racelink/ui/${path}`), { method: "POST", headers });
    await response.body?.cancel();
    return response.status;
  };
  t.takeFrames();
  const pressedAt = String(t.clock.wallTime() - MAX_PRESS_AGE_MS - 1);
  assert.equal(await press("blackout", { "racelink-pressed-at": pressedAt }), 504);
  assert.deepEqual(t.takeFrames(), []);
  const locked = { cookie: "racelink_lock=on" };
  assert.deepEqual([await press("track/reset", locked), await press("blackout", locked)], [
    403,
    204,
  ]);
});

Deno.test("Every icon that a template names is in the sprite", async () => {
  const root = new URL("../../../", import.meta.url);
  const sprite = await Deno.readTextFile(new URL("static/icons.svg", root));
  const named = globSync(["views/**/*.eta", "routes/ui/**/*.ts"], { cwd: root }).flatMap((path) =>
    [...Deno.readTextFileSync(new URL(path, root)).matchAll(/\bicon(?:\(|: )"([\w-]+)"/g)].map((
      match,
    ) => match[1])
  );
  assert.ok(named.length > 50);
  assert.deepEqual(named.filter((name) => !sprite.includes(`id="${name}"`)), []);
});
