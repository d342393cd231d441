import assert from "node:assert/strict";
import type { Request } from "../../../protocol/requests.ts";
import { WARNING_CODES } from "../../../services/scenes/check/warning.ts";
import type { PlanDevice } from "../../../services/scenes/plan.ts";
import {
  ALL,
  ARM,
  assess,
  cascade,
  delay,
  effect,
  gate,
  gates,
  GREEN,
  groups,
  RED,
  SYNC,
  wledPreset,
  world,
} from "./support.ts";

const to = { receiver: "FFFFFF", groupId: 255 };
const IN_CASCADE: Request = { op: "OFFSET", ...to, offset: { mode: "explicit", offsetMs: 5 } };
const ARMED: Request = { op: "CONTROL", ...to, flags: 0x07, fields: {} };
const both = (...found: string[]) => ({ classic: found, precise: found });

interface Case {
  readonly actions: object[];
  readonly devices?: PlanDevice[];
  readonly network_scope?: object;
  /** `code@action`. */
  readonly classic?: string[];
  readonly precise?: string[];
}

const CASES: Record<string, Case> = {
  "nothing in a sound scene": { actions: [effect(groups(1, 2), RED, ARM), SYNC] },
  "an arm with no sync": { actions: [effect(ALL, RED, ARM)], ...both("never_fired@0") },
  "a message that nobody has confirmed, and one with no address": {
    actions: [{ kind: "message", url: "udp://127.0.0.1:9" }, { kind: "message", url: "" }],
    ...both("unconfirmed_message@0", "empty_target@1"),
  },
  "a scope whose networks are gone": {
    actions: [effect(ALL, RED)],
    network_scope: { mode: "explicit", network_ids: ["gone"] },
    ...both("outside_scope@0"),
  },
  "an arm replaced before its sync": {
    actions: [effect(ALL, RED, ARM), effect(ALL, GREEN), SYNC],
    ...both("never_fired@0"),
  },
  "a plain command after a cascade": {
    actions: [cascade(ALL, 0, effect(ALL, RED, ARM)), SYNC, effect(ALL, GREEN)],
    classic: ["offset_gate@2"],
  },
  "a gate that an earlier scene left in offset mode": {
    actions: [effect(ALL, GREEN)],
    devices: gates(2, [IN_CASCADE]),
    classic: ["offset_gate@0"],
  },
  "a cascade that spills over": {
    actions: [cascade(groups(1), 10, effect(ALL, RED, ARM)), SYNC],
    devices: gates(4, [IN_CASCADE]),
    classic: ["reaches_others@0"],
  },
  "a sync after a WLED preset": {
    actions: [wledPreset(ALL, { brightness: 9 }), SYNC],
    classic: ["darkened_by_sync@1"],
  },
  "an armed WLED preset": {
    actions: [wledPreset(ALL, { brightness: 9 }, ARM)],
    ...both("cannot_be_armed@0"),
  },
  "offsets without arming": {
    actions: [cascade(ALL, 10, effect(ALL, RED))],
    classic: ["offset_without_arm@0"],
  },
  "a colour without a brightness": {
    actions: [effect(ALL, { color1: [1, 2, 3] })],
    classic: ["dark_without_brightness@0"],
  },
  "a colour without a brightness for gates that are dark": {
    actions: [effect(groups(1), { brightness: 0 }), effect(ALL, { color1: [1, 2, 3] })],
    classic: ["dark_without_brightness@1"],
    precise: ["stays_dark@1"],
  },
  "no fault of precise playback in a colour that is set in the dark and lit later": {
    actions: [effect(ALL, { color1: [1, 2, 3] }), effect(ALL, { brightness: 9 })],
    devices: gates(2, [{ op: "CONTROL", ...to, flags: 0x04, fields: {} }]),
    classic: ["dark_without_brightness@0"],
  },
  "a cascade with nothing in it": { actions: [cascade(ALL, 10)], ...both("empty_cascade@0") },
  "an empty group": { actions: [effect(groups(1, 9, 77), RED)], ...both("empty_target@0") },
  "a target with no start block": {
    actions: [{ kind: "startblock", target: ALL }],
    ...both("empty_target@0"),
  },
  "an offline gate, once": {
    actions: [effect(ALL, RED), effect(ALL, GREEN)],
    devices: [{ ...gate(1, 1), online: false }],
    ...both("offline_target@0"),
  },
  "an unknown device": {
    actions: [effect({ kind: "device", value: "DEADBEEF0001" }, RED)],
    ...both("missing_device@0"),
  },
  "a missing preset": {
    actions: [{ kind: "rl_preset", target: ALL, params: { presetId: 7 } }],
    ...both("missing_preset@0"),
  },
  "a preset named by an inline effect": {
    actions: [effect(ALL, { ...RED, presetId: 7 })],
    classic: ["preset_ignored@0"],
    precise: ["missing_preset@0"],
  },
  "a disabled action": {
    actions: [{ kind: "disabled", reason: "why", original: 1 }],
    ...both("disabled_action@0"),
  },
  "a slider beyond its end": {
    actions: [effect(ALL, { ...RED, custom3: 40 })],
    ...both("value_cut@0"),
  },
  "a random effect on several gates": {
    actions: [effect(ALL, { ...RED, mode: 17 })],
    ...both("out_of_step@0"),
  },
  "nothing in a random effect on one gate": { actions: [effect(groups(1), { ...RED, mode: 17 })] },
  "a beat that is too short": {
    actions: [effect(ALL, RED), delay(20), effect(ALL, GREEN)],
    classic: ["beat_too_short@1", "drift@null"],
    precise: ["beat_too_short@1"],
  },
  "a cascade that is cut short": {
    actions: [
      cascade(ALL, 500, effect(ALL, RED, ARM)),
      SYNC,
      delay(800),
      cascade(ALL, 0, effect(ALL, GREEN, ARM)),
      SYNC,
    ],
    classic: ["cascade_cut_short@0", "drift@null"],
    precise: ["cascade_cut_short@0"],
  },
  "arms from another scene": {
    actions: [effect(groups(1, 2), RED)],
    devices: [...gates(2), gate(3, 3, [ARMED])],
    precise: ["arms_waiting@null"],
  },
};

for (
  const [title, { actions, devices = gates(3), network_scope, ...expected }] of Object.entries(
    CASES,
  )
) {
  Deno.test(`The scene check finds ${title}`, () => {
    for (const playback of ["classic", "precise"] as const) {
      const { warnings } = assess({ actions, playback, network_scope }, world(devices)).report;
      assert.deepEqual(
        warnings.map(({ code, action }) => `${code}@${action}`),
        expected[playback] ?? [],
        playback,
      );
      for (const { message, cure } of warnings) {
        assert.match(`${message} ${cure}`, /^[A-Z].+\. [A-Z].+\.$/);
      }
    }
  });
}

Deno.test("Every kind of warning has a case", () => {
  const found = Object.values(CASES).flatMap((
    { classic = [], precise = [] },
  ) => [...classic, ...precise]);
  assert.deepEqual(new Set(found.map((entry) => entry.split("@")[0])), new Set(WARNING_CODES));
});

Deno.test("A warning names the gates and groups it is about", () => {
  const devices = gates(6).map((device) => ({ ...device, online: false }));
  const { warnings } =
    assess({ actions: [effect(groups(1, 2, 3, 4, 5, 6, 9, 77), RED)] }, world(devices)).report;
  assert.deepEqual(warnings.map(({ message }) => message), [
    "There is no device in Group 9 and group 77, which does not exist.",
    "Gate 1, Gate 2, Gate 3 and 3 more are offline and may miss this.",
  ]);
});
