import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { type Lenient, parseInput } from "../../../services/base/lenient.ts";
import {
  DownloadRequest,
  RestoreRequest,
  RetryRequest,
  UpdateRequest,
} from "../../../services/ota/requests.ts";
import { canSwitchWifi } from "../../../services/ota/run/connections.ts";
import { guessKind } from "../../../services/ota/store/uploads.ts";
import { sampleImage } from "../../../services/simulator/wled/sample_image.ts";
import { postedFile } from "../../api/updates.ts";
import type { Ui } from "../machinery/ui.ts";
import {
  backupsView,
  buildsView,
  nodeBackupsView,
  planView,
  presetFilesView,
} from "./update_files_view.ts";
import { previewView } from "./update_preview_view.ts";
import { runView } from "./update_run_view.ts";

const PAGE = "/racelink/updates";
const SAMPLE = { buildId: "5a3b1e01", segmentBytes: 1_100_000 };

const Choice = v.object({
  fwId: v.optional(v.string(), ""),
  presetsName: v.optional(v.string(), ""),
  cfgId: v.optional(v.string(), ""),
});
const AnyForm = v.record(v.string(), v.unknown());

export function mountUpdates(ui: Ui): void {
  const { host } = ui;
  ui.region("update-run", { template: "updates/run", view: () => runView(host) });
  ui.region("update-banner", { template: "updates/banner", view: () => runView(host) });
  ui.region("preset-files", {
    template: "updates/preset_files",
    view: () => presetFilesView(host),
  });
  ui.region("node-backups", { template: "updates/backups", view: () => backupsView(host) });
  ui.region("node-builds", { template: "updates/builds", view: () => buildsView(host) });
  ui.banners.push("update-banner");

  ui.get("/updates", "view", async (context) => {
    const { environment } = host.updates;
    return ui.page(context, {
      title: "Updates",
      nav: "updates",
      template: "updates/page",
      scripts: ["updates"],
      styles: ["updates"],
      data: {
        plan: planView(host, parseInput(Choice, context.req.query())),
        isSimulated: host.simulator !== undefined,
        isGuided: !await canSwitchWifi(environment),
        interfaces: await host.updates.wifiInterfaces(),
        canaryWatchS: environment.canaryWatchS,
      },
    });
  });
  ui.post("/ui/updates/plan", "view", async (context) => {
    const choice = await ui.form(context, Choice);
    return ui.fragment(context, "updates/plan", planView(host, choice));
  });
  ui.post("/ui/updates/builds", "run", async (context) => {
    await host.updates.learnBuilds();
    return ui.done(context);
  });
  mountFiles(ui);
  mountRuns(ui);
}

function mountFiles(ui: Ui): void {
  const { updates: { uploads }, presetFiles, simulator } = ui.host;

  /** Reloads the page with what was chosen. The form is read first, so a bad one changes nothing. */
  const change = async (
    context: Context,
    text: string,
    act: () => Record<string, string> | void,
  ): Promise<Response> => {
    const before = await ui.form(context, Choice);
    const query = new URLSearchParams({ ...before, ...act() ?? {} });
    return ui.done(context, text, { redirect: `${PAGE}?${query}` });
  };

  ui.post("/ui/updates/upload", "edit", async (context) => {
    const { name, bytes } = await postedFile(context);
    const kind = guessKind(name, bytes);
    return change(
      context,
      `Added ${name}`,
      () =>
        kind === "presets"
          ? { presetsName: presetFiles.add(bytes, name).name }
          : { [kind === "cfg" ? "cfgId" : "fwId"]: uploads.add(kind, name, bytes).id },
    );
  }, { upload: true });

  ui.post("/ui/updates/sample", "edit", (context) => {
    if (!simulator) throw new RequestError("not_found", "The sample image is only for the demo");
    return change(context, "Added the sample image", () => ({
      fwId: uploads.add("firmware", "sample-TYPE_12-ota.bin", sampleImage(SAMPLE)).id,
    }));
  });

  ui.post(
    "/ui/updates/uploads/:id/delete",
    "edit",
    (context) => change(context, "Deleted", () => uploads.delete(context.req.param("id") ?? "")),
  );

  ui.post(
    "/ui/updates/presets/:name/delete",
    "edit",
    (context) =>
      change(context, "Deleted", () => presetFiles.delete(context.req.param("name") ?? "")),
  );

  ui.post("/ui/updates/presets/:name/select", "edit", (context) => {
    presetFiles.select(context.req.param("name") ?? "");
    return ui.done(context, "Its names now show in every preset picker");
  });
}

function mountRuns(ui: Ui): void {
  const { host } = ui;
  const { updates } = host;

  const starts = <Body>(
    path: string,
    schema: Lenient<Body>,
    start: (body: Body, context: Context) => void,
  ): void =>
    ui.post(`/ui/updates/${path}`, "edit", async (context) => {
      start(await ui.form(context, schema), context);
      context.header("HX-Trigger", "update-started");
      return ui.done(context);
    });

  /** In the form, choosing a file is what asks for it to be sent. */
  const Plan = v.pipe(
    AnyForm,
    v.check(({ macs }) => macs !== undefined, "Tick at least one device"),
    v.transform((form): unknown => ({
      ...form,
      doFirmware: Boolean(form.fwId),
      doPresets: Boolean(form.presetsName),
      doCfg: Boolean(form.cfgId),
      canaryWatchS: form.canaryWatchS || undefined,
    })),
    UpdateRequest,
  );
  ui.post("/ui/updates/preview", "edit", async (context) => {
    const form = await ui.form(context, AnyForm);
    const hasChoice = form.macs !== undefined && Boolean(form.fwId || form.cfgId);
    const devices = hasChoice ? await updates.preview(parseInput(Plan, form)) : [];
    return ui.fragment(context, "updates/preview", previewView(devices, Boolean(form.cfgId)));
  });
  starts("start", Plan, (body) => updates.update(body, "page"));
  starts("retry", RetryRequest, (body) => updates.retry(body, "page"));
  starts("fetch", DownloadRequest, (body) => updates.downloadPresets(body, "page"));
  starts(
    "backups/:id/restore",
    RestoreRequest,
    (body, context) => updates.restore(context.req.param("id") ?? "", body, "page"),
  );

  ui.post("/ui/updates/cancel", "edit", (context) => {
    if (updates.running) host.fleet.tasks.cancel();
    return ui.done(context, "The update stops at the next safe point");
  });

  ui.get("/ui/updates/nodes/:addr/backups", "edit", (context) => {
    const data = nodeBackupsView(host, context.req.param("addr") ?? "");
    return ui.dialog(context, {
      title: "Backups",
      template: "updates/node_backups",
      data,
      wide: true,
    });
  });
}
