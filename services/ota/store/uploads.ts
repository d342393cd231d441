import type { Clock } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText } from "../../base/text_file.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";
import { type ConfigSummary, readConfig, summarizeConfig } from "../../wled/cfg_json.ts";
import { readPresets } from "../../wled/presets_json.ts";
import { type ImageFacts, inspectImage, MAX_IMAGE_BYTES } from "../image/esp_image.ts";
import { type BlobStore, sha256 } from "./blob_store.ts";

export const UPLOAD_KINDS = ["firmware", "cfg", "presets"] as const;
export type UploadKind = typeof UPLOAD_KINDS[number];

type Content =
  | { readonly kind: "firmware"; readonly image: ImageFacts }
  | { readonly kind: "cfg"; readonly config: ConfigSummary }
  | { readonly kind: "presets"; readonly presetCount: number };

export type Upload = Content & {
  readonly id: string;
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
  /** Unix seconds. */
  readonly uploaded_ts: number;
};

export const UPLOADS: Table<Upload> = defineTable("host", "update_uploads", ({ id }) => id);

const MAX_UPLOADS = 50;
const GUESS_BYTES = 4096;

/** Firmware images and settings files that passed inspection. */
export class Uploads {
  constructor(
    private readonly repository: Repository,
    private readonly blobs: BlobStore,
    private readonly clock: Clock,
  ) {}

  /** Newest first. */
  list(): Upload[] {
    return this.repository.list(UPLOADS).toReversed();
  }

  find(id: string): Upload | undefined {
    return this.repository.get(UPLOADS, id);
  }

  bytes(upload: Upload): Uint8Array {
    return this.blobs.read(upload.sha256, upload.name);
  }

  /** The same file again keeps its id and takes the new name. */
  add(kind: UploadKind, filename: string, bytes: Uint8Array): Upload {
    const name = plainName(filename);
    if (bytes.length > MAX_IMAGE_BYTES) {
      throw new RequestError("too_large", `${name} is larger than 8 MB, which fits no node`, {
        field: "file",
        hint: 'Take the file whose name ends in "-ota.bin".',
      });
    }
    const content = inspect(kind, name, bytes);
    const id = sha256(bytes).slice(0, 12);
    if (!this.find(id) && this.list().length >= MAX_UPLOADS) {
      throw new RequestError("invalid", `there are already ${MAX_UPLOADS} uploads`, {
        hint: "Delete one on the Updates page.",
      });
    }
    const upload: Upload = {
      id,
      name,
      size: bytes.length,
      sha256: this.blobs.write(bytes),
      uploaded_ts: this.clock.wallTime() / 1000,
      ...content,
    };
    this.repository.put(UPLOADS, upload);
    return upload;
  }

  delete(id: string): void {
    if (!this.find(id)) throw new RequestError("not_found", "upload not found", { field: "id" });
    this.repository.transact((transaction) => transaction.delete(UPLOADS, id));
    this.blobs.keepOnly(this.list().map((upload) => upload.sha256));
  }
}

/** A file's name without the folders that some browsers and scripts put before it. */
export function plainName(filename: string): string {
  return filename.split(/[\\/]/).at(-1)?.slice(0, LIMITS.nameLength) || "upload";
}

/** For a file that came without a kind. A wrong guess is caught, and explained, by inspection. */
export function guessKind(name: string, bytes: Uint8Array): UploadKind {
  const text = decodeText(bytes.subarray(0, GUESS_BYTES));
  if (!/\.json$/i.test(name) && !text.trimStart().startsWith("{")) return "firmware";
  return /^\s*\{\s*"\D/.test(text) ? "cfg" : "presets";
}

function inspect(kind: UploadKind, name: string, bytes: Uint8Array): Content {
  switch (kind) {
    case "firmware":
      return { kind, image: inspectImage(bytes, name).facts };
    case "cfg":
      return { kind, config: summarizeConfig(readConfig(bytes, name)) };
    case "presets":
      return { kind, presetCount: readPresets(bytes, name).presets.length };
  }
}
