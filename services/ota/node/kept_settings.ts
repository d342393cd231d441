// Stock firmware and this project's keep some settings in different places, so a change from one to
// the other would lose them. They are read by radio before it, and written again afterwards.
import { isDeepStrictEqual } from "node:util";
import { ANY_GROUP, ConfigBit, ConfigOption } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { AskOptions } from "../../fleet/node_requests.ts";
import {
  optionsOf,
  type OptionValue,
  packOption,
  storedValue,
} from "../../fleet/option_catalog.ts";
import { type Device, radioAddress } from "../../state/fleet_records.ts";

/** Writes the settings again, and gives a warning for each that the node may have lost. */
export type PutBack = () => Promise<string[]>;

interface Setting {
  readonly label: string;
  readonly option: number;
  /** Undefined if neither the node nor the host can tell. */
  readonly value: OptionValue | undefined;
}

export async function holdSettings(
  fleet: Fleet,
  device: Device,
  how: AskOptions,
): Promise<PutBack> {
  const settings = await readOptions(fleet, device, how);
  if (await isPinned(fleet, device, how)) {
    settings.push({
      label: "Keep gateway after restart",
      option: ConfigOption.PERSIST_MASTER,
      value: 1,
    });
  }
  return async () => {
    const warnings: string[] = [];
    for (const { label, option, value } of settings) {
      if (value === undefined) {
        warnings.push(`"${label}" could not be read before the update. Check it on its page.`);
        continue;
      }
      const answer = await fleet.options.configure(device, option, packOption(value), how)
        .catch(unlessUnsent);
      if (answer?.ok) continue;
      const was = typeof value === "number" ? value : `${value.start} to ${value.stop}`;
      warnings.push(`"${label}" could not be put back to ${was}. Set it again on its page.`);
    }
    return warnings;
  };
}

async function readOptions(
  { options }: Fleet,
  device: Device,
  how: AskOptions,
): Promise<Setting[]> {
  const settings: Setting[] = [];
  for (const known of optionsOf(device)) {
    const stored = storedValue(device, known);
    const isSlot = known.capability === "STARTBLOCK";
    if (!isSlot && (known.shape !== "span" || stored === undefined)) continue;
    const value = await options.read(device, known, how).catch(unlessUnsent) ?? stored;
    // Other bounds than the operator's may be those of a running preset, and must not be stored.
    if (isSlot || isDeepStrictEqual(value, stored)) {
      settings.push({ label: known.label, option: known.option, value });
    }
  }
  return settings;
}

async function isPinned(
  { requests, telemetry }: Fleet,
  device: Device,
  how: AskOptions,
): Promise<boolean> {
  const request = { op: "STATUS", receiver: radioAddress(device), groupId: ANY_GROUP } as const;
  const answer = await requests.ask(device, request, how);
  const { configByte } = answer.ok && answer.reply.op === "STATUS_REPLY"
    ? answer.reply
    : telemetry.of(device);
  return (configByte & ConfigBit.PERSIST_MASTER) !== 0;
}

function unlessUnsent(error: unknown): undefined {
  if (!(error instanceof RequestError)) throw error;
  return undefined;
}
