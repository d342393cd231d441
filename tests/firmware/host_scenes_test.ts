// This takes as long as the scenes do on air.
import assert from "node:assert/strict";
import { decodeRadioFrame } from "../../protocol/air.ts";
import { frameAirtimeMs } from "../../protocol/airtime.ts";
import { fromHex } from "../../protocol/bytes.ts";
import * as model from "../../protocol/node_lights.ts";
import { addresses } from "../../protocol/requests.ts";
import vectors from "../fixtures/scenes.json" with { type: "json" };
import { asShown, COMPILER } from "./bench.ts";
import { FLEET, ptyShow } from "./pty_show.ts";

/** A USB frame or a radio frame as `type receiver body`, without the time stamp of a SYNC. */
function comparable(type: string, receiver: string, body: string) {
  return `${type} ${receiver} ${type === "06" ? body.slice(6) : body}`.toUpperCase();
}

/** Streams are cut up on air, and the gateway sends ticks of its own. */
function withoutStreamsAndTicks(frames: string[]) {
  return frames.filter((frame) => !/^07 |^06 \w+ ..$/.test(frame));
}

/** Gives the names of the scenes that the host refused. */
async function play(scenes: typeof vectors.scenes) {
  // Without upkeep, nothing but the scenes is on air.
  await using show = await ptyShow(FLEET, ["--no-upkeep"]);
  const { api, look } = show;
  const twins = (await look()).map(({ lights, group }, index) => ({
    address: FLEET[index]!.mac.slice(6),
    groupId: group,
    lights: model.bootLights({ bootColor: lights.segment.color1 }),
  }));
  const refused: string[] = [];
  for (const { name, input, frames, result } of scenes) {
    const { scene } = await api("scenes", input);
    if (!scene) {
      refused.push(name);
      continue;
    }
    const run = await api(`scenes/${scene.key}/run`, {});
    // The Python host called that scene a success though it sent nothing.
    if (name !== "start_blocks_wrong_targets") assert.equal(run.result.ok, result.ok, name);

    const nodes = await look();
    const sent = nodes.flatMap(({ air }) => air).filter(({ hex }) => hex.startsWith("a1b2c3"));
    const onAir = sent.map(({ hex }) =>
      comparable(hex.slice(12, 14), hex.slice(6, 12), hex.slice(14))
    );
    const recorded = frames.map((hex) =>
      comparable(hex.slice(4, 6), hex.slice(6, 12), hex.slice(12))
    );
    assert.deepEqual(withoutStreamsAndTicks(onAir), withoutStreamsAndTicks(recorded), name);

    twins.forEach((twin, index) => {
      const node = nodes[index]!;
      for (const { at, hex } of sent) {
        const frame = decodeRadioFrame(fromHex(hex));
        assert.ok(frame && "request" in frame, hex);
        if (!addresses(frame.request, twin)) continue;
        const now = at + Math.ceil(frameAirtimeMs(hex.length / 2));
        twin.lights = model.receive(twin.lights, frame.request, { groupId: twin.groupId, now });
      }
      const { indicator: _pairingFlash, ...lights } = node.lights;
      assert.deepEqual(
        lights,
        asShown(model.settle(twin.lights, node.now)),
        `${name}, ${twin.address}`,
      );
    });
  }
  return refused;
}

Deno.test(
  "The host's scenes put the recorded packets on air, and native nodes show them",
  COMPILER,
  async () => {
    // The scenes that stream pilot names take as long as all the others, so two tracks run at once.
    const parts = Map.groupBy(vectors.scenes, ({ name }) => name.startsWith("start_blocks"));
    const refused = (await Promise.all([...parts.values()].map(play))).flat();
    // These have a preset number that is no byte, which the Python host took.
    assert.deepEqual(refused, [
      "wled_preset_defaults",
      "error_stops_the_scene",
      "error_does_not_stop_the_scene",
    ]);
  },
);
