import assert from "node:assert/strict";
import * as fc from "fast-check";
import { RequestError } from "../../../services/base/errors.ts";
import { parseActions } from "../../../services/scenes/parse/actions.ts";
import { readStoredActions, readStoredPreset } from "../../../services/scenes/parse/stored.ts";
import {
  ALL,
  assess,
  cascade,
  delay,
  effect,
  gates,
  groups,
  RED,
  SYNC,
  wledPreset,
  world,
} from "./support.ts";

function refusalOf(actions: unknown) {
  try {
    parseActions(actions);
  } catch (error) {
    assert(error instanceof RequestError);
    return error.details;
  }
  assert.fail("it was accepted");
}

Deno.test("A refusal names the field at fault and a cure", () => {
  const startBlock = {
    kind: "startblock",
    target: ALL,
    params: { startblock_slot_list: [[8, "Ace", "R1"]] },
  };
  const cases: [object, string][] = [
    [wledPreset(ALL, { presetId: 300 }), "actions[1].params.presetId"],
    [wledPreset(ALL, { presetId: "abc" }), "actions[1].params.presetId"],
    [effect(ALL, { color1: [0, 0, 256] }), "actions[1].params.color1"],
    [effect(ALL, { note: "x".repeat(5000) }), "actions[1].params"],
    [cascade(ALL, 1, effect(groups(1, 255), RED)), "actions[1].actions[0].target.value[1]"],
    [cascade(ALL, 1.5), "actions[1].offset.step_ms"],
    [startBlock, "actions[1].params.startblock_slot_list.0.slot"],
  ];
  for (const [action, field] of cases) {
    const details = refusalOf([SYNC, action]);
    assert.equal(details.field, field);
    assert.match(details.hint ?? "", /\.$/);
  }
});

Deno.test("Shapes from the newer docs become canonical", () => {
  const explicit = {
    mode: "explicit",
    values: [{ id: 1, offset_ms: 0 }, { id: 2, offset_ms: 50 }],
  };
  for (
    const offset of [{ mode: "explicit", values: { 2: 50, 1: 0 } }, {
      mode: "explicit",
      1: 0,
      2: 50,
    }]
  ) {
    const container = { kind: "offset_group", target: groups(1, 2) };
    assert.deepEqual(parseActions([{ ...container, offset }]), [{
      ...container,
      offset: explicit,
      actions: [],
    }]);
  }
  assert.deepEqual(
    parseActions([{
      kind: "rl_preset",
      target: { kind: "device", value: "a0:b0:c0:11:00:01" },
      preset_key: "WLED:7",
    }]),
    [wledPreset({ kind: "device", value: "A0B0C0110001" }, { presetId: 7 })],
  );
});

Deno.test("An unreadable stored action is kept, disabled, and survives being saved again", () => {
  const { actions, notes } = readStoredActions([effect(ALL, RED), {
    kind: "delay",
    duration_ms: "soon",
  }, SYNC]);
  const reason = "delay.duration_ms must be int";
  assert.deepEqual(actions[1], {
    kind: "disabled",
    disabled: true,
    reason,
    original: { kind: "delay", duration_ms: "soon" },
  });
  assert.deepEqual(notes, [`action 2: disabled: ${reason}`]);
  assert.deepEqual(parseActions(JSON.parse(JSON.stringify(actions))), actions);
  const { plan, schedule } = assess({ actions }, world(gates(1)));
  assert.deepEqual(plan.actions[1]?.problem, { error: `disabled: ${reason}`, degraded: true });
  assert.equal(schedule.packets.length, 2);
});

Deno.test("Stored actions beyond the limit are disabled, not lost", () => {
  const { actions } = readStoredActions(Array.from({ length: 22 }, () => delay(1)));
  assert.deepEqual(actions.slice(19).map(({ kind }) => kind), ["delay", "disabled", "disabled"]);
  assert.equal(parseActions(actions).length, 22);
});

Deno.test("Stored numbers beyond a byte become what the Python host sent, with a note", () => {
  const { actions, notes } = readStoredActions([
    wledPreset(ALL, { presetId: 300, brightness: "7" }),
  ]);
  assert.deepEqual(actions, [wledPreset(ALL, { presetId: 44, brightness: "7" })]);
  assert.equal(notes.length, 1);
  const preset = readStoredPreset({ params: { speed: -1, color1: "red", mode: 2 }, flags: 0 });
  assert.deepEqual([preset.params.speed, preset.params.color1, preset.params.mode], [255, null, 2]);
  assert.equal(preset.notes.length, 2);
});

Deno.test("Whatever is stored can be read, saved again and planned", async () => {
  const kind = fc.constantFrom(
    "rl_preset",
    "wled_preset",
    "rl_effect",
    "startblock",
    "offset_group",
    "delay",
    "disabled",
  );
  const junk = fc.jsonValue({ maxDepth: 2 });
  const legacy = fc.record({
    kind: fc.constantFrom("groups", "group", "groups_offset"),
    value: junk,
    groups: junk,
  });
  const params = fc.dictionary(
    fc.constantFrom("presetId", "brightness", "color1", "check1", "startblock_slot_list"),
    junk,
  );
  const action = fc.record(
    {
      kind,
      target: fc.oneof(fc.constant(ALL), legacy, junk),
      params: fc.oneof(params, junk),
      offset: junk,
      colors: junk,
      reason: junk,
    },
    { requiredKeys: ["kind", "target"] },
  );
  await fc.assert(
    fc.property(fc.array(fc.oneof(action, junk), { maxLength: 4 }), (stored) => {
      const { actions } = readStoredActions(stored);
      assert.equal(actions.length, stored.length);
      assert.deepEqual(parseActions(actions), actions);
      assess({ actions, playback: "precise" }, world(gates(2)));
    }),
    { seed: 7, numRuns: 500 },
  );
});

Deno.test("A disabled action whose reason is not text is kept without one", () => {
  const [action] = parseActions([{ kind: "disabled", original: {}, reason: { toString: 1 } }]);
  assert.equal(action?.kind === "disabled" && action.reason, "no reason was given");
});
