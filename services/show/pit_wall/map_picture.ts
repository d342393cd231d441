// The picture of the field behind the track map. It is part of the saved show.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { RequestError } from "../../base/errors.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, SETTING_KEY, type Table } from "../../state/tables.ts";

export const MAX_PICTURE_BYTES = 1024 * 1024;
/** A small file can unpack to more than a tablet's memory. */
const MAX_PICTURE_SIDE = 4096;
const PNG_START = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
const JPEG_END = Buffer.from("ffd9", "hex");

interface StoredPicture {
  readonly base64: string;
}

interface Format {
  readonly type: "image/png" | "image/jpeg";
  readonly width: number;
  readonly height: number;
}

export interface Picture extends Format {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** Changes with the picture. */
  readonly version: string;
}

/** Only the bytes are stored, so that no backup can choose the type they are served as. */
export const MAP_PICTURE: Table<StoredPicture> = defineTable(
  "show",
  "map_picture",
  () => SETTING_KEY,
);
const unpacked = new WeakMap<StoredPicture, Picture>();

function jpegFormat(file: Buffer): Format | undefined {
  for (let at = 2; at + 9 < file.length && file[at] === 0xff;) {
    const marker = file.readUInt8(at + 1);
    const isFrame = marker >= 0xc0 && marker <= 0xc2;
    if (isFrame && file.includes(JPEG_END, at)) {
      const [height, width] = [file.readUInt16BE(at + 5), file.readUInt16BE(at + 7)];
      return { type: "image/jpeg", width, height };
    }
    at += marker === 0xff ? 1 : 2 + file.readUInt16BE(at + 2);
  }
}

/** Undefined for another kind of file, and for one that was cut short. */
function formatOf(file: Buffer): Format | undefined {
  if (file[0] === 0xff && file[1] === 0xd8) return jpegFormat(file);
  if (!file.subarray(0, PNG_START.length).equals(PNG_START) || !file.includes("IEND", 24)) return;
  return { type: "image/png", width: file.readUInt32BE(16), height: file.readUInt32BE(20) };
}

/** The format of a picture that can be shown, or else what is wrong with it. */
function examine(file: Buffer): Format | RequestError {
  const hint = "Choose it on the map instead, under Arrange: the page makes it smaller.";
  const format = formatOf(file);
  if (!format || format.width === 0 || format.height === 0) {
    return new RequestError("invalid", "The file is not a whole PNG or JPEG picture", {
      field: "file",
      hint: "Save the picture as PNG or JPEG, and choose that.",
    });
  }
  if (file.length > MAX_PICTURE_BYTES) {
    const message = `The picture is larger than ${MAX_PICTURE_BYTES / 1024 / 1024} MiB`;
    return new RequestError("too_large", message, { field: "file", hint });
  }
  if (Math.max(format.width, format.height) > MAX_PICTURE_SIDE) {
    const message = `The picture is more than ${MAX_PICTURE_SIDE} pixels wide or high`;
    return new RequestError("invalid", message, { field: "file", hint });
  }
  return format;
}

export function isUsablePicture(base64: string): boolean {
  return !(examine(Buffer.from(base64, "base64")) instanceof RequestError);
}

export function mapPicture(repository: Repository): Picture | undefined {
  const stored = repository.get(MAP_PICTURE, SETTING_KEY);
  if (!stored || unpacked.has(stored)) return stored && unpacked.get(stored);
  const file = Buffer.from(stored.base64, "base64");
  const format = examine(file);
  if (format instanceof RequestError) return undefined;
  const version = createHash("sha256").update(file).digest("hex").slice(0, 16);
  const picture = { ...format, bytes: new Uint8Array(file), version };
  unpacked.set(stored, picture);
  return picture;
}

export function setMapPicture(repository: Repository, bytes: Uint8Array): void {
  const file = Buffer.from(bytes);
  const format = examine(file);
  if (format instanceof RequestError) throw format;
  repository.put(MAP_PICTURE, { base64: file.toString("base64") });
}

export function removeMapPicture(repository: Repository): void {
  repository.transact((transaction) => transaction.delete(MAP_PICTURE, SETTING_KEY));
}
