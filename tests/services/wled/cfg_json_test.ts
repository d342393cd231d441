import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { compareConfig, mergeConfig, readConfig } from "../../../services/wled/cfg_json.ts";

const node = (n: number, shared: number) => ({
  id: { name: `Gate ${n}`, mdns: `gate-${n}`, inv: `Light ${shared}` },
  nw: { ins: [{ ssid: `Pit ${n}`, ip: [10, 0, n, 9], gw: [10, 0, n, 1], sn: [255, n] }] },
  hw: {
    led: { total: n, maxpwr: n, fps: shared, ins: [{ len: n, pin: [n] }] },
    btn: { ins: [{ pin: [n] }] },
  },
  if: { mqtt: { cid: `c${n}`, topics: { device: `d${n}`, group: `g${shared}` } } },
  ota: { lock: n === 1 },
  um: { RaceLink: { master: n }, Battery: { pin: n, interval: shared } },
});

Deno.test("A fleet's settings reach a node without its name, address, pins and pairing", () => {
  assert.deepEqual(mergeConfig(node(1, 100), node(2, 200)), node(1, 200));
});

Deno.test("A node gains none of the source's own values where it has none itself", () => {
  const merged = JSON.stringify(mergeConfig({ def: { bri: 9 } }, node(7, 200)));
  assert.doesNotMatch(merged, /7/);
  assert.match(merged, /"bri":9/);
});

Deno.test("A plain value in place of a section cannot wipe a node's pins", () => {
  assert.deepEqual(mergeConfig(node(1, 100), { hw: null, id: [], um: 0 }), node(1, 100));
});

Deno.test("Reading back tells the settings a node took from those it ignored", () => {
  const before = { def: { bri: 1, ps: 1 }, ap: { chan: 1 } };
  const sent = { def: { bri: 2, ps: 2 }, ap: { chan: 1, psk: "never shown" } };
  const after = { def: { bri: 2, ps: 1 }, ap: { chan: 1 } };
  assert.deepEqual(compareConfig({ before, sent, after }), {
    taken: ["def.bri"],
    ignored: ["def.ps"],
  });
});

Deno.test("A presets file, or any other JSON, is not taken for settings", () => {
  assert.throws(() => readConfig(Buffer.from('{"0":{}}')), /is a presets file/);
  assert.throws(() => readConfig(Buffer.from("{}")), /holds no WLED settings/);
});

Deno.test("A node on this project's firmware keeps its own usermod settings too", () => {
  const settings = (factor: number) => ({ um: { RaceLinkNode: { "battery-factor": factor } } });
  assert.deepEqual(mergeConfig(settings(11.2), settings(2)), settings(11.2));
});
