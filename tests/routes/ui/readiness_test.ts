import assert from "node:assert/strict";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

type Rig = Awaited<ReturnType<typeof testHost>>;

async function readinessLine(t: Rig) {
  const page = await (await t.app.request("/racelink/")).text();
  return /id="readiness".*?<\/button>/s.exec(page)![0].replace(/<.*?>|\s+/g, " ");
}

async function cure(t: Rig, check: string) {
  assert.equal((await fetch(t.url(`/racelink/ui/check/${check}`), { method: "POST" })).status, 204);
  await t.taskEnd();
}

Deno.test("The wall says ready only once every gate is heard, measured and prepared", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  assert.match(await readinessLine(t), /Check before racing.*not heard yet/);
  await t.task("/groups/force");
  assert.match(await readinessLine(t), /3 batteries not measured/);
  await cure(t, "batteries");
  assert.match(await readinessLine(t), /Check before racing +3 gates not prepared for racing/);
  await cure(t, "fade");
  assert.match(await readinessLine(t), /Ready to race/);

  t.track.nodes[1]!.switchOff();
  await cure(t, "all");
  assert.match(await readinessLine(t), /Not ready +1 gate missing/);
  t.track.nodes[1]!.switchOn();
  await t.clock.advance(10_000);
  await cure(t, "gates");
  assert.match(await readinessLine(t), /Ready to race/);

  t.host.radios.setDutyLimit(t.host.radios.airtime()[0]!.networkId, 0.01);
  assert.match(await readinessLine(t), /Not ready +airtime at \d+ %/);
});
