import type { Context } from "hono";
import { RequestError } from "../services/base/errors.ts";
import { concealed, revealed } from "../services/scenes/messages/concealment.ts";
import { asSetByEditor, setsMessage } from "../services/scenes/messages/confirmation.ts";
import type { SceneContent } from "../services/scenes/records.ts";
import { callerOf } from "./middleware/guard.ts";

/** A saved scene as the caller may read it. Every answer with a scene's actions passes through this. */
export function readable<Content extends SceneContent>(context: Context, scene: Content): Content {
  return callerOf(context)?.role === "edit" ? scene : concealed(scene);
}

/** A draft to run, with its messages on if the caller may set them or `saved` has them on. */
export function withDraftMessages(
  context: Context,
  given: SceneContent,
  saved?: SceneContent,
): SceneContent {
  const draft = saved ? revealed(given, saved) : given;
  if (callerOf(context)?.role !== "edit" && setsMessage(draft, saved)) {
    throw new RequestError("forbidden", 'Only the "edit" role may set a message', {
      field: "actions",
      hint: "Leave the message out, or run a saved scene that has it.",
    });
  }
  return asSetByEditor(draft, saved);
}
