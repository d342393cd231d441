import { DeviceType } from "../../../protocol/constants.ts";
import { WIFI_LIGHT } from "../../state/fleet_records.ts";
import type { NodeInfo } from "../node/node_info.ts";
import type { ImageFacts } from "./esp_image.ts";
import { isAtLeast } from "./wled_metadata.ts";

export interface Misfit {
  readonly problem: string;
  readonly cure: string;
  /** `skipValidation` overrules it: the node would start, though perhaps without its radio. */
  readonly canOverrule: boolean;
}

export const NODE_CHIPS: Readonly<Record<number, string>> = {
  [DeviceType.NODE_WLED_REV1]: "ESP32-C3",
  [DeviceType.NODE_WLED_REV3]: "ESP32-S2",
  [DeviceType.NODE_WLED_REV4]: "ESP32-S3",
  [DeviceType.NODE_WLED_REV5]: "ESP32-S3",
  [DeviceType.NODE_WLED_STARTBLOCK_REV3]: "ESP32-S2",
  [DeviceType.NODE_WLED_STARTBLOCK_HWP]: "ESP32-S3",
};

export const NODE_SLOT_BYTES = 1_572_864;
/** WLED measures the whole request against the slot, so the form around the image counts. */
const FORM_BYTES = 512;

/** What can be told from the type a node reports by radio, before its access point opens. */
export function misfitForType(image: ImageFacts, type: number): Misfit | undefined {
  if (type === WIFI_LIGHT) {
    const isForNodes = typeOf(image.wled?.release) !== undefined;
    const cure = "Take WLED's own image for the light.";
    return isForNodes
      ? { problem: "it is for RaceLink nodes, not WiFi lights", cure, canOverrule: true }
      : undefined;
  }
  const cure = `Take the image with "TYPE_${type}" in its name.`;
  const chip = NODE_CHIPS[type] ?? image.chip;
  if (chip !== image.chip) return wrongChip(image, chip, cure);
  if (image.flashBytes + FORM_BYTES > NODE_SLOT_BYTES) {
    return {
      problem: `its ${image.flashBytes} bytes do not fit the flash slot of ${NODE_SLOT_BYTES}`,
      cure: "Take a smaller build.",
      canOverrule: false,
    };
  }
  const imageType = typeOf(image.wled?.release);
  if (imageType === type) return undefined;
  const problem = imageType !== undefined
    ? `it is for nodes of type ${imageType}, not type ${type}`
    : image.wled
    ? `${image.wled.release} is not a RaceLink build, so the node would lose its radio`
    : "it does not say which board it is for";
  return { problem, cure, canOverrule: true };
}

/** What can be told only from the device's own account of itself. */
export function misfitForInfo(image: ImageFacts, info: NodeInfo, type: number): Misfit | undefined {
  const cure = info.release ? `Take the ${info.release} image.` : "Take the image for its board.";
  if (chipOf(info.arch) !== image.chip) return wrongChip(image, chipOf(info.arch), cure);
  if (!info.canUpdate) {
    const problem = "its WLED was built without updates over WiFi";
    return { problem, cure: "Flash it over USB.", canOverrule: false };
  }
  const { wled } = image;
  if (!wled) return { problem: "it does not say which board it is for", cure, canOverrule: true };
  if (wled.minimumVersion && !isAtLeast(info.ver, wled.minimumVersion)) {
    return {
      problem: `it cannot be installed over WLED ${info.ver}`,
      cure: `Update to ${wled.minimumVersion} first.`,
      canOverrule: true,
    };
  }
  const withoutCore = (release: string): string => release.replace(/_V4$/, "");
  const isSameBoard = info.release === undefined || typeOf(wled.release) === type ||
    withoutCore(wled.release) === withoutCore(info.release);
  return isSameBoard
    ? undefined
    : { problem: `it is ${wled.release}, not ${info.release}`, cure, canOverrule: true };
}

export function stands(misfit: Misfit | undefined, skipValidation: boolean): misfit is Misfit {
  return misfit !== undefined && !(misfit.canOverrule && skipValidation);
}

function wrongChip(image: ImageFacts, chip: string, cure: string): Misfit {
  return { problem: `it is for the ${image.chip} chip, not the ${chip}`, cure, canOverrule: false };
}

function typeOf(release = ""): number | undefined {
  const digits = /_TYPE_(\d+)(_V4)?$/.exec(release)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** `arch` may go on with the package, as in `ESP32-S2FH4` or `ESP32-D0WD-V3`. */
function chipOf(arch: string): string {
  return /^ESP(8266|32-[SCHP]\d|32)/.exec(arch.toUpperCase())?.[0] ?? arch;
}
