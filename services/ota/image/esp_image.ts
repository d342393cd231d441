import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { errorMessage } from "../../base/errors.ts";
import { refuseFile } from "../../wled/wled_json.ts";
import { findBuildId, findMetadata, type WledMetadata } from "./wled_metadata.ts";

export interface ImageFacts {
  /** Such as `ESP32-S3`. */
  readonly chip: string;
  /** What goes to the node, which differs from the upload if that was compressed. */
  readonly flashBytes: number;
  readonly verified: "checksum and SHA-256" | "checksum" | "length";
  readonly compressed: boolean;
  /** Null in images before WLED 0.15.2, and in other firmware. */
  readonly wled: WledMetadata | null;
  /** Only this project's node firmware has one. */
  readonly buildId: string | null;
}

export interface FirmwareImage {
  readonly facts: ImageFacts;
  /** Such as `DIO`. */
  readonly flashMode?: string;
  readonly bytes: Uint8Array;
}

/** No supported board has a larger slot. */
export const MAX_IMAGE_BYTES = 8 * 1024 * 1024;

export const CHIP_IDS: Readonly<Record<string, number>> = {
  "ESP32": 0,
  "ESP32-S2": 2,
  "ESP32-C3": 5,
  "ESP32-S3": 9,
  "ESP32-C2": 12,
  "ESP32-C6": 13,
  "ESP32-H2": 16,
  "ESP32-P4": 18,
  "ESP32-C5": 23,
};

export const IMAGE_MAGIC = 0xe9;
export const APP_DESCRIPTOR_MAGIC = 0xabcd5432;
export const CHECKSUM_SEED = 0xef;
export const Esp32Offset = { CHIP: 12, HAS_HASH: 23, SEGMENTS: 24, DESCRIPTOR: 32 } as const;
export const FLASH_MODES: readonly string[] = ["QIO", "QOUT", "DIO", "DOUT"];
export const FLASH_MODE_OFFSET = 2;
const MAX_SEGMENTS = 16;
const SHA256_BYTES = 32;
const SECTOR = 0x1000;
const PARTITION_TABLE = 0x8000;
const PARTITION_MAGIC = 0x50aa;
/** The top half of an address in the ESP8266's instruction RAM. */
const ESP8266_ENTRY = 0x4010;

const TAKE_OTA_FILE = 'Take the file whose name ends in "-ota.bin".';
const DOWNLOAD_AGAIN = `Download it again. ${TAKE_OTA_FILE}`;

/** Checks that `upload` is a whole application image that a node can take over WiFi. */
export function inspectImage(upload: Uint8Array, name: string): FirmwareImage {
  const compressed = upload[0] === 0x1f && upload[1] === 0x8b;
  const file = compressed
    ? gunzip(upload, name)
    : Buffer.from(upload.buffer, upload.byteOffset, upload.length);
  if (file.length === 0) refuse(`${name} is empty`, DOWNLOAD_AGAIN);
  if (isMerged(file)) {
    refuse(`${name} is a merged image for flashing over USB; a node would not start from it`);
  }
  if (file[0] !== IMAGE_MAGIC) {
    const isZip = file.toString("latin1", 0, 2) === "PK";
    refuse(isZip ? `${name} is a ZIP archive; unpack it first` : `${name} is not firmware`);
  }
  if (file.length < Esp32Offset.DESCRIPTOR + 4) cutOff(name);
  const isEsp32 = file.readUInt32LE(Esp32Offset.DESCRIPTOR) === APP_DESCRIPTOR_MAGIC;
  const checked = isEsp32 ? checkEsp32(file, name) : checkEsp8266(file, name);
  // Only the ESP8266 can unpack an image itself, and its small slot may need that.
  const bytes = isEsp32 ? file : upload;
  return {
    bytes,
    flashMode: FLASH_MODES[file.readUInt8(FLASH_MODE_OFFSET)],
    facts: {
      ...checked,
      flashBytes: bytes.length,
      compressed: compressed && !isEsp32,
      wled: findMetadata(file, isEsp32 ? 0x100 : SECTOR),
      buildId: findBuildId(file),
    },
  };
}

