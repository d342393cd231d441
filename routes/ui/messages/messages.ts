// Confirming the messages that came with a scene.
import { parseInput } from "../../../services/base/lenient.ts";
import { unconfirmedMessages } from "../../../services/scenes/messages/confirmation.ts";
import { SCENE_INPUT } from "../../../services/scenes/parse/inputs.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountMessages(ui: Ui): void {
  const { scenes } = ui.host;
  ui.get("/ui/scenes/:key/messages", "edit", (context) => {
    const scene = scenes.get(context.req.param("key") ?? "");
    const data = { scene, messages: unconfirmedMessages(scene) };
    return ui.dialog(context, { title: "Confirm messages", template: "messages/confirm", data });
  });
  ui.post("/ui/scenes/:key/confirm-messages", "edit", (context) => {
    const { revision } = parseInput(SCENE_INPUT, { revision: context.req.query("revision") });
    const { label } = scenes.confirmMessages(context.req.param("key") ?? "", revision);
    return ui.done(context, `The messages of "${label}" are on`);
  });
}
