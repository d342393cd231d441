// A snapshot with the members that newer Python hosts give their state backups.
import * as v from "valibot";
import manifest from "../../package.json" with { type: "json" };
import { errorMessage } from "../../services/base/errors.ts";
import { NETWORKS } from "../../services/networks/network_records.ts";
import { measureCopy } from "../../services/state/database.ts";
import { DEVICES, GROUPS } from "../../services/state/fleet_records.ts";
import type { Snapshot } from "../../services/storage/snapshots.ts";
import type { Storage } from "../../services/storage/storage.ts";

export const SNAPSHOT_JSON = v.object({
  ...v.entriesFromList(["id", "reason", "label", "created", "host_version"], v.string()),
  ...v.entriesFromList(["bytes", "created_ts", "backup_format", "host_schema_version"], v.number()),
  compatible: v.boolean(),
  schema_version: v.optional(v.number()),
  counts: v.optional(v.object(v.entriesFromList(["devices", "groups", "networks"], v.number()))),
  error: v.optional(v.pipe(v.string(), v.description("Why it cannot be read"))),
});

export function snapshotJson({ snapshots, repository }: Storage, snapshot: Snapshot): object {
  const hostVersion = Number(repository.database.pragma("user_version"));
  const row = {
    ...snapshot,
    created_ts: Date.parse(snapshot.created) / 1000,
    backup_format: 1,
    host_version: manifest.version,
    host_schema_version: hostVersion,
  };
  try {
    const { version, counts: [devices, groups, networks] } = measureCopy(
      snapshots.pathOf(snapshot),
      [DEVICES, GROUPS, NETWORKS].map(({ collection }) => collection),
    );
    // Unconfigured is a group also before it is stored.
    const counts = { devices, groups: groups || 1, networks };
    return { ...row, compatible: version <= hostVersion, schema_version: version, counts };
  } catch (error) {
    return { ...row, compatible: false, error: errorMessage(error) };
  }
}
