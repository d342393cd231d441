import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { MAX_GROUP } from "../../protocol/constants.ts";
import { serve } from "../../routes/server.ts";
import { MAX_GRANTS } from "../../services/access/access.ts";
import { LIMITS } from "../../services/base/limits.ts";
import { MAX_NETWORKS } from "../../services/networks/network_records.ts";
import { MAX_IMAGE_BYTES } from "../../services/ota/image/esp_image.ts";
import { MAX_SEATS } from "../../services/race/events.ts";
import { MAX_HEATS } from "../../services/race/settings.ts";
import { MAX_ENTRIES } from "../../services/race/timetable_entry.ts";
import { ACTION_LIMITS } from "../../services/scenes/actions.ts";
import { DEVICES, newDevice } from "../../services/state/fleet_records.ts";
import { MAX_SAVED_SHOWS } from "../../services/storage/saved_shows.ts";
import { SNAPSHOTS_KEPT } from "../../services/storage/snapshots.ts";
import { MAX_WLED_FILE_BYTES } from "../../services/wled/wled_json.ts";
import { type TestHost, testHost } from "../support/test_host.ts";
import { fileForm } from "../support/update_rig.ts";

const MIB = 2 ** 20;
const many = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));
const stored = ({ host }: TestHost) =>
  JSON.stringify([host.repository.dump("show"), host.repository.dump("secret")]);

/** The refusal must name the limit and store nothing. */
async function assertRefused(t: TestHost, path: string, body: unknown, limit: number | string) {
  const before = stored(t);
  const { status, body: answer } = await t.request("POST", path, body);
  assert.ok(status >= 400 && status < 500, `${path} answered ${status}`);
  assert.match(answer.error, new RegExp(`\\b${limit}\\b`));
  assert.equal(stored(t), before);
}

Deno.test("An oversized body is refused before it has all been sent", async () => {
  await using t = await testHost();
  // The test host's own server reads each body whole, to hold its clock.
  const server = await serve(t.host, { hostname: "127.0.0.1", port: 0 });
  await using _ = { [Symbol.asyncDispose]: () => server.close() };
  const cases = [
    ["/api/scenes", LIMITS.jsonBodyBytes],
    ["/ui/groups", LIMITS.jsonBodyBytes],
    ["/api/restore", LIMITS.uploadBytes],
    ["/api/fw/upload", LIMITS.uploadBytes],
    ["/ui/restore", LIMITS.uploadBytes],
  ] as const;
  for (const [path, limit] of cases) {
    for (const isChunked of [false, true]) {
      const sending = request(`http://127.0.0.1:${server.port}/racelink${path}`, {
        method: "POST",
        agent: false,
        headers: {
          ...limit === LIMITS.uploadBytes && { "content-type": "multipart/form-data; boundary=b" },
          ...!isChunked && { "content-length": limit + 1 },
        },
      });
      // The host may hang up on the rest of the body.
      sending.on("error", () => {});
      sending.write(new Uint8Array(isChunked ? limit + 1 : 1));
      const [response] = await once(sending, "response");
      const { error } = await json(response) as { error: string };
      sending.destroy();
      assert.deepEqual(
        [path, response.statusCode, error],
        [path, 413, `The body is larger than ${limit / MIB} MiB`],
      );
    }
  }
});

