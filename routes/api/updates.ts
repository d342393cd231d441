import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { required, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { DevicePreviewSchema } from "../../services/ota/preview.ts";
import {
  DownloadRequest,
  RestoreRequest,
  RetryRequest,
  UpdateRequest,
} from "../../services/ota/requests.ts";
import { BACKUP_PARTS } from "../../services/ota/store/node_backups.ts";
import { plainName, UPLOAD_KINDS } from "../../services/ota/store/uploads.ts";
import { presetFileInfo } from "../../services/ota/updates.ts";
import { requireFewPostedFields } from "../body.ts";
import { download } from "../download.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { STARTED_TASK } from "./network_json.ts";

const UploadSchema = v.looseObject({
  id: v.string(),
  kind: v.picklist(UPLOAD_KINDS),
  name: v.string(),
  size: v.number(),
  sha256: v.string(),
  uploaded_ts: v.number(),
});
const PresetFileSchema = v.object({
  name: v.string(),
  size: v.number(),
  saved_ts: v.number(),
  origin: v.string(),
  count: v.number(),
  warnings: v.array(v.string()),
});
const BackupSchema = v.object({
  id: v.string(),
  addr: v.string(),
  version: v.string(),
  saved_ts: v.number(),
  sha256: v.object({ cfg: v.string(), presets: v.string() }),
});

export interface PostedFile {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly kind: unknown;
}

/** The `file` and `kind` fields of a multipart form. Scripts match the "ValueError" wording. */
export async function postedFile(context: Context): Promise<PostedFile> {
  const refuse = (cause?: unknown): never => {
    const hint = "Send it as the multipart field file, as in curl -F file=@NAME.";
    throw new RequestError("invalid", "ValueError: missing file", { field: "file", hint, cause });
  };
  await requireFewPostedFields(context);
  const { file, kind } = await context.req.parseBody().catch(refuse);
  if (!(file instanceof File)) return refuse();
  return { name: plainName(file.name), bytes: await file.bytes(), kind };
}

export function updateEndpoints(host: Host): Endpoint[] {
  return [...firmwareEndpoints(host), ...backupEndpoints(host), ...presetFileEndpoints(host)];
}

function firmwareEndpoints({ updates }: Host): Endpoint[] {
  return [
    endpoint({
      method: "POST",
      path: "/fw/upload",
      summary: "Inspect and store a file; the form field `kind` is firmware, cfg or presets",
      needsIdle: true,
      upload: true,
      answer: { file: UploadSchema },
      handle: async ({ context }) => {
        const { name, bytes, kind } = await postedFile(context);
        const known = UPLOAD_KINDS.find((known) =>
          known === String(kind ?? "firmware").toLowerCase()
        );
        if (known) return { file: updates.uploads.add(known, name, bytes) };
        const hint = `Use one of ${UPLOAD_KINDS.join(", ")}.`;
        throw new RequestError("invalid", "ValueError: invalid kind", { field: "kind", hint });
      },
    }),
    endpoint({
      method: "GET",
      path: "/fw/uploads",
      summary: "List the stored uploads, newest first",
      answer: { files: v.array(UploadSchema) },
      handle: () => ({ files: updates.uploads.list() }),
    }),
    endpoint({
      method: "DELETE",
      path: "/fw/uploads/:id",
      summary: "Delete an upload",
      answer: { files: v.array(UploadSchema) },
      handle: ({ param }) => {
        updates.uploads.delete(param("id"));
        return { files: updates.uploads.list() };
      },
    }),
    endpoint({
      method: "POST",
      path: "/fw/preview",
      summary: "Tell what the same body would change on each device if given to fw/start",
      body: UpdateRequest,
      answer: { devices: v.array(DevicePreviewSchema) },
      handle: async ({ body }) => ({ devices: await updates.preview(body) }),
    }),
    endpoint({
      method: "POST",
      path: "/fw/start",
      summary: "Start the task that sends firmware, presets or settings to devices",
      needsIdle: true,
      body: UpdateRequest,
      answer: STARTED_TASK,
      handle: ({ body }) => ({ task: updates.update(body, "api") }),
    }),
    endpoint({
      method: "POST",
      path: "/fw/retry",
      summary: "Repeat the last update for the devices that failed",
      needsIdle: true,
      body: RetryRequest,
      answer: STARTED_TASK,
      handle: ({ body }) => ({ task: updates.retry(body, "api") }),
    }),
    endpoint({
      method: "GET",
      path: "/wifi/interfaces",
      summary: "List the wireless interfaces that the host can switch",
      answer: { ifaces: v.array(v.string()) },
      handle: async () => ({ ifaces: await updates.wifiInterfaces() }),
    }),
  ];
}

function backupEndpoints({ updates }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/fw/backups",
      summary: "List the backups that updates took of each device, newest first",
      answer: { backups: v.array(BackupSchema) },
      handle: () => ({ backups: updates.backups.list() }),
    }),
    ...BACKUP_PARTS.map((part) =>
      endpoint({
        method: "GET",
        path: `/fw/backups/:id/${part}.json`,
        summary: `Read a backup's ${part}.json as the device served it`,
        role: "edit",
        answer: "application/json",
        handle: ({ param }) => {
          const bytes = updates.backups.bytes(updates.backups.get(param("id")), part);
          const headers = { "Content-Type": "application/json", "Cache-Control": "no-store" };
          return new Response(new Uint8Array(bytes), { headers });
        },
      })
    ),
    endpoint({
      method: "POST",
      path: "/fw/backups/:id/restore",
      summary: "Start the task that puts a backup back on its device",
      needsIdle: true,
      body: RestoreRequest,
      answer: STARTED_TASK,
      handle: ({ body, param }) => ({ task: updates.restore(param("id"), body, "api") }),
    }),
  ];
}

