import * as v from "valibot";
import { boolean, required, text } from "../../services/base/lenient.ts";
import { finishInSteps } from "../../services/base/first_use.ts";
import type { Host } from "../../services/host.ts";
import { betweenCues } from "../../services/radio/between_cues.ts";
import { dismissNotice, NOTICES } from "../../services/storage/notices.ts";
import type { Snapshot } from "../../services/storage/snapshots.ts";
import { download } from "../download.ts";
import { importIntoShow, swapShow } from "../race_rules/swap_show.ts";
import { uploadedBytes, uploadedFiles } from "../upload.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { SNAPSHOT_JSON, snapshotJson } from "./snapshot_json.ts";

export const ShowRequest = v.object({
  name: required(text("name"), "name is required"),
  copy: v.nullish(boolean("copy"), false),
});
export const SnapshotRequest = v.object({ label: v.nullish(text("label"), "") });

const SavedShowSchema = v.object({ id: v.string(), name: v.string() });
const NoticeSchema = v.object({
  id: v.string(),
  level: v.picklist(["info", "warn"]),
  text: v.string(),
  details: v.array(v.string()),
});

export function storageEndpoints(host: Host): Endpoint[] {
  return [
    ...backupEndpoints(host),
    importEndpoint(host),
    ...savedShowEndpoints(host),
    ...noticeEndpoints(host),
  ];
}

function backupEndpoints(host: Host): Endpoint[] {
  const { storage } = host;
  const { shows, snapshots } = storage;
  const json = (snapshot: Snapshot): object => snapshotJson(storage, snapshot);
  return [
    endpoint({
      method: "GET",
      path: "/backup",
      summary: "Download the current saved show as one file, without secrets",
      role: "edit",
      answer: "application/json",
      async handle() {
        const file = await finishInSteps(shows.backingUp(), betweenCues(host));
        return download({ ...file, type: "application/json" });
      },
    }),
    endpoint({
      method: "POST",
      path: "/restore",
      summary:
        "Replace the current saved show with a backup; `backup` is the snapshot that undoes it",
      needsIdle: true,
      upload: true,
      answer: { backup: SNAPSHOT_JSON },
      handle: async ({ context }) => {
        const bytes = await uploadedBytes(context);
        return { backup: json(await swapShow(host, shows.restoring(bytes))) };
      },
    }),
    endpoint({
      method: "GET",
      path: "/state/backups",
      summary: "List the snapshots, newest first",
      answer: { backups: v.array(SNAPSHOT_JSON) },
      handle: () => ({ backups: snapshots.list().map(json) }),
    }),
    endpoint({
      method: "POST",
      path: "/state/backups",
      summary: "Take a snapshot",
      body: SnapshotRequest,
      answer: { backup: SNAPSHOT_JSON },
      handle: ({ body }) => ({ backup: json(shows.snapshot("manual", body.label)) }),
    }),
    endpoint({
      method: "POST",
      path: "/state/backups/:id/restore",
      summary: "Put every saved show back as it was in a snapshot, after taking another",
      needsIdle: true,
      answer: { restored: SNAPSHOT_JSON, backup: SNAPSHOT_JSON, pre_restore_backup: SNAPSHOT_JSON },
      handle({ param }) {
        const restored = json(snapshots.require(param("id")));
        const backup = json(shows.restoreSnapshot(param("id")));
        return { restored, backup, pre_restore_backup: backup };
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/state/backups/:id",
      summary: "Delete a snapshot",
      answer: { id: v.string(), deleted_id: v.string() },
      handle: ({ param }) => {
        snapshots.remove(snapshots.require(param("id")));
        return { id: param("id"), deleted_id: param("id") };
      },
    }),
    endpoint({
      method: "POST",
      path: "/state/clear",
      summary: "Forget every device and group, after taking a snapshot",
      needsIdle: true,
      body: SnapshotRequest,
      answer: { backup: SNAPSHOT_JSON },
      handle: ({ body }) => ({ backup: json(shows.clearFleet(body.label)) }),
    }),
  ];
}

function importEndpoint(host: Host): Endpoint {
  return endpoint({
    method: "POST",
    path: "/import",
    summary: "Import files of the Python host, RotorHazard's database.db or the plugin's export",
    needsIdle: true,
    upload: true,
    answer: { summary: v.string(), notes: v.array(v.string()), advice: v.array(v.string()) },
    async handle({ context }) {
      const files = await uploadedFiles(context);
      return await importIntoShow(host, files);
    },
  });
}

function savedShowEndpoints({ storage: { shows } }: Host): Endpoint[] {
  const answer = { shows: v.array(v.object({ ...SavedShowSchema.entries, current: v.boolean() })) };
  return [
    endpoint({
      method: "GET",
      path: "/shows",
      summary: "List the saved shows",
      answer,
      handle: () => ({ shows: shows.list() }),
    }),
    endpoint({
      method: "POST",
      path: "/shows",
      summary: "Add a saved show: empty, or a copy of the current one",
      body: ShowRequest,
      answer: { show: SavedShowSchema },
      handle: ({ body }) => ({ show: shows.create(body.name, body) }),
    }),
    endpoint({
      method: "PUT",
      path: "/shows/:id",
      summary: "Rename a saved show",
      body: v.pick(ShowRequest, ["name"]),
      answer,
      handle: ({ body, param }) => {
        shows.rename(param("id"), body.name);
        return { shows: shows.list() };
      },
    }),
    endpoint({
      method: "POST",
      path: "/shows/:id/switch",
      summary: "Make a show the current one",
      needsIdle: true,
      answer,
      handle: ({ param }) => {
        shows.switchTo(param("id"));
        return { shows: shows.list() };
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/shows/:id",
      summary: "Delete a saved show that is not the current one, after taking a snapshot",
      answer,
      handle: ({ param }) => {
        shows.remove(param("id"));
        return { shows: shows.list() };
      },
    }),
  ];
}

function noticeEndpoints({ repository }: Host): Endpoint[] {
  const answer = { notices: v.array(NoticeSchema) };
  return [
    endpoint({
      method: "GET",
      path: "/notices",
      summary: "Read the import report, and whether a damaged database was replaced",
      answer,
      handle: () => ({ notices: repository.list(NOTICES) }),
    }),
    endpoint({
      method: "DELETE",
      path: "/notices/:id",
      summary: "Dismiss a notice",
      answer,
      handle: ({ param }) => {
        dismissNotice(repository, param("id"));
        return { notices: repository.list(NOTICES) };
      },
    }),
  ];
}
