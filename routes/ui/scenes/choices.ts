import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import type { Host } from "../../../services/host.ts";
import type { Action, OffsetGroupAction } from "../../../services/scenes/actions.ts";
import type { Preset } from "../../../services/scenes/records.ts";
import {
  type Device,
  DEVICES,
  GROUPS,
  WIFI_NETWORK_ID,
} from "../../../services/state/fleet_records.ts";
import { capabilitiesOf } from "../../api/device_rows.ts";

/** What the editor offers for one action. */
export interface Choices {
  readonly presets: readonly Preset[];
  /** Only those that can carry the action out. */
  readonly devices: readonly Device[];
  readonly groups: readonly { readonly id: number; readonly count: number }[];
  /** The groups to start from: those with such devices, or failing that, all that are offered. */
  readonly usualGroups: readonly number[];
}

export function choicesFor(host: Host, kind: Action["kind"], parent?: OffsetGroupAction): Choices {
  const needsDisplay = kind === "startblock";
  const isWithin = (id: number): boolean =>
    parent?.target.kind !== "groups" || parent.target.value.includes(id);
  const devices = host.repository.list(DEVICES)
    .filter((device) =>
      isWithin(device.groupId) && (kind !== "live" || device.networkId === WIFI_NETWORK_ID) &&
      capabilitiesOf(device).includes(needsDisplay ? "STARTBLOCK" : "WLED")
    );
  const members = Map.groupBy(devices, ({ groupId }) => groupId);
  const groups = host.repository.setting(GROUPS)
    .map((_, id) => ({ id, count: members.get(id)?.length ?? 0 }))
    .filter(({ id, count }) =>
      isWithin(id) && (count > 0 || (!needsDisplay && id !== UNASSIGNED_GROUP))
    );
  const populated = groups.filter(({ id, count }) => count > 0 && id !== UNASSIGNED_GROUP);
  const usualGroups = (populated.length > 0 ? populated : groups).map(({ id }) => id);
  return { presets: host.presets.list(), devices, groups, usualGroups };
}

export function groupName(host: Host, id: number): string {
  return host.repository.setting(GROUPS)[id]?.name ?? `Group ${id}`;
}
