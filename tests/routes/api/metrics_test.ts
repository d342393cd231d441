import assert from "node:assert/strict";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

const SAMPLE = /^(racelink_\w+(?:\{(?:\w+="(?:[^"\\\n]|\\["\\n])*",?)+\})?) (-?[\d.e-]+)$/;

Deno.test("Metrics follow packets, airtime, lateness and nodes, in the format of Prometheus", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const scrape = async () => {
    const { body, headers } = await t.request("GET", "/metrics");
    assert.match(headers.get("content-type")!, /^text\/plain; version=0\.0\.4/);
    const lines = (body as string).trimEnd().split("\n").filter((line) =>
      !/^# (HELP|TYPE) /.test(line)
    );
    return new Map(lines.map((line) => {
      const [, series, value] = SAMPLE.exec(line) ?? assert.fail(line);
      return [series!, Number(value)];
    }));
  };
  const network = `network="${DEFAULT_NETWORK_ID}"`;
  const { mac } = t.track.nodes[0]!;
  await t.post("/devices/update-meta", { macs: [mac], name: 'Gate "1" \\ north' });
  await t.task("/status", {});
  const before = await scrape();
  assert.equal(before.get('racelink_nodes{presence="online"}'), 2);
  const volts = before.get(
    `racelink_node_battery_volts{addr="${mac}",name="Gate \\"1\\" \\\\ north"}`,
  );
  assert.equal(volts, t.host.fleet.telemetry.of({ addr: mac }).voltageMv / 1000);

  const light = (brightness: number) => (
    { kind: "wled_control", target: { kind: "broadcast" }, params: { brightness } }
  );
  const actions = [light(9), { kind: "delay", duration_ms: 500 }, light(99)];
  await t.post("/scenes", { label: "Two", playback: "precise", actions });
  t.takeFrames();
  await t.post("/scenes/two/run");
  const after = await scrape();
  const growth = (series: string) => after.get(series)! - (before.get(series) ?? 0);
  assert.equal(growth(`racelink_packets_total{${network},outcome="sent"}`), t.frames.length);
  assert.ok(growth(`racelink_airtime_used_seconds{${network}}`) > 0.08);
  assert.equal(after.get(`racelink_airtime_limit_seconds{${network}}`), 36);
  assert.ok(growth("racelink_cue_lateness_seconds_count") >= 1);
  assert.equal(growth('racelink_commands_total{source="api",outcome="sent"}'), 1);

  t.host.radios.detach(DEFAULT_NETWORK_ID);
  await t.request("POST", "/scenes/two/run");
  const failed = await scrape();
  assert.ok(failed.get(`racelink_packets_total{${network},outcome="no_gateway"}`)! >= 1);
});
