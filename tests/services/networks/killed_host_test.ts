import assert from "node:assert/strict";
import { systemClock } from "../../../services/base/clock.ts";
import { SimulatedTrack } from "../../../services/simulator/track.ts";
import { eventually } from "../../support/eventually.ts";
import { startHostProcess } from "../../support/host_process.ts";
import { needs } from "../../support/needs.ts";
import { gatewayOnPty } from "../../support/pty.ts";
import { CHANNEL_5, MIGRATE, target } from "./support.ts";

Deno.test(
  "A host on a pty that is killed in the middle of a channel change finishes it when started again",
  needs("socat"),
  async () => {
    await using cleanUp = new AsyncDisposableStack();
    const folder = await Deno.makeTempDir();
    cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
    const track = new SimulatedTrack({ clock: systemClock, replyDelayMs: [1, 5], airtime: false });
    cleanUp.defer(() => track.close());
    const gateway = track.addGateway({ overheadMs: 1 });
    const nodes = [track.addNode(), track.addNode()];
    const cable = await gatewayOnPty(gateway, `${folder}/gateway`);
    cleanUp.defer(() => cable.close());
    const args = ["--data-dir", `${folder}/data`, "--gateway", cable.name, "--no-upkeep"];

    const first = cleanUp.use(await startHostProcess(args));
    await first.api("discover", { newGroupName: "Gates" });
    await eventually(async () => (await first.api("task")).task.state === "done");
    await first.api(MIGRATE.slice(1), target(CHANNEL_5));
    await eventually(() => nodes[0]!.boots > 0);
    await first.stop("SIGKILL");

    const second = cleanUp.use(await startHostProcess(args));
    await eventually(
      async () => (await second.api("networks")).networks[0].channel_id === 5,
      30_000,
    );
    assert.deepEqual(gateway.storedRf, CHANNEL_5);
    assert.deepEqual(nodes.map(({ rf, group }) => [rf, group]), [[CHANNEL_5, 1], [CHANNEL_5, 1]]);
  },
);
