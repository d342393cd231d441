import type { Priority } from "../../radio/priority.ts";

/** How bad it is if a light misses a look. */
export type Harm =
  | "blackout"
  | "safety"
  | "start"
  | "stop"
  | "abort"
  | "stop_after_flag"
  | "staging"
  | "ordinary"
  | "looping"
  | "passing";

export interface Insistence {
  /** The pause before each copy of a look, from the first on. Their number is how many are sent. */
  readonly lookMs: readonly number[];
  /** The same for the offset. A look's copy only counts once the offset has had as many. */
  readonly offsetMs: readonly number[];
  /** How many times a WLED preset is sent, all in a row. */
  readonly presetCopies: number;
  /** The pause before each packet that ends a playlist. The first goes out whatever this says. */
  readonly playlistMs: readonly number[];
  /** That packet lights up whatever the node has, so it waits for this many copies of the look. */
  readonly playlistAfter?: number;
  /** Makes it urgent: it is repeated without upkeep too, and does not wait for a poll's replies. */
  readonly priority?: Priority;
  /** After those copies it goes on at this pace, until the light has confirmed it. */
  readonly untilConfirmedMs?: number;
}

const URGENT_PRESETS = { presetCopies: 4, playlistMs: [0, 0, 250, 250] };
const PASSING_PRESETS = { presetCopies: 1, playlistMs: [] };

const STOP: Insistence = {
  ...URGENT_PRESETS,
  priority: "cue",
  lookMs: [0, 0, 250, 250, 1000],
  offsetMs: [0, 0, 250, 250, 1000],
  playlistAfter: 2,
};

/**
 * At 10 % loss each copy leaves a tenth as many lights wrong. A node that waits to reply stays deaf
 * for as long as the air is busy, so no run of copies is without a pause.
 */
export const INSISTENCE: Readonly<Record<Harm, Insistence>> = {
  blackout: {
    ...PASSING_PRESETS,
    priority: "blackout",
    lookMs: [0, 300, 500, 1400, 10_000, 20_000],
    offsetMs: [],
    untilConfirmedMs: 60_000,
  },
  safety: {
    ...URGENT_PRESETS,
    priority: "safety",
    lookMs: [0, 0, 0, 250, 0, 250, 0, 5000, 10_000, 20_000],
    offsetMs: [0, 0, 250],
    playlistAfter: 3,
    untilConfirmedMs: 60_000,
  },
  // No gate is polled during a heat, so the last copy waits for a burst of interference to pass.
  start: {
    ...URGENT_PRESETS,
    priority: "cue",
    lookMs: [0, 0, 0, 100, 150, 2400],
    offsetMs: [0, 0, 0, 100, 150, 2400],
    playlistAfter: 3,
  },
  stop: STOP,
  abort: STOP,
  // The flag's own copies have already taken the green away.
  stop_after_flag: { ...STOP, lookMs: [0, 250, 1000], offsetMs: [0, 250, 1000] },
  // The next red step, if any, is a copy too. What must be sure before the green is the offset.
  staging: {
    ...URGENT_PRESETS,
    priority: "cue",
    lookMs: [0, 1100, 4000],
    offsetMs: [0, 0, 250, 0, 150, 0],
  },
  ordinary: {
    lookMs: [1500, 1500],
    offsetMs: [1400, 1400, 1400],
    presetCopies: 3,
    playlistMs: [0, 1500, 1500],
  },
  looping: {
    lookMs: [5000, 5000],
    offsetMs: [1400, 1400, 5000],
    presetCopies: 1,
    playlistMs: [0, 5000, 5000],
  },
  passing: { ...PASSING_PRESETS, lookMs: [], offsetMs: [] },
};

export function isUrgent(harm: Harm): boolean {
  return INSISTENCE[harm].priority !== undefined;
}
