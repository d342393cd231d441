import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import {
  APP_DESCRIPTOR_MAGIC,
  CHECKSUM_SEED,
  CHIP_IDS,
  Esp32Offset,
  FLASH_MODE_OFFSET,
  FLASH_MODES,
  IMAGE_MAGIC,
} from "../../ota/image/esp_image.ts";
import {
  BUILD_MARKER,
  METADATA_MAGIC,
  MetadataOffset,
  releaseHash,
} from "../../ota/image/wled_metadata.ts";

export interface SampleImageOptions {
  readonly chip?: string;
  readonly version?: string;
  /** Null leaves out WLED's metadata, as before 0.15.2. */
  readonly release?: string | null;
  readonly minimumVersion?: readonly [number, number, number];
  readonly buildId?: string;
  readonly flashMode?: string;
  readonly segmentBytes?: number;
}

const DESCRIPTOR_BYTES = 256;
const MARKER_OFFSET = 1024;

/** An image in the true format but with no program inside: for simulated nodes only. */
export function sampleImage(options: SampleImageOptions = {}): Uint8Array<ArrayBuffer> {
  const { chip = "ESP32-S3", release = "RaceLink_Node_V4_TYPE_12", segmentBytes = 4096 } = options;
  const segment = Buffer.alloc(segmentBytes, "simulated ");
  segment.fill(0, 0, MARKER_OFFSET).writeUInt32LE(APP_DESCRIPTOR_MAGIC);
  if (release !== null) writeMetadata(segment.subarray(DESCRIPTOR_BYTES), release, options);
  if (options.buildId) segment.write(`${BUILD_MARKER}${options.buildId}\0`, MARKER_OFFSET);

  const checksumAt = (Esp32Offset.DESCRIPTOR + segmentBytes) | 0xf;
  const image = Buffer.alloc(checksumAt + 1);
  image.set([IMAGE_MAGIC, 1]);
  image[FLASH_MODE_OFFSET] = FLASH_MODES.indexOf(options.flashMode ?? "QIO");
  image.writeUInt16LE(CHIP_IDS[chip] ?? 0xffff, Esp32Offset.CHIP);
  image[Esp32Offset.HAS_HASH] = 1;
  image.writeUInt32LE(segmentBytes, Esp32Offset.SEGMENTS + 4);
  image.set(segment, Esp32Offset.DESCRIPTOR);
  image[checksumAt] = segment.reduce((sum, byte) => sum ^ byte, CHECKSUM_SEED);
  return new Uint8Array(Buffer.concat([image, createHash("sha256").update(image).digest()]));
}

function writeMetadata(block: Buffer, release: string, options: SampleImageOptions): void {
  block.writeUInt32LE(METADATA_MAGIC);
  block.writeUInt32LE(options.minimumVersion ? 2 : 1, MetadataOffset.FORMAT);
  block.write(options.version ?? "16.0.1", MetadataOffset.VERSION);
  block.write(release, MetadataOffset.RELEASE);
  block.writeUInt32LE(releaseHash(release), MetadataOffset.HASH);
  block.set(options.minimumVersion ?? [], MetadataOffset.MINIMUM);
}
