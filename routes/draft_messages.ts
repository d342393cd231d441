import type { Context } from "hono";
import { RequestError } from "../services/base/errors.ts";
import { asSetByEditor, setsMessage } from "../services/scenes/messages/confirmation.ts";
import type { SceneContent } from "../services/scenes/records.ts";
import { callerOf } from "./middleware/guard.ts";

/** A draft to run, with its messages on if the caller may set them or `saved` has them on. */
export function withDraftMessages(
  context: Context,
  draft: SceneContent,
  saved?: SceneContent,
): SceneContent {
  if (callerOf(context)?.role !== "edit" && setsMessage(draft, saved)) {
    throw new RequestError("forbidden", 'Only the "edit" role may set a message', {
      field: "actions",
      hint: "Leave the message out, or run a saved scene that has it.",
    });
  }
  return asSetByEditor(draft, saved);
}
