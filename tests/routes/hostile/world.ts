// The demo track with one record of every kind, which can be put back after each request.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { join } from "node:path";
import { ACCEPTANCE_RECORDS, WALK } from "../../../services/commissioning/records.ts";
import { isUnderWay } from "../../../services/race/race_state.ts";
import { sampleImage } from "../../../services/simulator/wled/sample_image.ts";
import { WIFI_LIGHT } from "../../../services/state/fleet_records.ts";
import type { Dump } from "../../../services/state/repository.ts";
import { yieldToEventLoop } from "../../support/fake_clock.ts";
import { testHost } from "../../support/test_host.ts";
import { fileForm } from "../../support/update_rig.ts";
import type { Json } from "./mutations.ts";

export type World = Awaited<ReturnType<typeof furnishedWorld>>;

export const PRESETS_FILE = '{"0":{},"1":{"n":"Red","seg":[{"fx":0}]},"2":{"playlist":{"ps":[1]}}}';
export const WIRING = "0;1;2;3;4;5;6:7;8;9;10;11;12;13";
const RECONNECT_MS = 3000;
const SCOPES = ["show", "host", "secret"] as const;
/** Written in the background, whatever becomes of a request. */
const JOURNALS = [
  "activity",
  "airtime_history",
  "looks",
  "last_lights",
  "start_block_rows",
  "race_under_way",
  "race_staging",
];

