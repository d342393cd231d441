// The one-shot functions of a device, as the Python host's device page offered them.
import * as v from "valibot";
import { Flag } from "../../protocol/constants.ts";
import { RequestError } from "../../services/base/errors.ts";
import { byte, integer, type Lenient } from "../../services/base/lenient.ts";
import { NODE_OPTIONS } from "../../services/fleet/option_catalog.ts";
import type { Host } from "../../services/host.ts";
import { draftScene } from "../../services/scenes/parse/inputs.ts";
import type { ActionResult } from "../../services/show/run/report.ts";
import { type Device, startBlockSlots } from "../../services/state/fleet_records.ts";
import { requireNoRace } from "../race_rules/no_race.ts";
import { presetOptions } from "./scene_schemas.ts";

interface Params {
  readonly presetId?: number;
  readonly brightness?: number;
}

export interface SpecialFunction {
  readonly key: string;
  readonly label: string;
  readonly comm: string;
  readonly capability: "WLED" | "STARTBLOCK";
  readonly params: Lenient<Params>;
  readonly presetChoices?: () => unknown;
  run(device: Device, params: Params): Promise<unknown>;
}

const NO_PARAMS = v.object({});

function presetParams(maxId: number): Lenient<Params> {
  return v.object({
    presetId: v.optional(
      integer("presetId", { min: 0, max: maxId, message: "invalid value for presetId" }),
    ),
    brightness: v.optional(byte("brightness", "invalid value for brightness")),
  });
}

export function specialFunctions(
  { show, fleet, presets, presetFiles, race }: Host,
): SpecialFunction[] {
  const play = async (
    device: Device,
    kind: string,
    params: Params,
  ): Promise<ActionResult | undefined> => {
    const actions = [{ kind, target: { kind: "device", value: device.addr }, params }];
    const scene = draftScene({ label: `${kind} on ${device.name}`, actions });
    const [action] = (await show.run(scene, { source: "api", hidden: true }).done).actions;
    if (action?.ok) return action;
    const hint = action?.reason ?? action?.error;
    throw new RequestError(action?.reason ? "unavailable" : "failed", "action failed", { hint });
  };
  const rlPreset: Omit<SpecialFunction, "key" | "label"> = {
    comm: "sendWledControl",
    capability: "WLED",
    params: presetParams(Number.MAX_SAFE_INTEGER),
    presetChoices: () => presetOptions(presets.list()),
    run: (device, params) => play(device, "rl_preset", { presetId: 0, ...params }).then(() => true),
  };
  return [
    {
      key: "startblock_control",
      label: "Startblock Control",
      comm: "sendStartblockControl",
      capability: "STARTBLOCK",
      params: NO_PARAMS,
      async run(device) {
        await play(device, "startblock", {});
        const slots = startBlockSlots(device);
        return {
          mode: "unicast",
          devices: [{ device: null, first: slots[0], last: slots.at(-1) }],
          // The action is ok only if the block acknowledged every slot.
          sent: slots.map((slot) => ({ device: null, slot, result: { acked: 1, expected: 1 } })),
        };
      },
    },
    {
      key: "wled_preset",
      label: "WLED Preset",
      comm: "sendWledPreset",
      capability: "WLED",
      params: presetParams(255),
      presetChoices: () => presetFiles.options(),
      async run(device, { presetId = 1, brightness = 0 }) {
        const flags = Flag.HAS_BRI | (brightness > 0 ? Flag.POWER_ON : 0);
        return await show.sendPreset([device], { flags, presetId, brightness }, "api") > 0;
      },
    },
    { ...rlPreset, key: "wled_control", label: "WLED Control" },
    { ...rlPreset, key: "rl_preset", label: "RL Preset" },
    {
      key: "wled_reset_overrides",
      label: "Reset options",
      comm: "resetOptions",
      capability: "WLED",
      params: NO_PARAMS,
      async run(device) {
        requireNoRace(race);
        await fleet.options.reset(device);
        return true;
      },
    },
  ];
}

export function specialsSchema(functions: readonly SpecialFunction[]): object {
  const section = (capability: string, label: string): object => ({
    label,
    options: NODE_OPTIONS.filter((option) => option.capability === capability).map((
      { key, label, option, min, max, shape, fallback },
    ) => ({ key, label, option, min, max, shape, default: fallback })),
    functions: functions.filter((candidate) => candidate.capability === capability).map((
      { key, label, comm, presetChoices },
    ) => ({
      key,
      label,
      comm,
      type: "control",
      unicast: true,
      broadcast: true,
      vars: presetChoices ? ["presetId", "brightness"] : [],
      ui: presetChoices && { presetId: { widget: "select", options: presetChoices() } },
    })),
  });
  return {
    STARTBLOCK: section("STARTBLOCK", "Startblock"),
    WLED: section("WLED", "WLED"),
    LEDMATRIX: section("LEDMATRIX", "Matrix"),
  };
}
