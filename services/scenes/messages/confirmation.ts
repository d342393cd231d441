// A message is sent only if its scene lists its fingerprint. No input is ever read into that list,
// so a scene from a file or a request has its messages off until someone who may edit sets them.
import { createHash } from "node:crypto";
import type { Dump } from "../../state/repository.ts";
import { SETTING_KEY } from "../../state/tables.ts";
import type { Action, MessageAction } from "../actions.ts";
import { DELETED_SCENES, type Scene, type SceneContent, SCENES } from "../records.ts";

type Messages = Pick<SceneContent, "actions" | "confirmed_messages">;

export function isMessage(action: Action): action is MessageAction {
  return action.kind === "message";
}

/** The parser gives an action's members in one order. */
export function fingerprint(message: MessageAction): string {
  return createHash("sha256").update(JSON.stringify(message)).digest("hex").slice(0, 32);
}

export function isConfirmed(scene: Messages, message: MessageAction): boolean {
  return scene.confirmed_messages?.includes(fingerprint(message)) ?? false;
}

export function unconfirmedMessages(scene: Messages): MessageAction[] {
  return scene.actions.filter(isMessage).filter((message) => !isConfirmed(scene, message));
}

/** Whether `scene` has a message that `saved` lacks. */
export function setsMessage(scene: Messages, saved?: Messages): boolean {
  const known = saved?.actions.filter(isMessage).map(fingerprint) ?? [];
  return scene.actions.filter(isMessage).some((message) => !known.includes(fingerprint(message)));
}

/** For the edit role alone: what is new or changed is confirmed, and the rest is as in `saved`. */
export function asSetByEditor<Content extends Messages>(scene: Content, saved?: Messages): Content {
  const messages = scene.actions.filter(isMessage);
  if (messages.length === 0 && !saved?.confirmed_messages) return scene;
  const off = saved ? unconfirmedMessages(saved).map(fingerprint) : [];
  const confirmed = messages.map(fingerprint).filter((print) => !off.includes(print));
  return { ...scene, confirmed_messages: [...new Set(confirmed)] };
}

/** For showing a scene's lights again, when what it tells of has not happened again. */
export function withoutMessages<Content extends Messages>(scene: Content): Content {
  return { ...scene, actions: scene.actions.filter((action) => !isMessage(action)) };
}

/** A saved show's records with every message off, those of deleted scenes too. */
export function withoutConfirmations(records: Dump): Dump {
  const strip = ({ confirmed_messages: _, ...scene }: Scene): Scene => scene;
  const { [SCENES.collection]: scenes, [DELETED_SCENES.collection]: deleted } = records;
  return {
    ...records,
    ...scenes && { [SCENES.collection]: scenes.map(([key, one]) => [key, strip(one as Scene)]) },
    ...deleted && {
      [DELETED_SCENES.collection]: deleted.map(([, all]) => [
        SETTING_KEY,
        (all as Scene[]).map(strip),
      ]),
    },
  };
}
