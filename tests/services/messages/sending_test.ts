import assert from "node:assert/strict";
import { fromBuffer } from "osc-min";
import { eventually } from "../../support/eventually.ts";
import { solid } from "../race/support/race_rig.ts";
import { messageRig } from "./rig.ts";

const wait = (duration_ms: number) => ({ kind: "delay", duration_ms });
const NAME = 'a/b?c&d="\\\r\nX: {heat}<é$&';
const AS_TEXT = NAME.replace("\r\n", "  ");

Deno.test("A pilot's name stays text in a URL, a header, JSON, a form, XML, OSC and UDP", async () => {
  await using t = await messageRig();
  const typed = (type: string, body: string) => ({ headers: { "content-type": type }, body });
  const scene = await t.addScene("Tell", [
    t.http("/0/{pilot}?seat={seat}&c={color}&ü {x}", { headers: { "X-Pilot": "{pilot}" } }),
    t.http("/1/", { method: "put", body: { who: "{pilot}", in: "{heat}: {pilots}" } }),
    t.http("/2/", typed("application/x-www-form-urlencoded", "who={pilot}")),
    t.http("/3/", typed("text/xml", "<a>{pilot}</a>")),
    {
      kind: "message",
      url: `osc://${t.udpAt}/a/{pilot}`,
      args: ["{pilot}", 1, { float: 1 }, true],
    },
    { kind: "message", url: `udp://${t.udpAt}`, body: "WIN {pilot}\n" },
  ]);
  await t.put("/race/cues/winner", { scene });
  const pilots = [{ callsign: "Ace" }, { callsign: NAME, color: "#ff8000" }];
  await t.report("heat", { name: "Final", pilots });
  await t.report("start");
  await t.clock.advance(2000);
  await t.report("winner", { seat: 1 });
  await eventually(async () => {
    await t.clock.advance(20);
    return t.requests.length === 4 && t.datagrams.length === 2;
  });
  const [get, json, form, xml] = [0, 1, 2, 3].map((index) =>
    t.requests.find(({ line }) => line.includes(` /${index}/`))!
  );
  const query = "seat=2&c=%23ff8000&%C3%BC%20{x}";
  assert.equal(get!.line, `GET /0/${encodeURIComponent(AS_TEXT)}?${query}`);
  assert.equal(decodeURIComponent(String(get!.headers["x-pilot"])), AS_TEXT);
  assert.deepEqual([json!.line, json!.headers["content-type"]], ["PUT /1/", "application/json"]);
  assert.deepEqual(JSON.parse(json!.body), { who: AS_TEXT, in: `Final: Ace, ${AS_TEXT}` });
  assert.deepEqual([...new URLSearchParams(form!.body)], [["who", AS_TEXT]]);
  assert.equal(xml!.body, "<a>a/b?c&#38;d=&#34;\\  X: {heat}&#60;é$&#38;</a>");
  const [osc, udp] = t.datagrams.toSorted((a, b) => a[0]! - b[0]!);
  assert.equal(`${udp}`, `WIN ${AS_TEXT}\n`);
  assert.deepEqual(fromBuffer(osc!), {
    oscType: "message",
    address: "/a/a_b_c_d_____X___heat_____",
    args: [
      { type: "string", value: AS_TEXT },
      { type: "integer", value: 1 },
      { type: "float", value: 1 },
      { type: "true", value: true },
    ],
  });

  await t.report("stop");
  await t.report("heat", { name: "..", pilots });
  assert.deepEqual(await t.outcomes("x", { actions: [t.http("/a/{heat}/b")] }), ["message_failed"]);
  assert.equal(t.requests.length, 4);
});

Deno.test("A message that fails is in the result, and neither delays nor stops a light", async () => {
  await using t = await messageRig();
  for (const playback of ["classic", "precise"]) {
    const lightTimes = async (...messages: object[]) => {
      const actions = [...messages, solid([1, 2, 3]), wait(200), ...messages, solid([4, 5, 6])];
      const scene = t.host.scenes.get(await t.addScene("Two looks", actions, { playback }));
      await t.clock.advance(1000);
      const [from, seen] = [t.clock.now(), t.seen().length];
      const result = await t.clock.runOrWait(t.host.show.run(scene, { source: "api" }).confirmed);
      return { result, times: t.seen().slice(seen).map(({ at }) => Math.round(at - from)) };
    };
    await lightTimes();
    const plain = await lightTimes();
    const { result, times } = await lightTimes(
      t.http("/hang", { timeout_ms: 250 }),
      t.http("/302"),
      t.http("/500"),
      t.http("/204"),
    );
    assert.deepEqual([times, times.length], [plain.times, 2], playback);
    const [hang, redirect, refused, taken] = result.actions;
    assert.match(hang?.reason ?? "", /^The message to http:.* failed: no answer in 250 ms$/);
    assert.match(redirect?.reason ?? "", /answered 302, and no redirect is followed/);
    assert.deepEqual([refused?.error, taken?.detail], ["message_failed", { status: 204 }]);
    assert.deepEqual([result.ok, result.actions.at(-1)?.ok], [false, true]);
    assert.equal(t.host.show.activity.list()[0]?.reason, hang?.reason);
  }
  assert.ok(t.requests.every(({ line }) => !line.includes("elsewhere")));
});

