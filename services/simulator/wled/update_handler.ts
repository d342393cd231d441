// `POST /update`: WLED's four checks, each as its version has it, then the flashing.
import { type Clock, sleep } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import { type ImageFacts, inspectImage } from "../../ota/image/esp_image.ts";
import { NODE_SLOT_BYTES } from "../../ota/image/image_fit.ts";
import { messagePage, readForm } from "./form_parser.ts";
import type { SecurityModel } from "./security_model.ts";

export type UploadFault =
  | "denied_with_200"
  | "busy"
  | "drop_midway"
  | "drop_after_last_byte"
  | "flash_error";

export interface SimulatedFirmware {
  readonly version: string;
  readonly release: string;
  readonly buildId: string | null;
}

/** What an upload reads and changes of a device. */
interface UploadReceiver {
  readonly options: {
    readonly clock: Clock;
    readonly arch: string;
    readonly isOnNetwork?: boolean;
  };
  readonly security: SecurityModel;
  readonly firmware: SimulatedFirmware;
  readonly uploadFaults: UploadFault[];
  readonly closing: AbortController;
  readonly isOn: boolean;
  hasSegments: boolean;
  wasLitAtUpload?: boolean;
  isAtLeast(version: string): boolean;
  install(firmware: SimulatedFirmware): void;
}

const FLASH_BYTES_PER_MS = 110;
const OVERRIDE = " Enable 'Ignore firmware validation' to proceed anyway.";

export async function handleUpdate(device: UploadReceiver, request: Request): Promise<Response> {
  const fault = device.uploadFaults.shift();
  if (fault === "drop_midway") {
    await request.body?.getReader().read();
    device.hasSegments = false;
    return Response.error();
  }
  const form = await readForm(request);
  if (fault === "busy") return new Response("", { status: 503 });
  const denial = fault === "denied_with_200"
    ? messagePage(200, "Access Denied", "Please unlock OTA in security settings!")
    : checkAccess(device);
  if (denial) return denial;

  const isStrict = device.isAtLeast("0.15.2");
  const failed = (detail: string): Response =>
    messagePage(500, "Update failed!", isStrict ? detail : "Please check your file and retry!");
  if (isStrict) device.hasSegments = false;
  device.wasLitAtUpload = device.isOn;
  if (!form) return failed("Release check data never arrived?");
  if (Number(request.headers.get("content-length")) > NODE_SLOT_BYTES) {
    return failed("Bad Size Given");
  }
  const image = readImage(form.bytes);
  if (!image) return failed("Wrong Magic Byte");
  const mismatch = isStrict && form.fields.get("skipValidation") !== "1" &&
    checkRelease(device, image);
  if (mismatch) return failed(mismatch + OVERRIDE);

  await sleep(device.options.clock, form.bytes.length / FLASH_BYTES_PER_MS, device.closing.signal);
  if (device.closing.signal.aborted) return Response.error();
  if (fault === "flash_error") return failed("Flash Write Failed");
  if (!device.options.arch.toUpperCase().startsWith(image.chip)) {
    return failed("Could Not Activate The Firmware");
  }
  const { version = "0.15.1", release = device.firmware.release } = image.wled ?? {};
  device.install({ version, release, buildId: image.buildId });
  return fault === "drop_after_last_byte"
    ? Response.error()
    : messagePage(200, "Update successful!", "Rebooting...");
}

function checkAccess(device: UploadReceiver): Response | undefined {
  const { security, options: { isOnNetwork } } = device;
  const denied = (detail: string): Response => messagePage(401, "Access Denied", detail);
  if (device.isAtLeast("16.0.0") && security.sameSubnet && security.pin === "" && !isOnNetwork) {
    return denied("Client is not on local subnet.");
  }
  if (security.isPinLocked) {
    return device.isAtLeast("0.15.2")
      ? denied("Please unlock settings using PIN code!")
      : messagePage(401, "PIN rejected");
  }
  return security.lock ? denied("Please unlock OTA in security settings!") : undefined;
}

function checkRelease(device: UploadReceiver, { wled }: ImageFacts): string | undefined {
  const { version, release } = device.firmware;
  if (!wled) return "This firmware file is missing compatibility metadata.";
  const plain = (name: string): string =>
    device.isAtLeast("0.15.5") ? name.replace(/_V4$/, "") : name;
  if (plain(wled.release) !== plain(release)) {
    return `Firmware release name mismatch: current='${release}', uploaded='${wled.release}'.`;
  }
  if (wled.minimumVersion && !device.isAtLeast(wled.minimumVersion)) {
    const needed = `requires at least ${wled.minimumVersion}, current='${version}'`;
    return `Cannot update from this version: ${needed}.`;
  }
}

function readImage(bytes: Uint8Array): ImageFacts | undefined {
  try {
    return inspectImage(bytes, "image").facts;
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
  }
}
