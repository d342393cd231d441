import { UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { Emitter } from "../base/emitter.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Paired } from "../fleet/pairing.ts";
import type { Status } from "../fleet/roll_call.ts";
import type { Device } from "../state/fleet_records.ts";
import type { Activity } from "./commands/activity.ts";
import type { Authority } from "./commands/authority.ts";
import type { Blackout } from "./blackout.ts";
import type { Look, Looks } from "./looks.ts";
import type { Restorer } from "./restorer.ts";
import { FAILURE_TEXT } from "../radio/transmitter.ts";
import { FULL_BRIGHTNESS, scaleBrightness, type Stage } from "./stage.ts";

export interface HealingDeps {
  readonly fleet: Fleet;
  readonly looks: Looks;
  readonly stage: Stage;
  readonly restorer: Restorer;
  readonly blackout: Blackout;
  readonly authority: Authority;
  readonly activity: Activity;
  /** Told when a rebooted node has been sent its look. */
  readonly healed: Emitter<Device>;
  /** Without upkeep a node is paired again and kept dark under blackout, but no more. */
  readonly upkeep: boolean;
}

/** Watches for nodes that do not show what they should, and has them put right. */
export function watchForHealing(deps: HealingDeps): void {
  const { fleet, stage, looks, restorer, upkeep } = deps;
  fleet.pairing.paired.on((paired) => healPaired(deps, paired));
  fleet.intake.heard.on(({ device, heard: { reply } }) => {
    if (reply.op === "STATUS_REPLY") compareStatus(deps, device, reply);
  });
  if (!upkeep) return;
  const resend = (devices: readonly Device[]): void => {
    const known = devices.filter((device) => looks.of(device).isKnown);
    if (known.length > 0) restorer.restore(known, { doubt: "everything", priority: "task" });
  };
  fleet.options.relit.on((device) => resend([device]));
  stage.doubted.on(resend);
  // A sweep can pair a node before it announces itself, and then it is deaf when its look comes.
  fleet.intake.identified.on(({ device, groupId, isAnnouncement }) => {
    if (isAnnouncement && groupId !== UNASSIGNED_GROUP) resend([device]);
  });
}

async function healPaired(deps: HealingDeps, { device, hadRebooted }: Paired): Promise<void> {
  const { fleet, looks, restorer, blackout, activity, stage, upkeep } = deps;
  if (hadRebooted) looks.rebooted(device, { forget: !upkeep });
  // Old firmware lights up when it is paired, so under blackout every pairing is followed by this.
  await blackout.darken(device);
  if (!hadRebooted || !upkeep) return;
  const { isKnown } = looks.of(device);
  if (isKnown || stage.master !== FULL_BRIGHTNESS) {
    const failure = await restorer.restore([device], { doubt: "brightness", priority: "task" });
    activity.record(
      { source: "host", command: "heal", subject: device.name },
      failure ? { outcome: "failed", reason: FAILURE_TEXT[failure] } : { outcome: "sent" },
    );
    if (!failure) deps.healed.emit(device);
  }
  await fleet.startBlocks.restore(device);
}

function compareStatus(
  { looks, stage, restorer, authority, upkeep }: HealingDeps,
  device: Device,
  status: Status,
): void {
  if (authority.latches.blackout || restorer.isPending(device)) return;
  const look = looks.of(device);
  if (!look.isKnown) {
    if (stage.master === FULL_BRIGHTNESS) looks.observeBrightness(device, status.brightness);
  } else if (upkeep && contradicts(status, look, stage.master)) {
    restorer.restore([device], { doubt: "everything", priority: "upkeep" });
  }
}

function contradicts(status: Status, { shown }: Look, master: number): boolean {
  if (shown.countdown) return false;
  const brightness = scaleBrightness(shown.brightness, master);
  // A WLED preset may bring its own brightness, so there only darkness can be checked.
  const isBrightnessWrong = shown.presetId === null
    ? status.brightness !== brightness
    : status.brightness === 0 && brightness > 0;
  const { mode = status.effectId } = shown.segment;
  return isBrightnessWrong || mode !== status.effectId;
}
