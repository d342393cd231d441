// Replays what the Python host did with 45 scenes, through HTTP against the simulator.
import assert from "node:assert/strict";
import { DEVICES } from "../../services/state/fleet_records.ts";
import recording from "../fixtures/scenes.json" with { type: "json" };
import { type TestHost, testHost } from "../support/test_host.ts";

type Recorded = typeof recording.scenes[number];

/** Refused with a 400 when saved. They are replayed with what the Python host made of the value. */
const REFUSED: Record<string, { reason: string; action: number; params: object }> = {
  wled_preset_defaults: {
    reason: "a preset number of 300 and a brightness of 256 were cut to their low byte",
    action: 2,
    params: { presetId: 44, brightness: 0 },
  },
  error_stops_the_scene: {
    reason: 'a preset number of "abc" failed only when the scene was run',
    action: 1,
    params: { presetId: 1, brightness: 10 },
  },
  error_does_not_stop_the_scene: {
    reason: 'a preset number of "abc" failed only when the scene was run',
    action: 1,
    params: { presetId: 1, brightness: 10 },
  },
};

interface Difference {
  readonly reason: string;
  frames?(recorded: string[]): string[];
  /** Each action's error, where the result differs. */
  readonly errors?: (string | undefined)[];
  /** Each action's packets, where the estimate differs. */
  readonly packets?: number[];
}

const emptySlots = (receiver: string, slots: number[]) =>
  slots.map((slot) => `000907${receiver}010${slot}2D2D00`);
const RUNS_THROUGH: Difference = {
  reason: "with the unusable value replaced, no action fails",
  frames: () => [
    "000D08FFFFFF010583FF0002FF0000",
    "000804FFFFFF0105010A",
    "000D08FFFFFF020583FF0002FF0000",
    "000906FFFFFF??????0001",
  ],
  errors: [undefined, undefined, undefined, undefined],
};
const COUNTS_FRAGMENTS = "the estimate counts the fragments that a start-block action really sends";

const DIFFERENCES: Record<string, Difference> = {
  wled_preset_defaults: {
    reason: "256 kept the power flag, which the 0 that it became does not",
    frames: (recorded) => recorded.with(2, "000804FFFFFF04042C00"),
  },
  error_stops_the_scene: RUNS_THROUGH,
  error_does_not_stop_the_scene: RUNS_THROUGH,
  start_blocks_no_heat: { reason: COUNTS_FRAGMENTS, packets: [4] },
  start_blocks_pilots_by_device: { reason: COUNTS_FRAGMENTS, packets: [5] },
  start_blocks_pilots_by_group: {
    reason: `jörg is spelt JOERG, not J RG; ${COUNTS_FRAGMENTS}`,
    frames: (recorded) => recorded.with(1, "001207FFFFFF01025233094A4F4552475F465056"),
    packets: [15],
  },
  start_blocks_wrong_targets: {
    reason: "a broadcast reaches every start block, and a target without one is not reported ok",
    frames: () => [...emptySlots("550001", [1, 2, 3, 4]), ...emptySlots("550002", [5, 6, 7, 8])],
    errors: [undefined, "no_start_block", "no_start_block"],
    packets: [8, 0, 0],
  },
};

/** Answers may gain fields, but must have all that the recording has. */
function assertHas(actual: unknown, expected: unknown, path: string) {
  if (typeof expected === "number" && typeof actual === "number") {
    return assert(Math.abs(actual - expected) < 1e-6, `${path}: ${actual} is not ${expected}`);
  }
  if (typeof expected !== "object" || expected === null) {
    return assert.equal(actual, expected, path);
  }
  assert(typeof actual === "object" && actual !== null, `${path} is missing`);
  if (Array.isArray(expected)) assert.equal(Object.keys(actual).length, expected.length, path);
  for (const [key, value] of Object.entries(expected)) {
    assertHas(Reflect.get(actual, key), value, `${path}.${key}`);
  }
}

function takeFrames(rig: TestHost) {
  return rig.takeFrames().map((frame) => frame.replace(/^(000906FFFFFF)\w{6}/, "$1??????"));
}

