import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import { rfToJson } from "../../services/networks/rf_json.ts";
import vectors from "../fixtures/scenes.json" with { type: "json" };
import { eventually } from "../support/eventually.ts";
import { COMPILER, GATEWAY } from "./bench.ts";
import { FLEET, ptyShow } from "./pty_show.ts";

const GATE = "A0B0C0110001";
const OTHER_GATE = "A0B0C0110004";
const BLOCK = "A0B0C0550001";

Deno.test("The host looks after a fleet of native nodes", COMPILER, async (t) => {
  await using show = await ptyShow(
    FLEET.filter(({ mac }) => [GATE, OTHER_GATE, BLOCK].includes(mac)),
  );
  const { api, bench, post, runTask, untilAll } = show;
  const runScene = async (wanted: string) => {
    const { scene } = await post(
      "scenes",
      vectors.scenes.find(({ name }) => name === wanted)?.input,
    );
    await post(`scenes/${scene.key}/run`);
  };

  await t.step("It puts pilots on a start block", async () => {
    await runScene("start_blocks_pilots_by_device");
    // Skips the e-paper's rest between redraws.
    const { page } = await bench.show(BLOCK, "run 11500");
    assert.deepEqual(page.map(({ name }) => name.text), ["ACE", "", "", "BEE-2"]);
  });

  await t.step("It gives a rebooted node its group and look back", async () => {
    await runScene("all_red");
    await bench.do(`on ${GATE}`);
    await untilAll(({ lights }) =>
      lights.brightness === 255 && `${lights.segment.color1}` === "255,0,0"
    );
    const { group, boots } = await bench.show(GATE);
    assert.deepEqual([group, boots], [1, 2]);
  });

  await t.step("It blacks out with a hard cut, also a node that then reboots", async () => {
    await post("blackout", { on: true });
    await untilAll(({ lights, cut }) => lights.brightness === 0 && cut);
    assert.equal((await bench.show(GATE, `on ${GATE}`)).lights.brightness, 128);
    await untilAll(({ lights }) => lights.brightness === 0);
  });

  await t.step("It reads a node's build id", async () => {
    await eventually(async () => {
      return (await api("specials/get", { mac: GATE, key: "build_id" })).value === "0a1b2c3d";
    });
    assert.equal((await api(`devices/${GATE}`)).device.build_id, "0a1b2c3d");
  });

  await t.step("It moves the fleet to another channel, and no node is left on trial", async () => {
    await post("blackout", { on: false });
    const freqHz = 868_200_000;
    const { default_network_id: id } = await api("networks");
    await runTask(`networks/${id}/migrate`, {
      target_rf_config: rfToJson({ ...DEFAULT_RF, freqHz }),
    });
    await untilAll((node) => node.freqHz === freqHz && !node.onTrial && node.master !== undefined);
    assert.equal((await bench.show(GATEWAY)).freqHz, freqHz);
  });
});
