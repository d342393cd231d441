// Any part of a message may be a key: a header, the query, a webhook's path, the body. So those who
// may not edit get a stand-in, which says only where it goes.
import type { Action, MessageAction } from "../actions.ts";
import type { SceneContent } from "../records.ts";
import { fingerprint, isConfirmed, isMessage } from "./confirmation.ts";
import { destinationOf, placeOf } from "./template.ts";

/** It is numbered, so that a draft which has it can be given the real message back. */
function standIn(message: MessageAction, index: number): MessageAction {
  if (!message.url) return message;
  const [place, mark] = [placeOf(message), `hidden-${index}`];
  return destinationOf(place).scheme === "udp"
    ? { kind: "message", url: place, body: mark }
    : { kind: "message", url: `${place}/${mark}` };
}

function concealedAction(action: Action, index: number): Action {
  if (isMessage(action)) return standIn(action, index);
  const wasMessage = action.kind === "disabled" &&
    JSON.stringify(action.original).includes('"kind":"message"');
  return wasMessage ? { ...action, original: { kind: "message" } } : action;
}

export function concealed<Content extends SceneContent>(scene: Content): Content {
  const actions = scene.actions.map(concealedAction);
  if (!scene.confirmed_messages) return { ...scene, actions };
  const confirmed_messages = scene.actions.flatMap((action, index) =>
    isMessage(action) && isConfirmed(scene, action) ? fingerprint(standIn(action, index)) : []
  );
  return { ...scene, actions, confirmed_messages };
}

/** The draft with the messages of `saved` in place of their stand-ins. */
export function revealed(draft: SceneContent, saved: SceneContent): SceneContent {
  const real = new Map(
    saved.actions.flatMap((action, index) =>
      isMessage(action) ? [[fingerprint(standIn(action, index)), action] as const] : []
    ),
  );
  const actions = draft.actions
    .map((action) => isMessage(action) ? real.get(fingerprint(action)) ?? action : action);
  return { ...draft, actions };
}
