// What a crash or a lost gateway can leave half done. The code that finishes it loads only then.
import type { RfConfig } from "../../protocol/rf.ts";
import { defineTable, type Table } from "../state/tables.ts";

/** A channel change that has begun to move nodes. It is stored first, to be resumed after a crash. */
export interface ChannelChange {
  readonly networkId: string;
  readonly from: RfConfig;
  readonly to: RfConfig;
  readonly macs: readonly string[];
  /** Nodes that did not answer and were left out. */
  readonly skipped: readonly string[];
  /** Go on even if nodes stay behind. */
  readonly force: boolean;
  /** Not every node arrived, so all are being brought back. */
  readonly isTurningBack: boolean;
}

export const CHANNEL_CHANGES: Table<ChannelChange> = defineTable(
  "host",
  "channel_changes",
  ({ networkId }) => networkId,
);

/** Gateways that are off their channel. One keeps a passing setting even if the host dies. */
export const AWAY_GATEWAYS: Table<{ readonly mac: string; readonly home: RfConfig }> = defineTable(
  "host",
  "away_gateways",
  ({ mac }) => mac,
);
