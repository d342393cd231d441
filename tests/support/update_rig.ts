import assert from "node:assert/strict";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { fileURLToPath } from "node:url";
import type { NodeReport } from "../../services/ota/run/run_record.ts";
import type { RunNetsh } from "../../services/ota/wifi/netsh.ts";
import { nmcliProgram } from "../../services/ota/wifi/nmcli.ts";
import {
  sampleImage,
  type SampleImageOptions,
} from "../../services/simulator/wled/sample_image.ts";
import { SimulatedWifi } from "../../services/simulator/wled/simulated_wifi.ts";
import { yieldToEventLoop } from "./fake_clock.ts";
import { nodesInGroups, testHost, type TestHostOptions } from "./test_host.ts";

const STAND_IN = fileURLToPath(new URL("nmcli_stand_in.ts", import.meta.url));
const REQUESTS = "http.client.request.created";
const STEP_MS = 100;
const LIMIT_MS = 3_600_000;

export function fileForm(name: string, content: string | Uint8Array, kind?: string) {
  const form = new FormData();
  if (kind) form.set("kind", kind);
  form.set("file", new File([content as BlobPart], name));
  return form;
}

/** A test host whose nodes have web servers, and whose WiFi outlives a restart of the host. */
export async function updateRig(
  count = 1,
  { childProcess = false, netsh, ...options }: TestHostOptions & {
    childProcess?: boolean;
    netsh?: RunNetsh;
  } = {},
) {
  let wifi!: SimulatedWifi;
  /** Fake time stands still during real I/O, so a slow machine changes nothing. */
  const inFlight: Promise<unknown>[] = [];
  const onRequest = (message: unknown) => {
    const { request } = message as { request: ClientRequest };
    // Flashing takes fake time.
    if (request.path !== "/update") inFlight.push(new Promise((done) => request.on("close", done)));
  };
  subscribe(REQUESTS, onRequest);
  const nmcliCalls: string[][] = [];
  const bridge = childProcess
    ? Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
      const { args, locale } = await request.json();
      assert.equal(locale, "C");
      return Response.json(wifi.manager.run(args));
    })
    : undefined;
  const program = bridge && nmcliProgram([
    Deno.execPath(),
    ...["run", "--no-config", "-A", STAND_IN, `http://127.0.0.1:${bridge.addr.port}`],
  ]);
  const t = await testHost({
    nodes: nodesInGroups(count),
    prepare: async (track) => wifi = await SimulatedWifi.start(track.clock, () => track.nodes),
    updateEnvironment: {
      canaryWatchS: 4,
      netsh,
      get baseUrl() {
        return wifi.baseUrl;
      },
      nmcli(args) {
        nmcliCalls.push([...args]);
        const result = (program ?? wifi.nmcli)(args);
        inFlight.push(result);
        return result;
      },
    },
    ...options,
  });
  const { nodes } = t.track;
  const requests: string[] = [];
  wifi.requests.on(({ mac, line }) =>
    requests.push(`${nodes.findIndex((node) => node.mac === mac)} ${line}`)
  );
  const until = async (condition: () => unknown) => {
    const end = t.clock.now() + LIMIT_MS;
    while (!condition()) {
      assert.ok(t.clock.now() < end, `Still waiting for ${condition}`);
      if (inFlight.length > 0) await Promise.all(inFlight.splice(0)).then(yieldToEventLoop);
      else await t.clock.advance(STEP_MS);
    }
  };
  const upload = async (image: SampleImageOptions = {}): Promise<string> =>
    (await t.post("/fw/upload", fileForm("node-ota.bin", sampleImage(image), "firmware"))).file.id;
  const start = async (body: object = {}) =>
    t.post("/fw/start", { macs: nodes.map(({ mac }) => mac), fwId: await upload(), ...body });
  const finish = async () => {
    await until(() => !t.host.fleet.tasks.isBusy);
    const task = await t.taskEnd();
    const devices: NodeReport[] = task.result.devices;
    return { task, devices, first: devices[0]!, outcomes: devices.map(({ outcome }) => outcome) };
  };

  return {
    t,
    wifi,
    nodes,
    /** Each as "<index of the node> <method> <path>". */
    requests,
    nmcliCalls,
    until,
    upload,
    start,
    finish,
    wled: (index = 0) => wifi.wled(nodes[index]!),
    untilStep: (step: string) => until(() => t.host.fleet.tasks.latest?.meta.stage === step),
    async update(body?: object) {
      await start(body);
      return await finish();
    },
    /** What must hold however a run ended. */
    assertTidy() {
      assert.deepEqual(nodes.filter((node) => node.isAccessPointOpen).map(({ mac }) => mac), []);
      assert.deepEqual(wifi.manager.profiles, [wifi.manager.home]);
      assert.equal(wifi.manager.active, wifi.manager.home);
    },
    async [Symbol.asyncDispose]() {
      await using _ = { [Symbol.asyncDispose]: () => wifi.close() };
      unsubscribe(REQUESTS, onRequest);
      await bridge?.shutdown();
      await t[Symbol.asyncDispose]();
    },
  };
}
