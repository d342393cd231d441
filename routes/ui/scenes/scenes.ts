import * as v from "valibot";
import { LIMITS } from "../../../services/base/limits.ts";
import { parseJsonFile } from "../../../services/base/text_file.ts";
import type { Host } from "../../../services/host.ts";
import { totalDelayMs } from "../../../services/scenes/actions.ts";
import { unconfirmedMessages } from "../../../services/scenes/messages/confirmation.ts";
import { exportScene, importScene } from "../../../services/scenes/scene_file.ts";
import { download } from "../../download.ts";
import { readable } from "../../draft_messages.ts";
import { lightColour, sceneColours } from "../shared/colours.ts";
import { duration, plural } from "../machinery/format.ts";
import { mountEditor } from "./editor.ts";
import { editorUrl } from "./editor_pages.ts";
import { mountLibraryPage } from "./library_page.ts";
import { mountPresets } from "./presets.ts";
import type { Ui } from "../machinery/ui.ts";

const MAX_STRIPES = 6;
const NO_FILE = "Choose a scene file";
const UPLOAD = v.object({
  file: v.pipe(
    v.file(NO_FILE),
    v.maxSize(LIMITS.jsonBodyBytes, "That is too large for a scene file"),
  ),
}, NO_FILE);

export function mountScenes(ui: Ui): void {
  const { host } = ui;
  mountEditor(ui);
  mountLibraryPage(ui, { kind: "scenes", title: "Scenes", view: () => listView(host) });
  ui.region("scenes-running", {
    template: "scenes/running",
    view: () => ({ labels: host.show.runs.list().map(({ label }) => label) }),
  });

  ui.get(
    "/ui/scenes/import",
    "edit",
    (context) => ui.dialog(context, { title: "Import a scene", template: "scenes/import" }),
  );

  ui.post("/ui/scenes/import", "edit", async (context) => {
    const { file } = await ui.form(context, UPLOAD);
    const { scene, added_presets: added } = importScene(
      host,
      parseJsonFile(await file.bytes(), file.name),
    );
    const presets = added.length > 0 ? ` with ${plural(added.length, "new preset")}` : "";
    return ui.done(context, `Imported "${scene.label}"${presets}`, {
      hint: "Groups go by number: check that its targets suit this track.",
      redirect: editorUrl("scene", scene.key),
    });
  }, { upload: true });

  ui.get("/ui/scenes/:key/export", "view", (context) => {
    const file = exportScene(host, context.req.param("key") ?? "");
    const fileName = `${file.scene.key.replace(/\W/g, "_")}.scene.json`;
    const text = JSON.stringify({ ...file, scene: readable(context, file.scene) }, null, 2);
    return download({ fileName, type: "application/json", text });
  });

  mountPresets(ui);
}

function listView(host: Host): object {
  const presets = host.presets.list();
  return {
    deleted: host.scenes.deleted(),
    scenes: host.scenes.list().map((scene) => {
      const lengthMs = totalDelayMs(scene.actions);
      const facts = [
        plural(scene.actions.length, "action"),
        lengthMs > 0 && duration(lengthMs),
        scene.repeat && "repeats",
      ];
      return {
        ...scene,
        path: encodeURIComponent(scene.key),
        facts: facts.filter(Boolean).join(" · "),
        colours: sceneColours(scene, presets).slice(0, MAX_STRIPES).map((rgb) =>
          lightColour({ rgb, brightness: 255 })
        ),
        offCount: unconfirmedMessages(scene).length,
        disabledCount: scene.actions.filter(({ kind }) => kind === "disabled").length,
      };
    }),
  };
}
