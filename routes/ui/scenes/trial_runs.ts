import { createHash } from "node:crypto";
import { Emitter } from "../../../services/base/emitter.ts";
import type { SceneContent } from "../../../services/scenes/records.ts";
import type { ActionResult, SceneProgress } from "../../../services/show/run/report.ts";
import type { Playable } from "../../../services/show/run/runs.ts";
import type { Show } from "../../../services/show/show.ts";
import type { Tone } from "../machinery/ui.ts";

const REMEMBERED_RUNS = 20;

export interface ActionStatus {
  readonly text: string;
  readonly tone?: Tone;
  readonly isRunning?: boolean;
  readonly reason?: string;
}

/** Stays the same for as long as a run's results are still about what is in the editor. */
export function fingerprint({ actions, playback }: SceneContent): string {
  return createHash("sha256").update(JSON.stringify([actions, playback])).digest("hex").slice(
    0,
    12,
  );
}

/** Runs started from the editor, and what became of each of their actions. */
export class TrialRuns {
  readonly changed: Emitter = new Emitter();
  readonly #statuses = new Map<string, ActionStatus[]>();

  constructor(private readonly show: Show) {}

  statusOf(scene: string, index: number): ActionStatus | undefined {
    return this.#statuses.get(scene)?.[index];
  }

  /** `shown` is the scene as the editor has it, which may be with stand-ins for its messages. */
  start(scene: Playable & { readonly key: string }, shown: SceneContent): void {
    const statuses: ActionStatus[] = [];
    const stopListening = this.show.runs.progress.on((progress) => {
      // An earlier run of the same scene reports its skipped actions as this one replaces it.
      if (progress.scene_key !== scene.key || progress.status === "skipped") return;
      statuses[progress.index] = liveStatus(progress);
      this.changed.emit();
    });
    try {
      this.show.run(scene, { source: "page" }).confirmed.then(({ actions }) => {
        stopListening();
        for (const result of actions) statuses[result.index] = finalStatus(result);
        this.changed.emit();
      });
    } catch (error) {
      stopListening();
      throw error;
    }
    const key = fingerprint(shown);
    this.#statuses.delete(key);
    this.#statuses.set(key, statuses);
    const [oldest = key] = this.#statuses.keys();
    if (this.#statuses.size > REMEMBERED_RUNS) this.#statuses.delete(oldest);
  }
}

function liveStatus({ status, kind, error }: SceneProgress): ActionStatus {
  if (status === "running") return { text: "Running", isRunning: true };
  return finalStatus({
    kind,
    ok: status === "ok",
    error: error ?? undefined,
    degraded: status === "degraded" || undefined,
  });
}

function finalStatus(
  { kind, ok, error, reason, degraded, late_ms }: Omit<ActionResult, "index" | "duration_ms">,
): ActionStatus {
  if (ok && kind === "delay") return { text: "Done", tone: "ok" };
  if (ok) {
    return late_ms ? { text: `${late_ms} ms late`, tone: "warn" } : { text: "Sent", tone: "ok" };
  }
  if (error?.startsWith("skipped")) return { text: "Not run" };
  if (error === "message_failed") return { text: "Failed", tone: "bad", reason };
  if (error === "not_reached") return { text: "Not everywhere", tone: "warn", reason };
  return degraded ? { text: "Skipped", tone: "warn" } : { text: "Failed", tone: "bad", reason };
}
