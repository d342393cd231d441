import assert from "node:assert/strict";
import { eventually } from "../../support/eventually.ts";
import { messageRig } from "./rig.ts";

const OFF = ["not_confirmed"];

function upload(name: string, content: unknown) {
  const form = new FormData();
  form.set("file", new File([JSON.stringify(content)], name));
  return form;
}

Deno.test("A client of the run role can run a saved message, but set none", async () => {
  await using t = await messageRig();
  const { token } = await t.post("/access/tokens", { name: "Tablet", role: "run" });
  const headers = { authorization: `Bearer ${token}` };
  const asRunner = async (path: string, body: BodyInit) => {
    const response = await fetch(t.url(`/racelink${path}`), { method: "POST", headers, body });
    await response.text();
    return response.status;
  };
  const key = await t.addScene("Horn", [t.http("/horn")]);
  const { scene } = await t.get(`/scenes/${key}`);
  const other = { ...scene, actions: [t.http("/other")] };
  for (const path of ["/horn/run", "/x/run", "", "/import", "/horn/confirm-messages"]) {
    assert.equal(await asRunner(`/api/scenes${path}`, JSON.stringify(other)), 403, path);
  }
  assert.equal(await asRunner("/api/scenes/x/run", JSON.stringify(scene)), 403);
  const draft = ({ actions }: typeof scene) =>
    new URLSearchParams({ draft: JSON.stringify({ base: scene, actions, serial: 0 }) });
  assert.equal(await asRunner("/ui/scene-editor/run", draft(other)), 403);
  assert.equal(await asRunner("/api/scenes/estimate", JSON.stringify(other)), 200);
  assert.equal(await asRunner("/api/scenes/horn/run", "{}"), 200);
  await t.request("DELETE", "/scenes/horn");
  await asRunner("/ui/scene-editor/run", draft(scene));
  assert.deepEqual(await t.outcomes("x", other), ["ok"]);
  assert.deepEqual(t.requests.map(({ line }) => line), ["GET /horn", "GET /other"]);
});

Deno.test("Only the edit role can read more of a message than where it goes", async () => {
  await using t = await messageRig();
  const web = t.http("/SECRET?key=SECRET", { headers: { A: "SECRET" }, body: "SECRET" });
  const key = await t.addScene("Horn", [
    { ...web, url: web.url.replace("//", "//me:SECRET@") },
    { kind: "message", url: `osc://${t.udpAt}/SECRET`, args: ["SECRET"] },
    { kind: "message", url: `udp://${t.udpAt}`, body: "SECRET" },
    { kind: "disabled", original: web },
  ], { stop_on_error: false });
  const { token } = await t.post("/access/tokens", { name: "Tablet", role: "run" });
  const headers = { authorization: `Bearer ${token}` };
  const read = async (path: string, body?: BodyInit) => {
    const method = body ? "POST" : "GET";
    const response = await fetch(t.url(`/racelink${path}`), { method, headers, body });
    const text = await response.text();
    assert.deepEqual([response.status, text.includes("SECRET")], [200, false], path);
    return text;
  };
  const { scene } = JSON.parse(await read(`/api/scenes/${key}`));
  await read(`/api/scenes/${key}/run`, JSON.stringify({ actions: scene.actions }));
  const draft = JSON.stringify({ base: scene, actions: scene.actions, open: "0", serial: 0 });
  const form = new URLSearchParams({ draft, label: "Horn", press: "discard" });
  await read("/ui/scene-editor/edit", form);
  await read("/ui/scene-editor/run", form);
  await eventually(() => t.requests.length === 2);
  assert.deepEqual(t.requests.map(({ line }) => line), Array(2).fill("POST /SECRET?key=SECRET"));
  for (const path of ["scenes", "messages", "activity", `scenes/${key}/estimate`]) {
    await read(`/api/${path}`);
  }
  for (const root of ["api", "ui"]) await read(`/${root}/scenes/${key}/export`);
  await read(`/scenes/edit/${key}`);
  assert.equal((await t.get(`/scenes/${key}/export`)).scene.actions[0].headers.A, "SECRET");
});

