import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";

export const COLOURS = ["red", "green", "blue"] as const;
export const STEPS = [...COLOURS, "pixel", "blackout", "recovery", "measure"] as const;
export type Step = typeof STEPS[number];

/** What a light did instead. A colour is an answer only in a colour's step. */
export const SIGHTS = [...COLOURS, "wrong"] as const;
export type Sight = typeof SIGHTS[number];

export interface LightFindings {
  readonly seen: Partial<Record<Step, Sight>>;
  /** The steps whose look could not be sent to it. */
  readonly missedIn: readonly Step[];
}

export interface Measurement {
  readonly signalDbm: number | null;
  readonly volts: number | null;
  readonly isBatteryLow: boolean;
}

/** The check that is under way. It is stored, since walking a track outlasts a tablet's battery. */
export interface Walk {
  readonly step: Step;
  /** Unix ms, as all times here. */
  readonly stepBeganAt: number;
  /** The lights as they were at the start, by MAC. */
  readonly findings: Readonly<Record<string, LightFindings>>;
  /** The run whose look is on the lights. */
  readonly runId: number | null;
  /** The number of the blackout that the check switched on. It releases no other. */
  readonly blackout?: number;
  /** By their own answers under blackout. */
  readonly stillLit: readonly string[];
  readonly unconfirmed: readonly string[];
  /** By MAC, of those that answered. Absent until the last step's roll call has run to its end. */
  readonly measured?: Readonly<Record<string, Measurement>>;
}

export interface AcceptedLight {
  readonly addr: string;
  readonly name: string;
  readonly group: string;
  readonly signalDbm: number | null;
  readonly volts: number | null;
  /** In words; none if it passed. */
  readonly faults: readonly string[];
}

export interface AcceptanceRecord {
  readonly id: string;
  readonly finishedAt: number;
  readonly show: string;
  readonly checkedBy: string;
  readonly notes: string;
  readonly isSimulated: boolean;
  readonly lights: readonly AcceptedLight[];
}

export const WALK: Setting<Walk | false> = defineSetting(
  "host",
  "commissioning",
  false as Walk | false,
);
export const ACCEPTANCE_RECORDS: Table<AcceptanceRecord> = defineTable(
  "host",
  "acceptance_records",
  ({ id }) => id,
);
