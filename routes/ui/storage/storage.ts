import type { Context } from "hono";
import { RequestError } from "../../../services/base/errors.ts";
import { dismissNotice, NOTICES } from "../../../services/storage/notices.ts";
import type { Snapshot, SnapshotReason } from "../../../services/storage/snapshots.ts";
import { ShowRequest, SnapshotRequest } from "../../api/storage.ts";
import { importIntoShow, swapShow } from "../../race_rules/swap_show.ts";
import { uploadedBytes, uploadedFiles } from "../../upload.ts";
import type { Ui } from "../machinery/ui.ts";

const REASON_WORDS: Record<SnapshotReason, string> = {
  hourly: "Hourly",
  daily: "Daily",
  stop: "When RaceLink stopped",
  migration: "Before an upgrade",
  import: "Before an import",
  restore: "Before a restore",
  delete: "Before a deletion",
  manual: "Taken by hand",
};

const idOf = (context: Context): string => context.req.param("id") ?? "";

export function mountStorage(ui: Ui): void {
  ui.settingsSections.push({
    id: "backup",
    title: "Saved shows and backup",
    icon: "database",
    order: 70,
    role: "edit",
    template: "storage/settings",
    styles: ["updates"],
    view: () => ({ dataDir: ui.host.storage.dataDir }),
  });
  mountShows(ui);
  mountBackups(ui);
  mountImport(ui);
  mountNotices(ui);
}

function mountShows(ui: Ui): void {
  const { storage: { shows }, fleet: { tasks } } = ui.host;
  ui.region("shows", { template: "storage/saved_shows", view: () => ({ shows: shows.list() }) });
  ui.get(
    "/ui/shows/new",
    "edit",
    (context) =>
      ui.dialog(context, {
        title: "New saved show",
        template: "storage/saved_show_form",
        data: {},
      }),
  );
  ui.get("/ui/shows/:id/rename", "edit", (context) => {
    const savedShow = shows.list().find(({ id }) => id === idOf(context));
    if (!savedShow) throw new RequestError("not_found", "show not found");
    return ui.dialog(context, {
      title: "Rename saved show",
      template: "storage/saved_show_form",
      data: { savedShow },
    });
  });
  ui.post("/ui/shows/new", "edit", async (context) => {
    const { name, copy } = await ui.form(context, ShowRequest);
    shows.create(name, { copy });
    return ui.done(context, `Added ${name}`);
  });
  ui.post("/ui/shows/:id/rename", "edit", async (context) => {
    shows.rename(idOf(context), (await ui.form(context, ShowRequest)).name);
    return ui.done(context, "Renamed");
  });
  ui.post("/ui/shows/:id/switch", "edit", (context) => {
    tasks.requireIdle();
    shows.switchTo(idOf(context));
    return ui.done(context, `Switched to ${shows.current.name}`);
  });
  ui.post("/ui/shows/:id/delete", "edit", (context) => {
    shows.remove(idOf(context));
    return ui.done(context, "Saved show deleted");
  });
}

function mountBackups(ui: Ui): void {
  const { storage: { shows, snapshots }, fleet: { tasks } } = ui.host;
  const restored = (context: Context, before: Snapshot): Response =>
    ui.done(context, "Restored", { undo: `/racelink/ui/snapshots/${before.id}/restore` });

  ui.region("snapshots", {
    template: "storage/snapshots",
    role: "edit",
    changes: [snapshots.changed],
    view: () => ({ snapshots: snapshots.list(), reasons: REASON_WORDS }),
  });
  ui.post("/ui/restore", "edit", async (context) => {
    const bytes = await uploadedBytes(context);
    return restored(context, await swapShow(ui.host, shows.restoring(bytes)));
  }, { upload: true });
  ui.post("/ui/snapshots", "edit", async (context) => {
    shows.snapshot("manual", (await ui.form(context, SnapshotRequest)).label);
    return ui.done(context, "Snapshot taken");
  });
  ui.post("/ui/snapshots/:id/restore", "edit", (context) => {
    tasks.requireIdle();
    return restored(context, shows.restoreSnapshot(idOf(context)));
  });
  ui.post("/ui/snapshots/:id/delete", "edit", (context) => {
    snapshots.remove(snapshots.require(idOf(context)));
    return ui.done(context, "Snapshot deleted");
  });
}

function mountImport(ui: Ui): void {
  const { repository } = ui.host;
  ui.post("/ui/import", "edit", async (context) => {
    const files = await uploadedFiles(context);
    await importIntoShow(ui.host, files);
    const data = repository.get(NOTICES, "import");
    return ui.dialog(context, {
      title: "Import report",
      template: "storage/notice",
      data,
      wide: true,
    });
  }, { upload: true });
}

function mountNotices(ui: Ui): void {
  const { repository } = ui.host;
  ui.region("notices", {
    template: "storage/notices",
    view: () => ({ notices: repository.list(NOTICES) }),
  });
  ui.banners.push("notices");
  ui.get("/ui/notices/:id", "view", (context) => {
    const notice = repository.get(NOTICES, idOf(context));
    if (!notice) throw new RequestError("not_found", "This notice was dismissed");
    const title = notice.id === "import" ? "Import report" : "Database replaced";
    return ui.dialog(context, { title, template: "storage/notice", data: notice, wide: true });
  });
  ui.post("/ui/notices/:id/dismiss", "run", (context) => {
    dismissNotice(repository, idOf(context));
    return ui.done(context);
  });
}
