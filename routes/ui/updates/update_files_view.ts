import { RequestError } from "../../../services/base/errors.ts";
import type { Host } from "../../../services/host.ts";
import { misfitForType } from "../../../services/ota/image/image_fit.ts";
import type { Operations } from "../../../services/ota/requests.ts";
import { toTargets } from "../../../services/ota/run/targets.ts";
import { DEVICES } from "../../../services/state/fleet_records.ts";
import { readConfig, settingPaths, summarizeConfig } from "../../../services/wled/cfg_json.ts";
import { GROUP_LABELS, OWN_GROUPS, ownerOf } from "../../../services/wled/own_settings.ts";
import { playlistsWithOwnBrightness, readPresets } from "../../../services/wled/presets_json.ts";
import { plural } from "../machinery/format.ts";

/** The files to choose from, what the chosen ones are, and which devices the image fits. */
export function planView(
  { updates, presetFiles, repository, fleet }: Host,
  choice: Pick<Operations, "fwId" | "presetsName" | "cfgId">,
): object {
  const images = updates.uploads.list().filter((upload) => upload.kind === "firmware");
  const configs = updates.uploads.list().filter((upload) => upload.kind === "cfg");
  const presetsFiles = presetFiles.list();
  const firmware = images.find(({ id }) => id === choice.fwId);
  const presets = presetsFiles.find(({ name }) => name === choice.presetsName);
  const config = configs.find(({ id }) => id === choice.cfgId);
  const owners = config ? settingPaths(readConfig(updates.uploads.bytes(config))).map(ownerOf) : [];
  const nodes = toTargets(repository, repository.list(DEVICES)).map(({ device, url }) => ({
    ...device,
    group: fleet.groups.list()[device.groupId]?.name ?? `Group ${device.groupId}`,
    isLight: url !== undefined,
    isOffline: fleet.telemetry.presence(device) === "offline",
    misfit: firmware && misfitForType(firmware.image, device.type),
  }));
  return {
    images,
    configs,
    presetsFiles,
    firmware,
    config,
    ownGroups: OWN_GROUPS.filter((key) => owners.includes(key)).map((key) => ({
      key,
      label: GROUP_LABELS[key],
    })),
    presets,
    brightPlaylists: presets ? playlistsWithOwnBrightness(presets).map(({ name }) => name) : [],
    fitting: nodes.filter(({ misfit }) => !misfit),
    misfits: nodes.filter(({ misfit }) => misfit),
  };
}

export function presetFilesView({ presetFiles, repository }: Host): object {
  return {
    files: presetFiles.list(),
    current: presetFiles.current()?.name,
    devices: toTargets(repository, repository.list(DEVICES)).map(({ device }) => device),
  };
}

/** The nodes that report a build id, by that id. */
export function buildsView({ updates, repository, fleet }: Host): object {
  const byBuild = Map.groupBy(
    repository.list(DEVICES),
    (device) => fleet.telemetry.of(device).buildId?.toString(16).padStart(8, "0"),
  );
  const images = updates.uploads.list().filter((upload) => upload.kind === "firmware");
  return {
    builds: [...byBuild].filter(([id]) => id).map(([id, devices]) => ({
      id,
      file: images.find(({ image }) => image.buildId === id)?.name,
      names: devices.map(({ name }) => name),
    })),
  };
}

export function backupsView({ updates, repository }: Host): object {
  const byNode = Map.groupBy(updates.backups.list(), ({ addr }) => addr);
  return {
    nodes: [...byNode].map(([addr, backups]) => ({
      addr,
      name: repository.get(DEVICES, addr)?.name ?? addr,
      count: backups.length,
      latestAt: (backups[0]?.saved_ts ?? 0) * 1000,
    })),
  };
}

export function nodeBackupsView({ updates: { backups }, repository }: Host, addr: string): object {
  return {
    name: repository.get(DEVICES, addr)?.name ?? addr,
    backups: backups.list().filter((backup) => backup.addr === addr).map((backup) => ({
      ...backup,
      date: new Date(backup.saved_ts * 1000)
        .toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }),
      config: describeOrBlame(() => {
        const { name, ledTotal } = summarizeConfig(readConfig(backups.bytes(backup, "cfg")));
        return `Settings of "${name ?? addr}", ${plural(ledTotal ?? 0, "LED")}`;
      }),
      presets: describeOrBlame(() =>
        plural(readPresets(backups.bytes(backup, "presets")).presets.length, "preset")
      ),
    })),
  };
}

/** A backup keeps a damaged file as it was found, so the list says what is wrong with it. */
function describeOrBlame(describe: () => string): { text: string; isUsable: boolean } {
  try {
    return { text: describe(), isUsable: true };
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return { text: error.message, isUsable: false };
  }
}