Deno.test("An imported message stays off through saves, copies and restarts until confirmed", async () => {
  await using t = await messageRig();
  const file = await t.get(`/scenes/${await t.addScene("Horn", [t.http("/horn")])}/export`);
  const { scene, scene: { key } } = await t.post("/scenes/import", file);
  await t.put(`/scenes/${key}`, { ...scene, ...file.scene, revision: null, label: "Renamed" });
  const copy = (await t.post(`/scenes/${key}/duplicate`)).scene.key;
  const draft = JSON.stringify({ base: scene, actions: scene.actions, open: "0", serial: 0 });
  const body = new URLSearchParams({
    draft,
    label: "Kept",
    press: "copy",
    headers: "",
    method: "",
  });
  await (await fetch(t.url("/racelink/ui/scene-editor/save"), { method: "POST", body })).text();
  await t.restart();
  for (const each of [key, copy, "kept"]) assert.deepEqual(await t.outcomes(each), OFF, each);
  assert.deepEqual(await t.outcomes(key, { actions: scene.actions }), OFF);
  assert.equal((await t.get(`/scenes/${key}/estimate`)).warnings[0].code, "unconfirmed_message");
  const { messages } = await t.get("/messages");
  assert.deepEqual(messages.map((it: { confirmed: boolean }) => it.confirmed), [
    true,
    false,
    false,
    false,
  ]);

  await t.put(`/scenes/${copy}`, { actions: [...scene.actions, t.http("/own")] });
  assert.deepEqual(await t.outcomes(copy), [...OFF, "ok"]);
  const stale = await t.request("POST", `/scenes/${key}/confirm-messages`, { revision: 1 });
  assert.equal(stale.status, 409);
  await t.post(`/scenes/${key}/confirm-messages`);
  assert.deepEqual(await t.outcomes(key), ["ok"]);
  assert.deepEqual(t.requests.map(({ line }) => line), ["GET /own", "GET /horn"]);
});

Deno.test("A backup's and a Python host's messages are off; snapshots and saved shows keep theirs as they were", async () => {
  await using t = await messageRig();
  const actions = [t.http("/horn")];
  const { scene } = await t.post("/scenes", { label: "Horn", actions });
  const gone = (await t.post("/scenes", { label: "Gone", actions })).scene;
  await t.request("DELETE", "/scenes/gone");
  const { shows } = t.host.storage;
  const [whileOn, copyOn] = [shows.snapshot("manual"), shows.create("On", { copy: true })];
  await t.post("/restore", upload("backup.json", await t.get("/backup")));
  t.host.scenes.restore(gone.id);
  assert.deepEqual([await t.outcomes("horn"), await t.outcomes("gone")], [OFF, OFF]);

  const [whileOff, copyOff] = [shows.snapshot("manual"), shows.create("Off", { copy: true })];
  for (
    const [path, outcome] of [
      [`/shows/${copyOn.id}/switch`, ["ok"]],
      [`/shows/${copyOff.id}/switch`, OFF],
      [`/state/backups/${whileOff.id}/restore`, OFF],
      [`/state/backups/${whileOn.id}/restore`, ["ok"]],
    ] as const
  ) {
    await t.post(path);
    assert.deepEqual(await t.outcomes("horn"), outcome, path);
  }
  await t.post(
    "/import",
    upload("scenes.json", { schema_version: 1, next_id: 9, scenes: [scene] }),
  );
  assert.deepEqual(await t.outcomes("horn"), OFF);
  assert.equal(t.requests.length, 2);
});

Deno.test("A faulty message is refused, with its field", async () => {
  await using t = await messageRig();
  const [osc, udp] = [`osc://${t.udpAt}`, `udp://${t.udpAt}`];
  for (
    const [members, field] of [
      [{ url: null }, "url"],
      [{ url: "file:///x" }, "url"],
      [{ url: "http://{pilot}/" }, "url"],
      [{ url: "udp://127.0.0.1" }, "url"],
      [{ url: osc }, "url"],
      [{ url: udp, headers: { a: "b" } }, "headers"],
      [{ url: `${osc}/a`, args: [null] }, "args[0]"],
      [{ headers: { a: "b\r\nc: d" } }, "headers.a"],
      [{ headers: { Host: "b" } }, "headers.Host"],
      [{ method: "CONNECT" }, "method"],
      [{ method: "GET", body: "a" }, "body"],
      [{ body: '{"seat": {seat}}' }, "body"],
      [{ timeout_ms: 60_000 }, "timeout_ms"],
    ] as const
  ) {
    const { status, body } = await t.request("POST", "/scenes", {
      label: "Bad",
      actions: [t.http("/", members)],
    });
    assert.deepEqual([status, body.field], [400, `actions[0].${field}`], JSON.stringify(members));
  }
});
