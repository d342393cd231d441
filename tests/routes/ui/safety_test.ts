import assert from "node:assert/strict";
import { ALL, BLUE, colours, play, solid } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

async function textOf(t: TestHost, path: string) {
  const page = await (await t.app.request(`/racelink${path}`)).text();
  return page.replace(/<.*?>/g, " ").replace(/\s+/g, " ");
}

async function press(t: TestHost, path: string) {
  assert.equal((await fetch(t.url(`/racelink/ui${path}`), { method: "POST" })).status, 204);
  await t.clock.advance(30_000);
}

Deno.test("The safety banner names a gate that was not reached, and offers both releases", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await t.post("/devices/update-meta", { macs: [t.track.nodes[1]!.mac], name: "Dive gate" });
  await play(t, [solid(ALL, BLUE)]);
  t.track.nodes[1]!.switchOff();
  await press(t, "/safety-stop");
  assert.match(await textOf(t, "/"), /is held\. No answer from Dive gate\..* Resume Release/);
  await press(t, "/safety-stop/resume");
  assert.deepEqual(colours(t)[0], BLUE);

  await press(t, "/safety-stop");
  const [safetyColour] = colours(t);
  assert.notDeepEqual(safetyColour, BLUE);
  await press(t, "/safety-stop/release");
  assert.deepEqual(colours(t)[0], safetyColour);
  assert.doesNotMatch(await textOf(t, "/"), /Safety stop is held/);
});

Deno.test("The pit wall and the Race page say why a start was missed", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await t.post("/race/start", { tones: 2, delayMs: 1000, randomMs: 0 });
  await t.clock.advance(1000);
  t.track.gateway().unplug();
  await t.clock.advance(5000);
  const { missedStart } = (await t.get("/race")).race;
  assert.match(missedStart, /gateway/i);
  for (const path of ["/", "/race"]) {
    const text = await textOf(t, path);
    assert.match(text, /Start missed/);
    assert.ok(text.includes(`No green was given. ${missedStart}`), path);
  }
});
