import * as v from "valibot";
import type { Clock } from "../../services/base/clock.ts";
import { RequestError } from "../../services/base/errors.ts";
import { boolean, text, toInteger } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { draftScene, SCENE_ENTRIES } from "../../services/scenes/parse/inputs.ts";
import { withDraftMessages } from "../draft_messages.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { ANY_OBJECT } from "./task_json.ts";

export const RUN_RESULT = v.object({
  scene_key: v.string(),
  ok: v.boolean(),
  actions: v.array(v.object({
    index: v.number(),
    kind: v.string(),
    ok: v.boolean(),
    duration_ms: v.number(),
    error: v.optional(v.string()),
    reason: v.optional(v.string()),
    degraded: v.optional(v.literal(true)),
    detail: v.optional(ANY_OBJECT),
    late_ms: v.optional(v.number()),
    missed: v.optional(v.array(v.string())),
  })),
  aborted_at_index: v.optional(v.number()),
  error: v.optional(v.picklist(["stopped", "replaced", "blackout"])),
  replaced_by: v.optional(v.string()),
  late_ms: v.optional(v.number()),
});

const AT_MESSAGE = "at must be a time in Unix milliseconds";
const FURTHEST_AT_MS = 3_600_000;

/** An instant just past is played at once and reported late; one far off is a mistake in units. */
function toDeadline(clock: Clock, unixMs: number): number {
  const aheadMs = unixMs - clock.wallTime();
  if (Math.abs(aheadMs) <= FURTHEST_AT_MS) return clock.now() + aheadMs;
  throw new RequestError("invalid", `${AT_MESSAGE}, within an hour of now`, {
    field: "at",
    hint: `The host's clock reads ${Math.round(clock.wallTime())}.`,
  });
}

export function runEndpoints({ clock, scenes, show }: Host): Endpoint[] {
  return [
    endpoint({
      method: "POST",
      path: "/scenes/stop",
      summary: "Stop every running scene, or the one with this key, and leave nothing armed",
      role: "run",
      body: v.object({ key: v.nullish(text("key")) }),
      answer: { stopped: v.array(v.string()) },
      handle: async ({ body }) => ({
        stopped: (await show.stop("api", body.key || undefined)).map(({ scene_key }) => scene_key),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/scenes/:key/run",
      summary: "Run a scene, or the draft in the body. A repeating scene is answered at once",
      role: "run",
      body: v.object({
        ...SCENE_ENTRIES,
        at: v.nullish(v.pipe(
          v.unknown(),
          v.transform((input): unknown => toInteger(input) ?? input),
          v.number(AT_MESSAGE),
          v.description("When the first light should come on, in Unix milliseconds"),
        )),
        wait: v.nullish(boolean("wait")),
      }),
      answer: {
        run_id: v.number(),
        result: v.optional(RUN_RESULT),
        started: v.optional(v.literal(true)),
      },
      async handle({ body, param, context }) {
        const key = param("key");
        const saved = scenes.find(key);
        if (!saved && (body.actions ?? null) === null) {
          throw new RequestError("not_found", "scene_not_found", {
            extra: { scene_key: key, actions: [] },
          });
        }
        const scene = { ...withDraftMessages(context, draftScene(body, saved), saved), key };
        const at = typeof body.at === "number" ? toDeadline(clock, body.at) : undefined;
        const run = show.run(scene, { source: "api", at });
        if (!(body.wait ?? !scene.repeat)) return { run_id: run.id, started: true };
        const result = await run.confirmed;
        return { ok: result.ok, run_id: run.id, result };
      },
    }),
  ];
}
