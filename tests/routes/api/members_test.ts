import assert from "node:assert/strict";
import { LIMITS } from "../../../services/base/limits.ts";
import vectors from "../../fixtures/scenes.json" with { type: "json" };
import { nodesInGroups, testHost } from "../../support/test_host.ts";

Deno.test("A request is read as it was meant", async (test) => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const macs = t.track.nodes.map(({ mac }) => mac);

  await test.step("a form, a query and quoted JSON all release blackout", async () => {
    const multipart = new FormData();
    multipart.set("on", "false");
    const json = '{"on": false}';
    const ways = ["on=false", "ON=0&wait=no", `'${json}'`, JSON.stringify(json), "'on=off'"];
    const requests = [...[...ways, multipart].map((body) => ["", body]), ["?on=false"]];
    for (const [query, body] of requests) {
      assert.equal((await t.post("/blackout")).on, true);
      const { on, ignored } = await t.post(`/blackout${query}`, body);
      assert.deepEqual([on, ignored], [false, undefined], `${query} ${body}`);
    }
  });

  await test.step("a word without a value is named, and never taken for false", async () => {
    assert.partialDeepStrictEqual(await t.post("/blackout", "on"), { on: true, ignored: ["on"] });
    const twice = await t.request("POST", "/blackout", "on=false&on=true");
    assert.deepEqual([twice.status, twice.body.field], [400, "on"]);
    await t.post("/blackout", "on=false");
  });

  await test.step("either spelling of a member counts, and the proper one wins", async () => {
    assert.equal((await t.put("/race/settings", { trim_ms: 40 })).settings.trimMs, 40);
    assert.equal((await t.put("/control/mqtt", { baseTopic: "club" })).mqtt.base_topic, "club");
    await t.task("/devices/update-meta", { macs: [macs[0]], group_id: 3 });
    assert.equal((await t.get(`/devices/${macs[0]}`)).device.groupId, 3);
    const { settings, ignored } = await t.put("/race/settings", { trim_ms: 1, trimMs: 2 });
    assert.deepEqual([settings.trimMs, ignored], [2, ["trim_ms"]]);
  });

  await test.step("a form gives lists and nested members, and text stays text", async () => {
    for (const body of [`macs=${macs}`, macs.map((mac) => `macs[]=${mac}`).join("&")]) {
      assert.equal((await t.post("/devices/indicate", body)).count, 3);
    }
    await t.post("/devices/update-meta", `names[${macs[1]}]=[007]+S%C3%BCd`);
    assert.equal((await t.get(`/devices/${macs[1]}`)).device.name, "[007] Süd");
    const { preset } = await t.post("/rl-presets", "label=null&params.color1=1,2,3&params.mode=4");
    assert.partialDeepStrictEqual(preset, {
      label: "null",
      params: { color1: [1, 2, 3], mode: 4 },
    });
    const { scene } = await t.post("/scenes", 'label=A&actions=[{"kind":"sync"}]');
    assert.deepEqual(scene.actions, [{ kind: "sync" }]);
  });

  await test.step("what was not understood is named, however deep, also in a refusal", async () => {
    const { scene, ignored } = await t.post("/scenes", {
      label: "B",
      colour: "red",
      actions: [
        { kind: "delay", durationMs: 500 },
        {
          kind: "rl_effect",
          target: { kind: "broadcast" },
          params: { brightnes: 9 },
          flagsOverride: { armOnSync: true },
        },
      ],
    });
    assert.deepEqual(ignored, ["colour", "actions[1].params.brightnes"]);
    assert.equal(scene.actions[0].duration_ms, 500);
    assert.deepEqual(scene.actions[1].flags_override, { arm_on_sync: true });
    const refusal = await t.request("POST", "/brightness", { level: 3 });
    assert.deepEqual([refusal.status, refusal.body.ignored], [400, ["level"]]);
    assert.deepEqual((await t.post("/save", { now: true })).ignored, ["now"]);
    assert.deepEqual((await t.post("/race/events", "type=idle&seat=1")).ignored, ["seat"]);
    assert.deepEqual((await t.post("/devices/update-meta", { macs, name: "A" })).ignored, ["name"]);
    const action = { mac: macs[1], function: "wled_preset", params: { preset_id: 2, fade: 1 } };
    const answer = await t.post("/specials/action", action);
    assert.deepEqual([answer.params.presetId, answer.ignored], [2, ["params.fade"]]);
  });

  await test.step("a form of countless fields is refused before it is parsed, on any route", async () => {
    const form = new FormData();
    for (let count = 0; count < LIMITS.formFields + 2; count++) form.append("a", "");
    for (const path of ["api/brightness", "api/fw/upload", "api/restore", "ui/scenes/import"]) {
      const response = await fetch(t.url(`/racelink/${path}`), { method: "POST", body: form });
      assert.match((await response.json()).error, /more than 10000 fields/, path);
    }
    const wide = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [index, 1]));
    assert.equal((await t.request("POST", "/import", { options: wide })).status, 413);
  });

  await test.step("older forms that are read are not named", async () => {
    const named: string[] = [];
    for (const { input } of vectors.scenes) {
      named.push(...(await t.request("POST", "/scenes/estimate", input)).body.ignored ?? []);
    }
    // These do nothing on the Python host either.
    assert.deepEqual(named, [
      "actions[2].params.speed",
      "actions[2].params.color1",
      "actions[3].flags_override.bogus",
      "actions[4].params.arm_on_sync",
      "actions[0].params.presetId",
      "actions[1].offset.center",
    ]);
    const { body } = await t.request("POST", "/fw/start", { wifi_ssid: "A", wifi: { ssid: "B" } });
    assert.deepEqual([body.error, body.ignored], ["missing macs", undefined]);
  });
});
