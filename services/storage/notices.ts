import type { Repository } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";

/** Something that happened to the saved show, shown as a banner until it is dismissed. */
export interface Notice {
  /** A newer notice replaces the one with the same id. */
  readonly id: "import" | "recovery";
  readonly level: "info" | "warn";
  readonly text: string;
  readonly details: readonly string[];
}

export const NOTICES: Table<Notice> = defineTable("host", "notices", ({ id }) => id);

export function dismissNotice(repository: Repository, id: string): void {
  repository.transact((transaction) => transaction.delete(NOTICES, id));
}