async function recordedWorld() {
  const rig = await testHost({
    nodes: recording.fleet.map(({ mac, type, group }) => ({ mac, type, group, paired: true })),
    groups: recording.groups.length,
    gateway: { overheadMs: 0, autoSync: false },
    conditions: { airtime: false, collisions: false, replyDelayMs: [10, 10] },
  });
  const { repository } = rig.host;
  for (const { mac, startblock_slots, startblock_first_slot = 1 } of recording.fleet) {
    if (!startblock_slots) continue;
    repository.put(DEVICES, {
      ...repository.get(DEVICES, mac)!,
      specials: { startblock_slots, startblock_first_slot },
    });
  }
  await rig.task("/status");
  for (const { input, stored } of recording.rl_presets) {
    assertHas((await rig.post("/rl-presets", input)).preset, stored, stored.key);
  }
  return rig;
}

async function save(rig: TestHost, { name, input, stored }: Recorded) {
  const refused = REFUSED[name];
  if (!refused) {
    const { scene } = await rig.post("/scenes", input);
    assertHas(scene, stored, name);
    return assert.deepEqual(scene.actions, stored.actions, name);
  }
  const { status, body } = await rig.request("POST", "/scenes", input);
  assert.deepEqual(
    [status, body.field],
    [400, `actions[${refused.action}].params.presetId`],
    refused.reason,
  );
  const actions = input.actions.map((action, index) =>
    index === refused.action ? { ...action, params: refused.params } : action
  );
  await rig.post("/scenes", { ...input, actions });
}

Deno.test("The recorded scenes are stored, estimated and played as by the Python host", async (test) => {
  await using rig = await recordedWorld();
  for (const scene of recording.scenes) {
    const { name, stored: { key } } = scene;
    const difference = DIFFERENCES[name];
    await test.step(difference ? `${name}, except that ${difference.reason}` : name, async () => {
      await save(rig, scene);
      const estimate = await rig.get(`/scenes/${key}/estimate`);
      assert.deepEqual(estimate.lora, recording.lora);
      const ownEstimate = difference?.packets &&
        { per_action: difference.packets.map((packets) => ({ packets })) };
      assertHas(estimate, ownEstimate ?? scene.estimate, "estimate");

      rig.takeFrames();
      const { result } = await rig.post(`/scenes/${key}/run`);
      assert.deepEqual(takeFrames(rig), difference?.frames?.(scene.frames) ?? scene.frames);
      const ownResult = difference?.errors &&
        { actions: difference.errors.map((error) => ({ ok: !error, error })) };
      assertHas(result, ownResult ?? scene.result, "result");
    });
  }

  await test.step("deleting a group renumbers them", async () => {
    const { id, response, actions_after } = recording.group_delete;
    assertHas(await rig.post("/groups/delete", { id }), response, "answer");
    for (const [name, actions] of Object.entries(actions_after)) {
      const key = recording.scenes.find((scene) => scene.name === name)?.stored.key;
      assert.deepEqual((await rig.get(`/scenes/${key}`)).scene.actions, actions, name);
    }
  });
});

Deno.test("What the Python host refused is refused in the same words, with a field and a hint", async () => {
  await using rig = await testHost();
  for (const { actions, status, error } of recording.rejected) {
    const { status: actual, body } = await rig.request("POST", "/scenes", {
      label: "Bad",
      actions,
    });
    assert.deepEqual([actual, body.error], [status, error]);
    assert.match(`${body.field} ${body.hint}`, /^actions\S* [A-Z]/);
  }
  assert.deepEqual((await rig.get("/scenes")).scenes, []);
});

Deno.test("The shapes of newer hosts give the frames of their equivalents", async () => {
  await using rig = await recordedWorld();
  for (const { name, actions, frames } of recording.newer_shapes) {
    rig.takeFrames();
    await rig.post("/scenes/draft/run", { actions });
    assert.deepEqual(takeFrames(rig), frames, name);
  }
});