Deno.test("Each size is accepted at its limit and refused just past it", async (test) => {
  await using t = await testHost();
  const scene = (...actions: unknown[]) => ({ label: "Scene", actions });
  const look = { kind: "wled_preset", target: { kind: "broadcast" }, params: { presetId: 1 } };
  const cascade = (target: object, actions: object[]) =>
    scene({ kind: "offset_group", target, offset: { mode: "none" }, actions });
  const nested = (depth: number): object => depth === 1 ? {} : { a: nested(depth - 1) };
  const text = (length: number) => "n".repeat(length);
  const cases: [string, string, number, (size: number) => unknown][] = [
    ["JSON depth", "/groups/create", LIMITS.jsonDepth, (n) => ({ name: "A", ...nested(n) })],
    ["group name", "/groups/create", LIMITS.nameLength, (n) => ({ name: text(n) })],
    ["scene label", "/scenes", LIMITS.nameLength, (n) => ({ label: text(n) })],
    ["preset label", "/rl-presets", LIMITS.nameLength, (n) => ({ label: text(n) })],
    ["show name", "/shows", LIMITS.nameLength, (n) => ({ name: text(n) })],
    ["callsign", "/race/heats", 64, (n) => ({ pilots: [{ callsign: text(n) }] })],
    ["pilots", "/race/heats", MAX_SEATS, (n) => ({ pilots: many(n, () => ({})) })],
    ["addresses", "/status", LIMITS.devices, (n) => ({ macs: many(n, () => "ABCDEF") })],
    ["actions", "/scenes", ACTION_LIMITS.actions, (n) => scene(...many(n, () => look))],
    ["delay", "/scenes", ACTION_LIMITS.delayMs, (n) => scene({ kind: "delay", duration_ms: n })],
    [
      "actions in a cascade",
      "/scenes",
      ACTION_LIMITS.children,
      (n) => cascade(look.target, many(n, () => look)),
    ],
    [
      "groups in a cascade",
      "/scenes",
      ACTION_LIMITS.containerGroups,
      (n) => cascade({ kind: "groups", value: many(n, (id) => id) }, [look]),
    ],
    [
      "params",
      "/scenes",
      ACTION_LIMITS.paramsBytes,
      (n) => scene({ ...look, params: { a: text(n - '{"a":""}'.length) } }),
    ],
  ];
  for (const [name, path, limit, body] of cases) {
    await test.step(name, async () => {
      await assertRefused(t, path, body(limit + 1), limit);
      await t.post(path, body(limit));
    });
  }
});

Deno.test("A file that is too large for a node is refused", async () => {
  await using t = await testHost();
  const file = (size: number, kind?: string) => fileForm("file", " ".repeat(size + 1), kind);
  await assertRefused(t, "/fw/upload", file(MAX_IMAGE_BYTES, "firmware"), "8 MB");
  await assertRefused(t, "/fw/upload", file(MAX_WLED_FILE_BYTES, "cfg"), "1 MB");
  await assertRefused(t, "/presets/upload", file(MAX_WLED_FILE_BYTES), "1 MB");
});

Deno.test("Each list fills to its limit and then refuses one more", async (test) => {
  await using t = await testHost();
  // Thousands of commits would otherwise each wait for the disk.
  t.host.repository.database.pragma("synchronous = OFF");
  const named = (index: number) => ({ name: `Item ${index}`, label: `Item ${index}` });
  const presets = (index: number, kind?: string) =>
    fileForm("presets.json", `{"1":{"n":"${index}"}}`, kind);
  /** Path, limit, how many a new host has, and the body that adds one. */
  const cases: [string, number, number, (index: number) => unknown][] = [
    ["/state/backups", SNAPSHOTS_KEPT.manual, 0, named],
    ["/shows", MAX_SAVED_SHOWS, 1, named],
    ["/groups/create", MAX_GROUP, 0, named],
    ["/scenes", LIMITS.scenes, 0, named],
    ["/rl-presets", LIMITS.presets, 0, named],
    ["/access/tokens", MAX_GRANTS, 0, named],
    ["/race/heats", MAX_HEATS, 0, () => ({ pilots: [] })],
    ["/timetable", MAX_ENTRIES, 0, () => ({ scene: "item_0", time: "03:00" })],
    ["/presets/upload", 100, 0, presets],
    ["/fw/upload", 50, 0, (index) => presets(index, "presets")],
  ];
  for (const [path, limit, initial, body] of cases) {
    await test.step(path, async () => {
      for (let index = initial; index < limit; index++) {
        const made = body(index);
        const response = await t.app.request(`http://127.0.0.1/racelink/api${path}`, {
          method: "POST",
          body: made instanceof FormData ? made : JSON.stringify(made),
        });
        assert.equal(response.status, 200, await response.text());
      }
      await assertRefused(t, path, body(limit), limit);
    });
  }
  await test.step("nor can a copy or an import get past it", async () => {
    await assertRefused(t, "/scenes/item_0/duplicate", {}, LIMITS.scenes);
    await assertRefused(t, "/scenes/import", await t.get("/scenes/item_0/export"), LIMITS.scenes);
    await assertRefused(t, "/rl-presets/item_0/duplicate", {}, LIMITS.presets);
    await assertRefused(t, "/discover", { newGroupName: "One more" }, MAX_GROUP);
  });
});

