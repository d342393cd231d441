import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import type { NodeReport } from "../../services/ota/run/run_record.ts";
import { nmcliProgram } from "../../services/ota/wifi/nmcli.ts";
import {
  sampleImage,
  type SampleImageOptions,
} from "../../services/simulator/wled/sample_image.ts";
import { SimulatedWifi } from "../../services/simulator/wled/simulated_wifi.ts";
import type { FakeClock } from "./fake_clock.ts";
import { nodesInGroups, testHost, type TestHostOptions } from "./test_host.ts";

const STAND_IN = fileURLToPath(new URL("nmcli_stand_in.ts", import.meta.url));
const STEP_MS = 100;
const LIMIT_MS = 1_200_000;

export function fileForm(name: string, content: string | Uint8Array, kind?: string) {
  const form = new FormData();
  if (kind) form.set("kind", kind);
  form.set("file", new File([content as BlobPart], name));
  return form;
}

/** Lets fake time pass in steps small enough for loopback requests to keep up. */
export async function stepUntil(
  clock: FakeClock,
  condition: () => unknown,
  hold?: () => Promise<unknown> | undefined,
) {
  const end = clock.now() + LIMIT_MS;
  while (!condition()) {
    assert.ok(clock.now() < end, `Still waiting for ${condition}`);
    await hold?.();
    await clock.advance(STEP_MS);
  }
}

/** A test host whose nodes have web servers, and whose WiFi outlives a restart of the host. */
export async function updateRig(
  count = 1,
  { childProcess = false, ...options }: TestHostOptions & { childProcess?: boolean } = {},
) {
  let wifi!: SimulatedWifi;
  let pendingProcess: Promise<unknown> | undefined;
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
      get baseUrl() {
        return wifi.baseUrl;
      },
      nmcli(args) {
        nmcliCalls.push([...args]);
        return pendingProcess = (program ?? wifi.nmcli)(args);
      },
    },
    ...options,
  });
  const { nodes } = t.track;
  const requests: string[] = [];
  wifi.requests.on(({ mac, line }) =>
    requests.push(`${nodes.findIndex((node) => node.mac === mac)} ${line}`)
  );
  const until = (condition: () => unknown) => stepUntil(t.clock, condition, () => pendingProcess);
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
    untilStage: (stage: string) => until(() => t.host.fleet.tasks.latest?.meta.stage === stage),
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
      await bridge?.shutdown();
      await t[Symbol.asyncDispose]();
    },
  };
}
