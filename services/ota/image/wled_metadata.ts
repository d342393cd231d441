import type { Buffer } from "node:buffer";

/** What WLED, from 0.15.2 on, records about itself in its image. */
export interface WledMetadata {
  readonly version: string;
  /** Names the board and build options, such as `RaceLink_Node_V4_TYPE_12`. */
  readonly release: string;
  /** The oldest version that the image may be installed over. */
  readonly minimumVersion: string | null;
}

export const METADATA_MAGIC = 0x57535453;
export const MetadataOffset = {
  FORMAT: 4,
  VERSION: 8,
  RELEASE: 56,
  HASH: 104,
  MINIMUM: 108,
  END: 111,
} as const;
export const BUILD_MARKER = "RaceLink-Build:";
const NAME_BYTES = 48;
const SEARCH_BYTES = 0x200;

export function releaseHash(release: string): number {
  return new TextEncoder().encode(release).reduce((hash, byte) => (hash * 33 + byte) >>> 0, 5381);
}

/** Looks only near `from`, and trusts a hit only if its hash agrees: code holds the magic too. */
export function findMetadata(image: Buffer, from: number): WledMetadata | null {
  const last = Math.min(from + SEARCH_BYTES, image.length - MetadataOffset.END);
  for (let at = from; at <= last; at++) {
    if (image.readUInt32LE(at) !== METADATA_MAGIC) continue;
    const textAt = (offset: number): string =>
      image.toString("utf8", at + offset, at + offset + NAME_BYTES).replace(/\0[^]*/, "");
    const release = textAt(MetadataOffset.RELEASE);
    if (image.readUInt32LE(at + MetadataOffset.HASH) !== releaseHash(release)) continue;
    const minimum = image.subarray(at + MetadataOffset.MINIMUM, at + MetadataOffset.END).join(".");
    const hasMinimum = image.readUInt32LE(at + MetadataOffset.FORMAT) >= 2 && minimum !== "0.0.0";
    return {
      version: textAt(MetadataOffset.VERSION),
      release,
      minimumVersion: hasMinimum ? minimum : null,
    };
  }
  return null;
}

export function findBuildId(image: Buffer): string | null {
  return new RegExp(`${BUILD_MARKER}([0-9a-f]{8})\0`).exec(image.toString("latin1"))?.[1] ?? null;
}

/** Compares versions such as `0.15.2-b1` and `16.0.1` by their three numbers. */
export function isAtLeast(version: string, minimum: string): boolean {
  const rank = (text: string): number => {
    const [major = 0, minor = 0, patch = 0] = text.split(/\D+/).map(Number);
    return (major * 1000 + minor) * 1000 + patch;
  };
  return rank(version) >= rank(minimum);
}
