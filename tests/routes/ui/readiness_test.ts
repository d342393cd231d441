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

Deno.test("A latch, a dim track, a lost timer and a task each keep it from ready, with a cure", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await t.task("/status");
  await t.task("/devices/prepare");
  const press = (path: string) => fetch(t.url(`/racelink/ui${path}`), { method: "POST" });
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const cases: [string, RegExp, () => Promise<unknown>, () => Promise<unknown>][] = [
    ["blackout", /blackout is on/, () => t.post("/blackout"), () => press("/blackout/release")],
    [
      "safety_stop",
      /safety stop is held/,
      () => press("/safety-stop"),
      () => press("/safety-stop/release"),
    ],
    [
      "brightness",
      /brightness is at 9 %/,
      () => t.post("/brightness", { value: 24 }),
      () => press("/check/brightness"),
    ],
    [
      "timer",
      /no contact with the timer/,
      () => t.put("/race/settings", { url: `127.0.0.1:${silent.addr.port}` }),
      () => t.put("/race/settings", { url: "" }),
    ],
    ["task", /discovery is running/, () => t.post("/discover"), () => cure(t, "task")],
  ];
  for (const [check, words, cause, remedy] of cases) {
    await cause();
    await t.clock.advance(100);
    const { ready, checks } = await t.get("/readiness");
    const failing = checks.filter(({ state }: { state: string }) => state === "bad");
    assert.deepEqual([ready, failing.length, failing[0].check], [false, 1, check]);
    assert.match(await readinessLine(t), new RegExp(`Not ready +${words.source}`));
    await remedy();
    await t.clock.advance(3000);
    assert.equal((await t.get("/readiness")).ready, true, check);
    assert.match(await readinessLine(t), /Ready to race/);
  }
});
