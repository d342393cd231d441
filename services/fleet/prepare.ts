import { ConfigBit, ConfigOption } from "../../protocol/constants.ts";
import { type Clock, sleep } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { sendFailure } from "../radio/radios.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import { type Device, WIFI_LIGHT } from "../state/fleet_records.ts";
import { FADE_TIME, packOption, toSpecials } from "./option_catalog.ts";
import type { NodeOptions } from "./options.ts";
import type { PresetFades } from "./preset_fades.ts";
import { rollCall, type RollCallDeps } from "./roll_call.ts";

export interface PrepareDeps extends RollCallDeps {
  readonly clock: Clock;
  readonly options: NodeOptions;
  readonly presetFades: PresetFades;
}

export interface Preparation {
  readonly addr: string;
  readonly name: string;
  readonly ok: boolean;
  readonly error: string | null;
}

const REBOOT_ATTEMPTS = 3;
/** Long enough for both boot announcements. */
const BOOT_MS = 8000;

/** Whether a node is known to cut hard. It takes up a fade time only at boot. */
export function hasHardCuts(device: Device): boolean {
  return device.specials[FADE_TIME.key] === 0 && device.specials.fade_verified === 1;
}

/** Makes a node keep its master across reboots and cut instead of fade, and checks both. */
export async function prepareForRacing(
  deps: PrepareDeps,
  device: Device,
  how: SendOptions,
): Promise<Preparation> {
  const { addr, name } = device;
  try {
    await prepare(deps, device, how);
    return { addr, name, ok: true, error: null };
  } catch (error) {
    return { addr, name, ok: false, error: errorMessage(error) };
  }
}

async function prepare(deps: PrepareDeps, device: Device, how: SendOptions): Promise<void> {
  const { options, devices, presetFades } = deps;
  const pinned = await options.configure(device, ConfigOption.PERSIST_MASTER, packOption(1), how);
  if (!pinned.ok) throw sendFailure(pinned.reason);
  const fadeMs = await options.read(device, FADE_TIME, how);
  if (fadeMs === undefined) {
    throw new Error("Its firmware is too old to set a fade time: update it");
  }
  if (fadeMs !== 0 || !hasHardCuts(device) || presetFades.hasHadPreset(device)) {
    if (device.type !== WIFI_LIGHT) presetFades.curing.emit(device);
    await options.write(device, FADE_TIME, 0, how);
    await rebootAndWait(deps, device, how);
  }
  const status = (await rollCall(deps, [device], how)).statuses.get(device.addr);
  if (!status) throw sendFailure("no_reply");
  const isPinned = (status.configByte & ConfigBit.PERSIST_MASTER) !== 0;
  if (!isPinned || await options.read(device, FADE_TIME, how) !== 0) {
    throw new Error("It did not keep the settings: try again, or update its firmware");
  }
  if (presetFades.hasHadPreset(device)) {
    throw new Error("A WLED preset may have given it a fade again: stop the scene, then try again");
  }
  devices.update([{
    addr: device.addr,
    specials: { ...toSpecials(FADE_TIME, 0), fade_verified: 1 },
  }]);
}

async function rebootAndWait(deps: PrepareDeps, device: Device, how: SendOptions): Promise<void> {
  const back = new AbortController();
  const stopListening = deps.pairing.paired.on((paired) => {
    if (paired.device.addr === device.addr && paired.hadRebooted) back.abort();
  });
  const over = AbortSignal.any([back.signal, ...(how.signal ? [how.signal] : [])]);
  try {
    for (let attempt = 0; attempt < REBOOT_ATTEMPTS && !over.aborted; attempt++) {
      await deps.options.reboot(device, how);
      await sleep(deps.clock, BOOT_MS, over);
      // Both announcements can be lost; a roll call then finds the node without its group.
      if (!over.aborted) await rollCall(deps, [device], how);
    }
  } finally {
    stopListening();
  }
  if (!back.signal.aborted) throw new Error("It was not seen to restart: switch it off and on");
}