function presetFileEndpoints({ presetFiles, updates }: Host): Endpoint[] {
  const listing = { files: v.array(PresetFileSchema), current: v.string() };
  const list = (): object => ({
    files: presetFiles.list().map(presetFileInfo),
    current: presetFiles.current()?.name ?? "",
  });
  return [
    endpoint({
      method: "GET",
      path: "/options",
      summary: "List the WLED presets by the names in the current presets file",
      answer: { presets: v.array(v.object({ value: v.string(), label: v.string() })) },
      handle: () => ({ presets: presetFiles.options() }),
    }),
    endpoint({
      method: "POST",
      path: "/presets/upload",
      summary: "Check and store a WLED presets.json",
      needsIdle: true,
      upload: true,
      answer: { file: PresetFileSchema, ...listing },
      handle: async ({ context }) => {
        const { bytes, name } = await postedFile(context);
        return { file: presetFileInfo(presetFiles.add(bytes, name)), ...list() };
      },
    }),
    endpoint({
      method: "GET",
      path: "/presets/list",
      summary: "List the WLED presets files, newest first",
      answer: listing,
      handle: list,
    }),
    endpoint({
      method: "POST",
      path: "/presets/select",
      summary: "Choose the file that names the WLED presets",
      needsIdle: true,
      body: v.object({ name: required(text("name"), "name is required") }),
      answer: { current: v.string() },
      handle: ({ body: { name } }) => {
        presetFiles.select(name);
        return { current: name };
      },
    }),
    endpoint({
      method: "POST",
      path: "/presets/download",
      summary: "Start the task that fetches a device's presets.json",
      needsIdle: true,
      body: DownloadRequest,
      answer: STARTED_TASK,
      handle: ({ body }) => ({ task: updates.downloadPresets(body, "api") }),
    }),
    endpoint({
      method: "GET",
      path: "/presets/files/:name",
      summary: "Download a presets file, in the compact form that goes to devices",
      answer: "application/json",
      handle: ({ param }) => {
        const text = presetFiles.get(param("name")).compact;
        return download({ fileName: "presets.json", type: "application/json", text });
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/presets/files/:name",
      summary: "Delete a presets file",
      answer: listing,
      handle: ({ param }) => {
        presetFiles.delete(param("name"));
        return list();
      },
    }),
  ];
}
