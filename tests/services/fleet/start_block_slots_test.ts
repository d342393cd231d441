import assert from "node:assert/strict";
import { testHost } from "../../support/test_host.ts";

async function blockHost() {
  const t = await testHost({ nodes: [{ group: 1, type: 50 }] });
  const block = t.track.nodes[0]!;
  const pilots = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => ({ callsign: `P${n}`, channel: `R${n}` }));
  return Object.assign(t, {
    block,
    async set(key: string, value: number) {
      return (await t.task("/specials/config", { mac: block.mac, key: `startblock_${key}`, value }))
        .result;
    },
    heat: (name: string) => t.post("/race/events", { type: "heat", name, pilots }),
    async names() {
      await t.clock.advance(20_000);
      return block.display!.shown.map(({ name }) => name).join();
    },
  });
}

Deno.test("Changing a block's slots sends its names, also back to slots that it had before", async () => {
  await using t = await blockHost();
  await t.set("slots", 2);
  await t.heat("A");
  const seen = [await t.names()];
  for (const first of [7, 5, 7]) {
    await t.set("first_slot", first);
    seen.push(await t.names());
  }
  assert.deepEqual(seen, ["P1,P2", "P7,P8", "P5,P6", "P7,P8"]);
});

Deno.test("Slots that change while names are on their way end up right", async () => {
  await using t = await blockHost();
  await t.set("slots", 4);
  await t.heat("A");
  for (const first of [5, 3, 5]) await t.set("first_slot", first);
  assert.equal(await t.names(), "P5,P6,P7,P8");
});

Deno.test("More rows than stock firmware draws are warned of, but not on this project's", async () => {
  await using t = await blockHost();
  assert.equal((await t.set("slots", 4)).warning, undefined);
  assert.match((await t.set("slots", 6)).warning, /only 4 rows, so it will not show slots 5 to 6/);
  await t.heat("A");
  assert.equal(await t.names(), "P1,P2,P3,P4");
  assert.match(t.logLines.join(), /will not show slots 5 to 6/);
  const page = await fetch(t.url(`/racelink/devices/${t.block.mac}`));
  assert.match(await page.text(), /will not show slots 5 to 6/);
  t.block.buildId = 7;
  assert.equal((await t.set("slots", 8)).warning, undefined);
  assert.match((await t.set("first_slot", 7)).warning, /no slot after 8/);
});
