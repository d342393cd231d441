import type { Clock } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";
import type { BlobStore } from "./blob_store.ts";

export const BACKUP_PARTS = ["cfg", "presets"] as const;
export type BackupPart = typeof BACKUP_PARTS[number];

/** A device's two files, byte for byte as it served them, damaged or not. */
export interface NodeBackup {
  readonly id: string;
  readonly addr: string;
  /** The WLED version that wrote them. */
  readonly version: string;
  /** Unix seconds. */
  readonly saved_ts: number;
  readonly sha256: Readonly<Record<BackupPart, string>>;
}

export const NODE_BACKUPS: Table<NodeBackup> = defineTable("host", "node_backups", ({ id }) => id);

const KEPT_PER_NODE = 10;

export class NodeBackups {
  constructor(
    private readonly repository: Repository,
    private readonly blobs: BlobStore,
    private readonly clock: Clock,
  ) {}

  /** Newest first. */
  list(): NodeBackup[] {
    return this.repository.list(NODE_BACKUPS).toReversed();
  }

  get(id: string): NodeBackup {
    const backup = this.repository.get(NODE_BACKUPS, id);
    if (backup) return backup;
    throw new RequestError("not_found", "backup not found", { field: "id" });
  }

  bytes(backup: NodeBackup, part: BackupPart): Uint8Array {
    return this.blobs.read(backup.sha256[part], `${part}.json`);
  }

  /** Replaces the latest backup if nothing changed, so that retries cannot push out older ones. */
  add(addr: string, version: string, files: Record<BackupPart, Uint8Array>): NodeBackup {
    const sha256 = { cfg: this.blobs.write(files.cfg), presets: this.blobs.write(files.presets) };
    const earlier = this.list().filter((backup) => backup.addr === addr);
    const same = earlier.slice(0, 1)
      .find((latest) => BACKUP_PARTS.every((part) => latest.sha256[part] === sha256[part]));
    const backup = {
      id: same?.id ?? crypto.randomUUID().slice(-12),
      addr,
      version,
      saved_ts: this.clock.wallTime() / 1000,
      sha256,
    };
    this.repository.transact((transaction) => {
      for (const { id } of same ? [] : earlier.slice(KEPT_PER_NODE - 1)) {
        transaction.delete(NODE_BACKUPS, id);
      }
      transaction.put(NODE_BACKUPS, backup);
    });
    this.blobs.keepOnly(this.list().flatMap((kept) => Object.values(kept.sha256)));
    return backup;
  }
}