Deno.test("A message keeps its place in time, and a stop takes back one that is not yet due", async () => {
  await using t = await messageRig();
  for (const playback of ["classic", "precise"]) {
    const actions = [
      solid([1, 2, 3]),
      wait(500),
      t.http("/"),
      wait(500),
      t.http("/"),
      solid([9, 9, 9]),
    ];
    const scene = t.host.scenes.get(await t.addScene("Two", actions, { playback }));
    t.requests.length = 0;
    const run = t.host.show.run(scene, { source: "api" });
    await t.clock.advance(700);
    await eventually(() => t.requests.length === 1);
    await t.clock.run(run.stop());
    const { actions: results } = await t.clock.runOrWait(run.confirmed);
    assert.deepEqual([results[2]?.detail, results[4]?.error], [
      { status: 200 },
      "skipped: stopped",
    ]);
  }
});

Deno.test("The start's message goes with the green, and not if that is called off or hidden", async () => {
  for (const rest of [[solid([0, 255, 0])], []]) {
    for (const playback of ["classic", "precise"]) {
      await using t = await messageRig();
      const scene = await t.addScene("Go", [t.http("/go"), ...rest], { playback });
      await t.put("/race/cues/start", { scene });
      const outcomes: string[] = [];
      t.host.show.runs.progress.on(({ kind, status }) => {
        if (kind === "message" && status === "ok") outcomes.push(status);
      });
      for (const spoil of ["/race/false-start", "/safety-stop"]) {
        await t.stage(2000);
        await t.clock.advance(1500);
        await t.post(spoil);
        await t.clock.advance(2000);
        await t.post("/safety-stop", { on: false });
        await t.report("stop");
      }
      const startAt = await t.stage(2000);
      await t.clock.advance(2100);
      await eventually(() => outcomes.length > 0);
      if (rest.length > 0) t.assertShownAt("start", startAt);
      assert.equal(t.requests.length, 1, playback);
    }
  }
});

Deno.test("A look that the race shows in two parts sends its message once", async () => {
  await using t = await messageRig();
  await t.put("/race/cues/winner", { groups: [2] });
  await t.put("/race/cues/stop", {
    scene: await t.addScene("End", [solid([9, 0, 0]), t.http("/")]),
  });
  await t.report("start");
  await t.clock.advance(2000);
  for (const type of ["winner", "stop"]) await t.report(type, { seat: 0 });
  await t.clock.advance(10_000);
  await eventually(() =>
    t.host.show.activity.list().filter(({ subject }) => subject === "End").length === 2
  );
  assert.equal(t.requests.length, 1);
});

Deno.test("A countdown that begins afresh for a timer's action sends each message once", async () => {
  await using t = await messageRig();
  const scenes = [];
  for (const name of ["cue", "one", "two"]) {
    scenes.push(await t.addScene(name, [solid([9, 0, 0]), t.http(`/${name}`)]));
  }
  await t.put("/race/cues/staging", { scene: scenes.shift() });
  const lines = () => t.requests.map(({ line }) => line).sort();
  await t.outcomes("x", { actions: [t.http("/warm")] });
  for (const heat of [1, 2]) {
    await t.stage(8000);
    for (const scene of scenes) {
      await t.clock.advance(1500);
      await t.post("/race/plugin/scene", { scene, event: "raceStage" });
    }
    await t.clock.advance(8000);
    await t.report("stop");
    await t.clock.advance(5000);
    await t.outcomes("x", { actions: [t.http("/warm")] });
    await eventually(() => t.requests.length > 4 * heat);
    const each = ["cue", "one", "two"].flatMap((name) => Array(heat).fill(`GET /${name}`));
    assert.deepEqual(lines().filter((line) => line !== "GET /warm"), each);
  }
});

Deno.test("A safety stop that is held over a restart does not send its message again", async () => {
  await using t = await messageRig();
  await t.addScene("Safety stop", [solid([9, 0, 0]), t.http("/siren")]);
  await t.post("/safety-stop");
  await eventually(() => t.requests.length === 1);
  await t.restart();
  await t.clock.advance(2000);
  await t.post("/safety-stop", { on: false });
  await t.outcomes("x", { actions: [t.http("/after")] });
  assert.deepEqual(t.requests.map(({ line }) => line), ["GET /siren", "GET /after"]);
});

Deno.test("A password in the url is sent, also with a % that is no escape", async () => {
  await using t = await messageRig();
  const actions = ["me:50%", "me:a%40b"].map((login) => {
    const message = t.http("/");
    return { ...message, url: message.url.replace("//", `//${login}@`) };
  });
  assert.deepEqual(await t.outcomes("x", { actions }), ["ok", "ok"]);
  const logins = t.requests.map(({ headers }) => atob(headers.authorization!.slice(6)));
  assert.deepEqual(logins.sort(), ["me:50%", "me:a@b"]);
});

Deno.test("A flood of messages is cut, and says so", async () => {
  await using t = await messageRig();
  const actions = Array(20).fill({ kind: "message", url: `udp://${t.udpAt}`, body: "x" });
  const scene = t.host.scenes.get(await t.addScene("Flood", actions));
  await t.outcomes("flood", { actions: actions.slice(0, 1) });
  await t.clock.advance(1000);
  const results = [];
  for (let count = 0; count < 3; count++) {
    results.push(...(await t.host.show.run(scene, { source: "api" }).confirmed).actions);
  }
  assert.equal(results.filter(({ ok }) => ok).length, 50);
  assert.match(results.at(-1)?.reason ?? "", /more than 50 messages in a second/);
});

Deno.test("A restart does not wait for a receiver that hangs", async () => {
  await using t = await messageRig();
  const scene = t.host.scenes.get(
    await t.addScene("Hang", [t.http("/hang", { timeout_ms: 10_000 })]),
  );
  const run = t.host.show.run(scene, { source: "api" });
  await eventually(() => t.requests.length === 1);
  await t.restart();
  assert.match((await run.confirmed).actions[0]?.reason ?? "", /RaceLink is stopping/);
  await t.clock.advance(60_000);
});
