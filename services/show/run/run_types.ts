// What callers give to a run, and what they get back.
import type { Rgb } from "../../../protocol/light_fields.ts";
import type { Segment } from "../../../protocol/node_lights.ts";
import type { Source } from "../../base/source.ts";
import type { Priority } from "../../radio/priority.ts";
import type { MessageAction } from "../../scenes/actions.ts";
import type { SceneContent } from "../../scenes/records.ts";
import type { Rank } from "../commands/authority.ts";
import type { NoticeTerms } from "../extension/notices.ts";
import type { Harm } from "../wanted/harm.ts";
import type { RunResult } from "./report.ts";

/** A stored scene, or a draft with any key. */
export type Playable = SceneContent & { readonly key?: string };

/** For a first light that is worth nothing if it is late. Extended nodes are told of it ahead. */
export interface Deadline extends NoticeTerms {
  /** If no light has been given its first look by then, the run ends. */
  readonly by: number;
  /** Asked just before each packet up to the first light. True withholds it. */
  readonly isStale: () => boolean;
  /** Told that it gave no light, before the reconciler may send what its failed packets left wanted. */
  readonly onUnlit: () => void;
}

export interface RunOptions {
  readonly source: Source;
  /** By default the source's. A run of rank `safety` plays in the safety layer. */
  readonly rank?: Rank;
  /** When the first light should end on air, on the monotonic clock. */
  readonly at?: number;
  readonly deadline?: Deadline;
  /** The priority of what is sent up to the first light, and at once after it. */
  readonly openingPriority?: Priority;
  /**
   * Makes it a standing run, whose look must come in the end: it goes on unseen under a latch or
   * without a gateway, and what it was just showing is not cut short.
   */
  readonly harm?: Harm;
  /** Runs that share this do not replace each other. */
  readonly together?: object;
  readonly pilotColor?: Rgb;
  /** The seat of the pilot whom its messages name. */
  readonly seat?: number;
  /** Told of each message as it is sent. */
  readonly onMessage?: (message: MessageAction) => void;
  /** Makes it a short cue: this long after its end, the look underneath returns. */
  readonly overlayMs?: number;
  /** What a short cue falls back to on nodes whose effect the host does not know. */
  readonly underlay?: Segment;
  /** Once this aborts, the first light's arms go out at once instead of just in time. */
  readonly armEarly?: AbortSignal;
  /** Keeps it out of the list of running scenes and their progress. */
  readonly hidden?: boolean;
}

export interface RunningScene {
  readonly id: number;
  readonly key: string;
  readonly label: string;
  readonly source: Source;
  readonly rank: Rank;
  readonly repeats: boolean;
  /** The start of the current round, on the monotonic clock. */
  readonly startedAt: number;
  readonly durationMs: number;
}

export interface RunHandle {
  readonly id: number;
  readonly done: Promise<RunResult>;
  /** The same once WiFi lights and messages have been answered, which nothing else should wait for. */
  readonly confirmed: Promise<RunResult>;
  /** As `confirmed`, but for a repeating scene already when its first round is over. */
  readonly firstRound: Promise<RunResult>;
  /** When its first light ended on air; undefined until then. */
  readonly firstLightAt: number | undefined;
  /** Resolves with `firstLightAt` once that light is out, or is known not to be. */
  readonly opened: Promise<number | undefined>;
  /** Stops it at the next packet, and resolves once nothing of it is left armed. */
  stop(): Promise<RunResult>;
}

/** Wait for `confirmed` where someone reads the answer, and for `done` where more must follow. */
export type RunEnd = keyof Pick<RunHandle, "done" | "confirmed">;

/** What a run is picked by. */
export interface RunFacts {
  readonly key: string;
  readonly rank: Rank;
  readonly named: ReadonlySet<string>;
  readonly options: RunOptions;
}
