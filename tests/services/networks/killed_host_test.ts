import assert from "node:assert/strict";
import { systemClock } from "../../../services/base/clock.ts";
import { SimulatedTrack } from "../../../services/simulator/track.ts";
import { eventually } from "../../support/eventually.ts";
import { startHostProcess } from "../../support/host_process.ts";
import { needs } from "../../support/needs.ts";
import { gatewayOnPty } from "../../support/pty.ts";
import { QUICK_AIR } from "../../support/quick_air.ts";
import { dataFolder } from "../storage/data_folder.ts";
import { CHANNEL_5, MIGRATE, target } from "./support.ts";

Deno.test(
  "A host on a pty that is killed in the middle of a channel change finishes it when started again",
  needs("socat"),
  async () => {
    await using cleanUp = new AsyncDisposableStack();
    const folder = cleanUp.use(dataFolder());
    const track = new SimulatedTrack({ clock: systemClock, ...QUICK_AIR });
    cleanUp.defer(() => track.close());
    const gateway = track.addGateway({ overheadMs: 1 });
    const nodes = [track.addNode({ group: 1 }), track.addNode({ group: 1 })];
    const devices = nodes.map(({ mac, type }) => ({ addr: mac, dev_type: type, groupId: 1 }));
    const groups = [{ name: "Unconfigured" }, { name: "Gates" }];
    folder.write("standalone_config.json", { options: { rl_state_v1: { devices, groups } } });
    const cable = await gatewayOnPty(gateway, folder.path("gateway"));
    cleanUp.defer(() => cable.close());
    const args = ["--data-dir", folder.dir, "--gateway", cable.name, "--no-upkeep"];

    const first = cleanUp.use(await startHostProcess(args));
    await eventually(async () => (await first.api("gateway")).gateway.ready);
    await first.api(MIGRATE.slice(1), target(CHANNEL_5));
    await eventually(() => nodes[0]!.boots > 0);
    await first.stop("SIGKILL");

    const second = cleanUp.use(await startHostProcess(args));
    await eventually(() => gateway.storedRf.freqHz === CHANNEL_5.freqHz, 30_000);
    await eventually(async () => (await second.api("networks")).networks[0].channel_id === 5);
    assert.deepEqual(nodes.map(({ rf, group }) => [rf, group]), [[CHANNEL_5, 1], [CHANNEL_5, 1]]);
  },
);