Deno.test("No more networks are added than the limit", async () => {
  await using t = await testHost();
  await using nodes = createSocket("udp4");
  await once(nodes.bind(0, "127.0.0.1"), "listening");
  const network = (index: number) => (
    { name: `Net ${index}`, kind: "ethernet", node_port: nodes.address().port }
  );
  const { networks } = await t.get("/networks");
  for (let index = networks.length; index < MAX_NETWORKS; index++) {
    await t.post("/networks", network(index));
  }
  await assertRefused(t, "/networks", network(MAX_NETWORKS), MAX_NETWORKS);
});

const macs = (count: number) => many(count, (index) => `A0B0C0${100_000 + index}`);

Deno.test("A full fleet takes no further device, and the log says why", async () => {
  await using t = await testHost({ nodes: [{ group: 0 }], known: false });
  t.host.repository.transact((transaction) => {
    for (const addr of macs(LIMITS.devices)) {
      transaction.put(DEVICES, newDevice({ addr, type: 12 }));
    }
  });
  await t.task("/discover", {});
  assert.equal((await t.get("/devices")).devices.length, LIMITS.devices);
  assert.match(t.logLines.join("\n"), new RegExp(`the limit is ${LIMITS.devices} devices`));
});

Deno.test("A spreadsheet with more rows than a fleet has devices is refused", async () => {
  await using t = await testHost();
  const send = async (rows: number) => {
    const lines = ["address,name", ...macs(rows).map((mac) => `${mac},Gate`)];
    const body = fileForm("fleet.csv", lines.join("\n"));
    const response = await fetch(t.url("/racelink/devices.csv"), { method: "POST", body });
    return `${response.status} ${await response.text()}`;
  };
  assert.equal(await send(LIMITS.devices), "204 ");
  assert.match(await send(LIMITS.devices + 1), new RegExp(`^413 .*${LIMITS.devices} rows`));
});

Deno.test("One scene too many is refused, and the others go on", async () => {
  await using t = await testHost();
  const body = { actions: [{ kind: "delay", duration_ms: 60_000 }], wait: false };
  for (let run = 0; run < LIMITS.runningScenes; run++) await t.post(`/scenes/s${run}/run`, body);
  await assertRefused(t, "/scenes/another/run", body, LIMITS.runningScenes);
  assert.equal((await t.get("/show")).running.length, LIMITS.runningScenes);
});

Deno.test("One event stream too many is refused until another closes", async () => {
  await using t = await testHost();
  const open = () => t.app.request("http://127.0.0.1/racelink/api/events");
  const streams = await Promise.all(many(LIMITS.liveClients, open));
  const refused = await open();
  assert.equal(refused.status, 429);
  assert.match((await refused.json()).error, new RegExp(`${LIMITS.liveClients}`));
  await streams.pop()!.body!.cancel();
  streams.push(await open());
  assert.deepEqual(new Set(streams.map(({ status }) => status)), new Set([200]));
  await Promise.all(streams.map(({ body }) => body!.cancel()));
});

Deno.test("One live page too many is told to try again later", async () => {
  await using t = await testHost();
  const open = () => new WebSocket(t.url("/racelink/live").replace("http", "ws"));
  const pages = many(LIMITS.liveClients, open);
  await Promise.all(pages.map((page) => once(page, "open")));
  const [{ code }] = await once(open(), "close");
  assert.equal(code, 1013);
  assert.ok(pages.every(({ readyState }) => readyState === WebSocket.OPEN));
  await Promise.all(pages.map((page) => (page.close(), once(page, "close"))));
});
