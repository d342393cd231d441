// What can be told from each action by itself.
import { NODE_CATALOG, RANDOM_PALETTE } from "../../wled/catalog.ts";
import { isStartBlock } from "../../state/fleet_records.ts";
import { effectsOf } from "../actions.ts";
import { brightnessOf } from "../packets.ts";
import type { PlanDevice } from "../plan.ts";
import { presetReference } from "../preset_library.ts";
import {
  type Aim,
  aimsAt,
  childAim,
  type ContainerStep,
  type EffectStep,
  type SkippedStep,
  type Step,
} from "../resolve.ts";
import { deviceNames, inWords, type Subject, USE_PRECISE, type Warning } from "./warning.ts";

type Finding = Omit<Warning, "action">;

const MAX_CUSTOM3 = 31;

export function checkActions(subject: Subject): Warning[] {
  return subject.steps.flatMap((step, action) =>
    [...checkStep(step, subject), ...ignoredPreset(subject, action)].map((finding) => ({
      ...finding,
      action,
    }))
  );
}

function checkStep(step: Step, subject: Subject): Finding[] {
  switch (step.kind) {
    case "skipped":
      return [whySkipped(step, "This action is skipped")];
    case "effect":
      return checkEffect(step, subject);
    case "startblock":
      return offline(
        subject.context.devices.filter((device) =>
          isStartBlock(device) && aimsAt(step.aim, device)
        ),
      );
    case "container":
      if (step.children.length === 0) return emptyCascade(step, subject);
      return step.children.flatMap((child) =>
        child.kind === "skipped" ? [whySkipped(child, "The whole cascade is skipped")] : [
          ...checkEffect({ ...child, aim: childAim(step, child) }, subject),
          ...unarmedOffset(child, subject),
        ]
      );
    case "delay":
    case "sync":
    case "live":
    case "message":
      return [];
  }
}

function whySkipped({ error }: SkippedStep, consequence: string): Finding {
  const [cause, ...rest] = error.split(": ");
  const finding = (code: Finding["code"], because: string, cure: string): Finding => (
    { code, message: `${consequence}: ${because}.`, cure }
  );
  switch (cause) {
    case "preset_not_found":
      return finding(
        "missing_preset",
        `there is no preset ${rest.join(": ")}`,
        "Choose another preset.",
      );
    case "missing_preset_id":
      return finding("missing_preset", "it names no preset", "Choose a preset.");
    case "no_wifi_light":
      return finding(
        "empty_target",
        "it aims at no WiFi light",
        "Choose WiFi lights: only they can show a live look.",
      );
    case "missing_url":
      return finding("empty_target", "it has no address", "Say where to send it.");
    case "not_confirmed":
      return finding(
        "unconfirmed_message",
        "its message came in a file, and is off",
        "Confirm it in the list of scenes.",
      );
    case "target_not_found":
      return finding(
        "missing_device",
        "its device is not known",
        "Discover the device, or choose another.",
      );
    case "scope_violation":
      return finding(
        "outside_scope",
        "its lights are not on the scene's networks",
        "Add their network to the scene, or choose another target.",
      );
    case "scope_resolved_empty":
      return finding(
        "outside_scope",
        "none of the scene's networks exists any more",
        "Choose its networks again, under Options.",
      );
    case "no_start_block":
      return finding(
        "empty_target",
        "its target has no start block",
        "Choose the start blocks or their group.",
      );
    default:
      return finding(
        "disabled_action",
        `it could not be read (${rest.join(": ")})`,
        "Add it anew and remove this one.",
      );
  }
}

function checkEffect(step: EffectStep, subject: Subject): Finding[] {
  const devices = subject.context.devices.filter((device) => aimsAt(step.aim, device));
  return [
    ...emptyTarget(step.aim, devices, subject),
    ...offline(devices),
    ...(devices.length > 1 ? outOfStep(step) : []),
    ...cutValue(step),
    ...(subject.scene.playback === "classic" ? classicFaults(step) : []),
  ];
}