export async function furnishedWorld(folder: string) {
  await using parts = new AsyncDisposableStack();
  const web = parts.use(
    Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      () => new Response(null, { status: 404 }),
    ),
  );
  const udp = parts.adopt(createSocket("udp4"), (socket) => void socket.close());
  await once(udp.bind(0, "127.0.0.1"), "listening");
  const t = parts.use(await testHost({ simulate: true, dataDir: join(folder, "a", "data") }));
  const { repository, fleet, show, storage, updates } = t.host;
  // Deno lets SQLite run VACUUM INTO only with every permission, and these tests have few.
  repository.database.copyTo = (path) => {
    repository.database.pragma("wal_checkpoint(TRUNCATE)");
    Deno.copyFileSync(repository.database.path, path);
  };

  const { devices } = await t.get("/devices");
  const [{ key: scene }] = (await t.get("/scenes")).scenes;
  await t.post("/rl-presets", { label: "Sample", params: { mode: 0, color1: [1, 2, 3] } });
  await t.post("/race/heats", { name: "Heat", pilots: [{ callsign: "Moth" }] });
  await t.post("/timetable", { scene, time: "03:00" });
  await t.post("/shows", { name: "Other" });
  await t.post("/access/tokens", { name: "Script" });
  await t.post("/presets/upload", fileForm("presets.json", PRESETS_FILE));
  for (const library of ["scenes", "rl-presets"]) {
    await t.post(`/${library}`, { label: "Binned" });
    await t.request("DELETE", `/${library}/binned`);
  }
  await t.task("/status", {});
  const macOf = (type: number): string => devices.find((row: Json) => row.dev_type === type).addr;
  const [gate, lightAddr] = [macOf(12), macOf(WIFI_LIGHT)];
  await t.put(`/lights/${lightAddr}/clock`, { wiring: WIRING, port: udp.address().port });
  const bytes = (text: string) => new TextEncoder().encode(text);
  updates.backups.add(gate, "0.15.0", { cfg: bytes('{"id":{}}'), presets: bytes(PRESETS_FILE) });

  const walk = { stepBeganAt: 0, runId: null, stillLit: [], unconfirmed: [] };
  repository.put(WALK, { ...walk, step: "red", findings: { [gate]: { seen: {}, missedIn: [] } } });
  const signed = { finishedAt: 0, show: "Track", checkedBy: "", notes: "", isSimulated: true };
  repository.put(ACCEPTANCE_RECORDS, { ...signed, id: "record", lights: [] });

  const dump = (): Dump => Object.assign({}, ...SCOPES.map((scope) => repository.dump(scope)));
  const start = dump();
  const name = (collection: string) => collection.replace(/^\w+\W/, "");
  const records = (wanted: string): [string, Json][] =>
    Object.entries(dump()).find(([collection]) => name(collection) === wanted)?.[1] ?? [];
  const keyIn = (collection: string) => records(collection)[0]?.[0] ?? "none";
  const light = records("wled_devices")[0]![1];
  const upload = () =>
    (updates.uploads.list()[0] ?? updates.uploads.add("firmware", "node.bin", sampleImage())).id;
  const snapshot = () => (storage.snapshots.list()[0] ?? storage.shows.snapshot("manual", "")).id;

  /** What a path parameter may hold, by the words in front of it. The first match counts. */
  const parameters: [RegExp, () => string][] = [
    [/static\/$/, () => "logo.png"],
    [/settings\/$/, () => "access"],
    [/(commissioning|records)\/$/, () => "record"],
    [/test\/$/, () => "on"],
    [/options\/$/, () => "wled_fps"],
    [/groups\/[^/]+\/$/, () => "down"],
    [/groups\/$/, () => records("groups")[0]![1][2].uid],
    [/gateways\/$/, () => t.track.gateway().mac],
    [/lights\/$/, () => lightAddr],
    [/(devices?|nodes|set-up)\/$/, () => gate],
    [/networks\/$/, () => keyIn("networks")],
    [/(state\/backups|snapshots)\/$/, snapshot],
    [/backups\/$/, () => keyIn("node_backups")],
    [/uploads\/$/, upload],
    [/(updates\/presets|presets\/files)\/$/, () => keyIn("wled_preset_files")],
    [/presets\/(edit\/)?$/, () => "sample"],
    [/(scenes|pads)\/(edit\/)?$/, () => scene],
    [/cues\/$/, () => "start"],
    [/heats\/$/, () => keyIn("race_heats")],
    [/timetable\/$/, () => keyIn("timetable")],
    [/shows\/$/, () => keyIn("other_shows")],
    [/(tokens|access)\/$/, () => records("grants")[0]![1].grant.id],
  ];

  /** Takes real turns first, so that the clock stands still for a request that needs no time. */
  async function send(path: string, init?: RequestInit): Promise<Response> {
    let isSettled = false;
    const response = Promise.resolve(t.app.request(`http://127.0.0.1${path}`, init));
    response.finally(() => isSettled = true);
    for (let turn = 0; turn < 20 && !isSettled; turn++) await yieldToEventLoop();
    return await (isSettled ? response : t.clock.runOrWait(response));
  }

  async function reset() {
    if (fleet.tasks.isBusy) {
      await t.clock.advance(500);
      await send("/racelink/api/task/cancel", { method: "POST" });
      await t.clock.runOrWait(fleet.tasks.ended());
    }
    const { race } = t.host;
    if (isUnderWay(race.state) && race.state.source !== "rotorhazard") race.stop();
    show.runs.stop("stopped");
    const now = dump();
    repository.transact((transaction) => {
      for (const collection of new Set([...Object.keys(start), ...Object.keys(now)])) {
        const isSame = JSON.stringify(now[collection]) === JSON.stringify(start[collection]);
        if (isSame || [...JOURNALS, "update_uploads"].includes(name(collection))) continue;
        const table = (key: string) => ({ collection, keyOf: () => key });
        for (const [key] of now[collection] ?? []) transaction.delete(table(key), key);
        for (const [key, value] of start[collection] ?? []) transaction.put(table(key), value);
      }
    });
    const off = t.track.nodes.filter((node) => !node.isOn);
    if (t.track.gateway().isPluggedIn && off.length === 0) return;
    for (const node of off) node.switchOn();
    t.track.gateway().plugIn();
    await t.clock.advance(RECONNECT_MS);
  }

  const running = parts.move();
  return {
    t,
    gate,
    scene,
    startBlock: macOf(50),
    network: keyIn("networks"),
    presetsName: keyIn("wled_preset_files"),
    upload,
    send,
    reset,
    /** The only places that a request may make the host connect to or bind. */
    address(route: string, field: string): string | number {
      if (field === "address") return light.url;
      if (field.endsWith("_host")) return "127.0.0.1";
      if (field === "host_port" || /\/(osc|dmx)$/.test(route)) return 0;
      if (field.endsWith("port")) return udp.address().port;
      return `${route.endsWith("/mqtt") ? "mqtt" : "http"}://127.0.0.1:${web.addr.port}`;
    },
    /** Fills in a route's parameters, with what exists unless `choose` says otherwise. */
    path(route: string, choose = (valid: string) => valid): string {
      return route.replace(/:\w+(\{[^}]*\})?/g, (_all, _pattern, offset) => {
        const found = parameters.find(([before]) => before.test(route.slice(0, offset)));
        return choose(encodeURIComponent(found?.[1]() ?? "0"));
      });
    },
    /** Everything stored except the journals, as text by collection. */
    stored: (): Record<string, string> =>
      Object.fromEntries(
        Object.entries(dump())
          .filter(([collection]) => !JOURNALS.includes(name(collection)))
          .map(([collection, entries]) => [collection, JSON.stringify(entries)]),
      ),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
