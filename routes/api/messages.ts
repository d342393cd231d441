import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { isConfirmed } from "../../services/scenes/messages/confirmation.ts";
import { SCENE_ENTRIES } from "../../services/scenes/parse/inputs.ts";
import { readable } from "../draft_messages.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { MESSAGE_ACTION } from "./openapi_actions.ts";
import { SCENE } from "./scene_schemas.ts";

export function messageEndpoints({ scenes }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/messages",
      summary: "Every message that a scene sends, and whether it is confirmed",
      answer: {
        messages: v.array(v.object({
          scene_key: v.string(),
          index: v.number(),
          confirmed: v.boolean(),
          action: MESSAGE_ACTION,
        })),
      },
      handle: ({ context }) => ({
        messages: scenes.list().map((scene) => readable(context, scene)).flatMap((scene) =>
          scene.actions.flatMap((action, index) =>
            action.kind === "message"
              ? { scene_key: scene.key, index, confirmed: isConfirmed(scene, action), action }
              : []
          )
        ),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/scenes/:key/confirm-messages",
      summary:
        "Switch on the messages that came with a scene; with revision, only if it is unchanged",
      body: v.object({ revision: SCENE_ENTRIES.revision }),
      answer: { scene: SCENE },
      handle: ({ param, body }) => ({ scene: scenes.confirmMessages(param("key"), body.revision) }),
    }),
  ];
}