function emptyTarget(aim: Aim, devices: readonly PlanDevice[], { groups }: Subject): Finding[] {
  if (aim.kind !== "groups") {
    const cure = "Discover devices on the Devices page.";
    return devices.length > 0
      ? []
      : [{ code: "empty_target", message: "No device is known yet.", cure }];
  }
  const populated = new Set(devices.map(({ groupId }) => groupId));
  const names = aim.value.filter((id) => !populated.has(id))
    .map((id) => groups[id]?.name ?? `group ${id}, which does not exist`);
  return names.length === 0 ? [] : [{
    code: "empty_target",
    message: `There is no device in ${inWords(names)}.`,
    cure: "Move devices there, or take it out of the target.",
  }];
}

/** Without actions it still has two uses: to end offset mode, and to set delays for other actions. */
function emptyCascade({ offset }: ContainerStep, { steps }: Subject): Finding[] {
  const isUsed = steps.some((step) => step.kind === "effect" && step.flags.offset_mode);
  return offset.mode === "none" || isUsed ? [] : [{
    code: "empty_cascade",
    message: "This cascade has no action in it, so it shows nothing.",
    cure: "Add a preset or an effect to it.",
  }];
}

function offline(devices: readonly PlanDevice[]): Finding[] {
  const silent = devices.filter(({ online }) => !online);
  return silent.length === 0 ? [] : [{
    code: "offline_target",
    message: `${deviceNames(silent)} ${
      silent.length === 1 ? "is" : "are"
    } offline and may miss this.`,
    cure: "Check power and range, then ask for status on the Devices page.",
  }];
}

function outOfStep({ light }: EffectStep): Finding[] {
  if (light.kind !== "control") return [];
  const { mode, palette } = light.fields;
  const effect = mode === undefined ? undefined : NODE_CATALOG.effect(mode);
  if (effect && (effect.sync === null || effect.sync === "start-together")) {
    return [{
      code: "out_of_step",
      message: `The effect ${effect.name} will not stay in step: each gate draws its own picture.`,
      cure: 'If they must match, choose an effect marked "in step".',
    }];
  }
  return palette !== RANDOM_PALETTE || effect?.slots.palette.used === false ? [] : [{
    code: "out_of_step",
    message: "With the random palette each gate picks its own colours.",
    cure: "If they must match, choose a fixed palette.",
  }];
}

function cutValue({ light }: EffectStep): Finding[] {
  const custom3 = light.kind === "control" ? light.fields.custom3 ?? 0 : 0;
  return custom3 <= MAX_CUSTOM3 ? [] : [{
    code: "value_cut",
    message: `The third custom slider ends at ${MAX_CUSTOM3}, so ${custom3} arrives as ${
      custom3 & MAX_CUSTOM3
    }.`,
    cure: `Use a value from 0 to ${MAX_CUSTOM3}.`,
  }];
}

function classicFaults({ light, flags }: EffectStep): Finding[] {
  const findings: Finding[] = [];
  if (brightnessOf(light) === undefined) {
    findings.push({
      code: "dark_without_brightness",
      message: "It has no brightness, so in classic playback it switches the lights off.",
      cure: `${USE_PRECISE}, which keeps the brightness, or set one.`,
    });
  }
  if (light.kind === "preset" && flags.arm_on_sync) {
    findings.push({
      code: "cannot_be_armed",
      message: "A gate cannot hold a WLED preset for a sync, so it shows at once.",
      cure: `${USE_PRECISE}, which holds it back, or use a Preset action.`,
    });
  }
  return findings;
}

function unarmedOffset({ flags }: EffectStep, { scene }: Subject): Finding[] {
  return scene.playback === "precise" || flags.arm_on_sync || !flags.offset_mode ? [] : [{
    code: "offset_without_arm",
    message: "Offsets delay only armed commands, so these gates all change at once.",
    cure: `${USE_PRECISE}, or arm the command and add a sync.`,
  }];
}

function ignoredPreset({ scene }: Subject, index: number): Finding[] {
  const namesPreset = effectsOf(scene.actions.slice(index, index + 1))
    .some((effect) => effect.kind === "wled_control" && presetReference(effect) !== undefined);
  return scene.playback === "precise" || !namesPreset ? [] : [{
    code: "preset_ignored",
    message: "Classic playback ignores the preset that this effect names.",
    cure: `${USE_PRECISE}, or use a Preset action.`,
  }];
}