function checkEsp32(file: Buffer, name: string): Pick<ImageFacts, "chip" | "verified"> {
  const chipId = file.readUInt16LE(Esp32Offset.CHIP);
  const chip = Object.keys(CHIP_IDS).find((known) => CHIP_IDS[known] === chipId) ??
    refuse(`${name} is for an unknown chip (id ${chipId})`);
  const { end, checksum } = walkSegments(file, { header: 0, first: Esp32Offset.SEGMENTS }, name);
  const checksumAt = end | 0xf;
  // The length is asked too, since the flag may be the damaged byte.
  const hasHash = file[Esp32Offset.HAS_HASH] === 1 || file.length === checksumAt + 1 + SHA256_BYTES;
  if (checksumAt + 1 + (hasHash ? SHA256_BYTES : 0) > file.length) cutOff(name);
  if (file[checksumAt] !== checksum) damaged(name, "its checksum is wrong");
  if (!hasHash) return { chip, verified: "checksum" };
  const hash = createHash("sha256").update(file.subarray(0, checksumAt + 1)).digest();
  if (!hash.equals(file.subarray(checksumAt + 1, checksumAt + 1 + SHA256_BYTES))) {
    damaged(name, "its SHA-256 is wrong");
  }
  return { chip, verified: "checksum and SHA-256" };
}

/** A boot loader in the first sector, then the application. */
function checkEsp8266(file: Buffer, name: string): Pick<ImageFacts, "chip" | "verified"> {
  if (file.readUInt16LE(6) !== ESP8266_ENTRY) refuse(`${name} is a boot loader, not firmware`);
  if (file[SECTOR] !== IMAGE_MAGIC) cutOff(name);
  if ((walkSegments(file, { header: SECTOR, first: SECTOR + 8 }, name).end | 0xf) >= file.length) {
    cutOff(name);
  }
  return { chip: "ESP8266", verified: "length" };
}

function walkSegments(
  file: Buffer,
  at: { header: number; first: number },
  name: string,
): { end: number; checksum: number } {
  const count = file[at.header + 1] ?? 0;
  if (count < 1 || count > MAX_SEGMENTS) damaged(name, `it claims ${count} segments`);
  let [end, checksum] = [at.first, CHECKSUM_SEED];
  for (let segment = 0; segment < count; segment++) {
    const start = end + 8;
    if (start > file.length) cutOff(name);
    end = start + file.readUInt32LE(start - 4);
    if (end > file.length) cutOff(name);
    checksum = file.subarray(start, end).reduce((sum, byte) => sum ^ byte, checksum);
  }
  return { end, checksum };
}

/** A merged file may start at the first byte of flash, or one sector in, at the boot loader. */
function isMerged(file: Buffer): boolean {
  if (file.length < PARTITION_TABLE + 2) return false;
  if (file.readUInt32LE(Esp32Offset.DESCRIPTOR) === APP_DESCRIPTOR_MAGIC) return false;
  if (file.readUInt16LE(6) === ESP8266_ENTRY) return false;
  return [PARTITION_TABLE, PARTITION_TABLE - SECTOR]
    .some((offset) => file.readUInt16LE(offset) === PARTITION_MAGIC);
}

function gunzip(upload: Uint8Array, name: string): Buffer {
  try {
    return gunzipSync(upload, { maxOutputLength: MAX_IMAGE_BYTES });
  } catch (error) {
    return damaged(name, `it cannot be unpacked (${errorMessage(error)})`);
  }
}

function cutOff(name: string): never {
  return refuse(`${name} is cut off`, DOWNLOAD_AGAIN);
}

function damaged(name: string, reason: string): never {
  return refuse(`${name} is damaged: ${reason}`, DOWNLOAD_AGAIN);
}

/** Scripts print only the message, so it carries the cure as well. */
function refuse(problem: string, cure = TAKE_OTA_FILE): never {
  return refuseFile(`${problem}. ${cure}`, "Nothing was stored.");
}
