import assert from "node:assert/strict";
import { join } from "node:path";
import { launch, ROOT, runToEnd } from "../../support/host_process.ts";
import { dataFolder } from "../storage/data_folder.ts";

const BRIDGE = join(ROOT, "services/matter/bridge");
const LIMIT_S = 300;
const MAX_HEAP_MB = 768;
const LOOPBACK_ONLY = [
  ...["unshare", "--net", ...Deno.uid() === 0 ? [] : ["--map-root-user"], "sh", "-ec"],
  'PATH="$PATH:/usr/sbin"; ip link set lo up multicast on; ip route add 224.0.0.0/4 dev lo; exec "$@"',
  "sh",
];

const run = (command: string[], cwd = ROOT) => runToEnd([], { command, cwd });

const trial = await run([...LOOPBACK_ONLY, "true"])
  .catch((error) => ({ code: 1, stderr: String(error) }));
if (trial.code !== 0) {
  console.log(
    "Matter is not commissioned here, because no network namespace can be made (it takes Linux, " +
      `util-linux and iproute2): ${trial.stderr.trim()}`,
  );
}

Deno.test(
  "A Matter controller pairs with the bridge and lights a gate, through crashes and a reset",
  { ignore: trial.code !== 0 },
  async () => {
    using folder = dataFolder();
    const install = await run([Deno.execPath(), "install", "--quiet", "--frozen"], BRIDGE);
    assert.equal(install.code, 0, install.stderr);
    const { child, ended } = launch([], {
      command: [
        // `timeout` leads a process group, and ends all of it: the scenario, its host and the bridge.
        ...["timeout", "--signal=KILL", String(LIMIT_S), ...LOOPBACK_ONLY],
        ...[Deno.execPath(), "run", "-A", "--cached-only", "--config", join(BRIDGE, "deno.json")],
        `--v8-flags=--max-old-space-size=${MAX_HEAP_MB}`,
        join(ROOT, "tests/services/matter/namespace/scenario.ts"),
        folder.dir,
      ],
    });
    const { code, stdout, stderr } = await ended;
    // A scenario that failed has left its host running.
    await Promise.try(() => Deno.kill(-child.pid!, "SIGKILL")).catch(() => {});
    assert.equal(code, 0, `${stdout}\n${stderr}`);
    assert.match(stdout, /reset\n$/);
  },
);

Deno.test("The bridge has a lock file of its own, which names no registry", () => {
  const lock = Deno.readTextFileSync(join(BRIDGE, "deno.lock"));
  assert.match(lock, /@matter\/main/);
  assert.doesNotMatch(lock, /https?:/);
  assert.doesNotMatch(Deno.readTextFileSync(join(ROOT, "deno.lock")), /@matter\//);
});
