import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { channelsOf } from "../../../services/networks/channels.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import { rulesFor } from "../../../services/radio/sub_bands.ts";
import { DEFAULT_NETWORK_ID as ID } from "../../../services/state/fleet_records.ts";
import { defineSetting } from "../../../services/state/tables.ts";
import { ALL, colours, GREEN, play, solid } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const at = (megahertz: number, rest = {}) => ({
  ...DEFAULT_RF,
  freqHz: Math.round(megahertz * 1e6),
  ...rest,
});
const moveTo = (t: TestHost, rf: typeof DEFAULT_RF) =>
  t.task(`/networks/${ID}/migrate`, { target_rf_config: rfToJson(rf) });
const network = async (t: TestHost) => (await t.get("/networks")).networks[0];

Deno.test("Any frequency and bandwidth gets the strictest rules of the sub-bands that it touches", () => {
  for (
    const [rf, duty, warning] of [
      [at(864), 0.1],
      [at(865), 0.1],
      [at(867.7, { bwKhzX10: 2500 }), 1],
      [at(868), 1],
      [at(868.95), 0.1],
      [at(869.525), 10],
      [at(869.525, { bwKhzX10: 2500, txPowerDbm: 22 }), 10],
      [at(869.85), 1],
      [at(904.3, { bwKhzX10: 5000, txPowerDbm: 22 }), null],
      [at(867.7, { txPowerDbm: 22 }), 1, /22 dBm is above the 14 dBm/],
      [at(868.65, { bwKhzX10: 625 }), 0.1, /868.6 to 868.7 MHz, which is kept for alarms/],
      [at(869.525, { bwKhzX10: 5000 }), 1, /alarms/],
      [at(863), 0.1, /outside/],
      [at(880), 0.1, /outside/],
      [at(927.9, { bwKhzX10: 5000 }), 0.1, /outside/],
      [at(915), null, /too narrow/],
    ] as const
  ) {
    const { dutyPercent, warnings } = rulesFor(rf);
    assert.equal(dutyPercent, duty, JSON.stringify(rf));
    assert.match(warnings.join(), warning ?? /^$/, JSON.stringify(rf));
  }
});

Deno.test("The released channels keep their ids and frequencies, and only new ones fit in the US", () => {
  const table = (region: "EU868" | "US915") =>
    channelsOf(region).map(({ id, rf, dutyPercent }) =>
      `${id} ${rf.freqHz / 1e6} ${dutyPercent}${rulesFor(rf).warnings.length ? "!" : ""}`
    ).join(", ");
  assert.equal(
    table("EU868"),
    "1 867.7 1, 2 868.2 1, 3 868.7 0.1!, 4 869.2 0.1!, 5 869.7 1!, 6 869.525 10",
  );
  assert.match(table("US915"), /^1 904.3 null!, .*5 908.3 null!, 6 904.3 null, .*10 908.3 null$/);
});

Deno.test("A network's limit and warnings follow its channel, and a limit set by hand stays", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const { warnings } = await t.post(`/networks/${ID}/migrate`, {
    target_rf_config: rfToJson(at(868.95, { txPowerDbm: 22 })),
  });
  await t.clock.until(() => !t.host.fleet.tasks.isBusy);
  assert.match(warnings[0], /22 dBm/);
  assert.partialDeepStrictEqual(await network(t), {
    duty_percent: 0.1,
    max_power_dbm: 14,
    warnings,
  });
  assert.match(await (await fetch(t.url("/racelink/settings/networks"))).text(), /22 dBm is above/);

  await moveTo(t, DEFAULT_RF);
  await t.post("/airtime", { duty_percent: 1 });
  await moveTo(t, at(869.525));
  await t.restart();
  assert.partialDeepStrictEqual(await network(t), { duty_percent: 1, channel_id: 6 });
  assert.equal((await t.post("/airtime/reset")).limit_ms, 360_000);
  t.track.gateway().unplug();
  await t.clock.advance(1000);
  assert.equal((await network(t)).duty_percent, 10);
});

Deno.test("The US channels of 500 kHz light the gates and have no limit", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  assert.equal((await moveTo(t, channelsOf("US915")[5]!.rf)).state, "done");
  assert.ok((await play(t, [solid(ALL, GREEN)])).ok);
  assert.deepEqual(colours(t), [GREEN, GREEN]);
  assert.partialDeepStrictEqual(await network(t), { duty_percent: 100, channel_id: 6 });
  assert.equal((await t.get("/race")).airtime.heatsPerHour, null);
});

for (const [stored, kept] of [[1, 10], [2.5, 2.5]]) {
  Deno.test(`A limit of ${stored} % stored by the first release is ${kept} % after a move`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(1) });
    const { repository } = t.host;
    repository.put(defineSetting("host", "duty_limits", {}), { [ID]: stored });
    await t.restart();
    assert.equal((await network(t)).duty_percent, stored);
    await moveTo(t, at(869.525));
    assert.equal((await network(t)).duty_percent, kept);
  });
}

Deno.test("Airtime counts in the band where it was spent", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  t.host.radios.get(ID).budget.add(30_000);
  await moveTo(t, at(869.525));
  assert.ok((await t.get("/airtime")).used_ms < 2000);
  await t.restart();
  assert.equal((await moveTo(t, at(867.1))).state, "done");
  assert.ok((await t.get("/airtime")).used_ms > 30_000);
});
