import assert from "node:assert/strict";
import { readStoredActions } from "../../../services/scenes/parse/stored.ts";
import recording from "../../fixtures/scenes.json" with { type: "json" };
import { twoRadios } from "../../services/networks/support.ts";
import { type TestHost, testHost } from "../../support/test_host.ts";

const ENTITIES: Record<string, string> = { quot: '"', "#39": "'", lt: "<", gt: ">", amp: "&" };

function attribute(tag: string, name: string) {
  return new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1]?.replace(
    /&(#?\w+);/g,
    (_, entity) => ENTITIES[entity] ?? "",
  );
}

/** What a browser would post for this page. */
function formOf(html: string) {
  const form = new URLSearchParams();
  for (const [tag] of html.matchAll(/<input [^>]*>/g)) {
    const name = attribute(tag, "name");
    const isUnticked = /type="(checkbox|radio)"/.test(tag) && !/ checked[ >]/.test(tag);
    if (name && !isUnticked) form.append(name, attribute(tag, "value") ?? "on");
  }
  for (const [select, tag = ""] of html.matchAll(/(<select [^>]*>).*?<\/select>/gs)) {
    const [option = ""] = /<option [^>]* selected>/.exec(select) ?? /<option [^>]*>/.exec(select) ??
      [];
    form.append(attribute(tag, "name") ?? "", attribute(option, "value") ?? "");
  }
  return form;
}

async function openEditor(rig: TestHost, path: string) {
  let html = await (await fetch(rig.url(`/racelink/${path}`))).text();
  const base = `/racelink/ui/${path.startsWith("scenes") ? "scene" : "preset"}-editor`;
  return {
    get html() {
      return html;
    },
    get isUnsaved() {
      return html.includes('data-unsaved="yes"');
    },
    /** Gives the status, and keeps the page as it was unless that is 200. */
    async post(fields: Record<string, string>, route = "edit", headers = {}) {
      const body = formOf(html);
      for (const [name, value] of Object.entries(fields)) body.set(name, value);
      const response = await fetch(rig.url(`${base}/${route}`), { method: "POST", body, headers });
      const text = await response.text();
      if (response.ok) html = text;
      return response.status;
    },
  };
}

const recordedFleet = () =>
  testHost({ nodes: recording.fleet.map(({ mac, type, group }) => ({ mac, type, group })) });

Deno.test("Opening any action or preset of the Python host's changes nothing", async () => {
  await using rig = await recordedFleet();
  for (const { input } of recording.rl_presets) {
    const { preset } = await rig.post("/rl-presets", input);
    const editor = await openEditor(rig, `presets/edit/${preset.key}`);
    assert.deepEqual([await editor.post({}), editor.isUnsaved], [200, false], preset.key);
  }
  for (const { input } of recording.scenes) {
    const { key } = rig.host.scenes.create({
      ...input,
      actions: readStoredActions(input.actions).actions,
    });
    const editor = await openEditor(rig, `scenes/edit/${key}`);
    for (const [, press = ""] of editor.html.matchAll(/data-press="(toggle [\d.]+)"/g)) {
      assert.deepEqual(
        [await editor.post({ press }), editor.isUnsaved],
        [200, false],
        `${key} ${press}`,
      );
    }
    assert.deepEqual([await editor.post({}), editor.isUnsaved], [200, false], key);
  }
});

Deno.test("A cascade keeps its delays when they are switched to being set by hand", async () => {
  await using rig = await recordedFleet();
  const editor = await openEditor(rig, "scenes/new");
  await editor.post({ press: "add offset_group" });
  await editor.post({ offset: "vshape" });
  await editor.post({ center: "3", step_ms: "10", start_ms: "5" });
  await editor.post({ offset: "explicit" });
  await editor.post({ label: "By hand", offset_9: "999" }, "save");
  const [action] = rig.host.scenes.get("by_hand").actions;
  assert(action?.kind === "offset_group" && action.offset.mode === "explicit");
  assert.deepEqual(action.offset.values.map(({ offset_ms }) => offset_ms), [
    25,
    15,
    5,
    15,
    25,
    35,
    45,
    55,
    999,
  ]);
});

Deno.test("Unusable fields are explained, and block saving and running but not removing", async () => {
  await using rig = await recordedFleet();
  const editor = await openEditor(rig, "scenes/new");
  await editor.post({ press: "add delay", label: "Slow" });
  assert.equal(await editor.post({ duration_ms: "60001" }), 200);
  assert.match(editor.html, /60000 at most/);
  assert.deepEqual([
    await editor.post({}, "save"),
    await editor.post({}, "run"),
    await editor.post({ press: "add sync" }),
  ], [400, 400, 400]);
  assert.equal(await editor.post({ press: "remove 0" }), 200);
  assert.deepEqual([rig.host.scenes.list(), rig.takeFrames()], [[], []]);
});

Deno.test("A form that the page would never post is refused or explained, never a crash", async () => {
  await using rig = await recordedFleet();
  const odd: Record<string, string>[] = [
    { draft: "{" },
    { draft: '{"actions":[],"serial":0,"open":"4.2"}' },
    ...["fly", "remove 9", "move 0 99", "add sync 0", "add delay 7", "copy 0.3"].map((press) => ({
      press,
    })),
    { target: "groups", groups_shown: "yes", groups: "x", step_ms: "1e99" },
    { color1: "red", brightness: "900", preset: "-4", mode: "999", playback: "loud" },
    { color1: "red", brightness: "900", preset: "-4", mode: "999" },
  ];
  for (const kind of ["wled_control", "wled_preset", "offset_group"]) {
    for (const fields of odd) {
      const editor = await openEditor(rig, "scenes/new");
      await editor.post({ press: `add ${kind}` });
      assert(await editor.post(fields) < 500, `${kind} ${JSON.stringify(fields)}`);
    }
  }
});

Deno.test("The lock stops a save, and work on a deleted scene can be saved as a new one", async () => {
  await using rig = await recordedFleet();
  rig.host.scenes.create({ label: "Gone" });
  const editor = await openEditor(rig, "scenes/edit/gone");
  await editor.post({ press: "add sync" });
  assert.equal(await editor.post({}, "save", { cookie: "racelink_lock=on" }), 403);
  rig.host.scenes.delete("gone");
  assert.equal(await editor.post({}, "save"), 409);
  assert.equal(await editor.post({ press: "copy" }, "save"), 200);
  assert.deepEqual(rig.host.scenes.get("gone").actions, [{ kind: "sync" }]);
});

Deno.test("The editor pins a scene to a network, keeps that, and lets it go", async () => {
  await using rig = await twoRadios();
  const actions = [{ kind: "wled_preset", target: { kind: "groups", value: [1] } }];
  await rig.post("/scenes", { label: "A", actions });
  const stored = async () => (await rig.get("/scenes/a")).scene.network_scope;
  const editor = await openEditor(rig, "scenes/edit/a");
  await editor.post({});
  assert.equal(editor.isUnsaved, false);
  await editor.post({ scope: "explicit" });
  assert.match(editor.html, /at least one network/);
  await editor.post({ networks: rig.farId }, "save");
  await editor.post({ label: "B" }, "save");
  assert.deepEqual(await stored(), { mode: "explicit", network_ids: [rig.farId] });
  await editor.post({ scope: "all" }, "save");
  assert.deepEqual(await stored(), { mode: "all" });
});
