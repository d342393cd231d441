import type { LightFields } from "../../../protocol/light_fields.ts";
import type { NodeLights } from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";

export const FULL_BRIGHTNESS = 255;
export const HALF_BRIGHTNESS = 128;
export const MASTER_BRIGHTNESS: Setting<number> = defineSetting(
  "host",
  "master_brightness",
  FULL_BRIGHTNESS,
);

export function scaleBrightness(brightness: number, master: number): number {
  if (brightness === 0 || master === 0) return 0;
  return Math.max(Math.round(brightness * master / FULL_BRIGHTNESS), 1);
}

/** How a layer's brightness becomes the light's. */
export interface Dimming {
  readonly master: number;
  /** What is lit at all is at least this bright. */
  readonly floor: number;
}

function dim(brightness: number, { master, floor }: Dimming): number {
  return brightness === 0 ? 0 : Math.max(scaleBrightness(brightness, master), floor);
}

function dimFields(fields: LightFields, dimming: Dimming): LightFields {
  const { brightness } = fields;
  return brightness === undefined ? fields : { ...fields, brightness: dim(brightness, dimming) };
}

export function dimRequest(request: Request, dimming: Dimming): Request {
  if (changesNothing(dimming)) return request;
  if (request.op === "PRESET" || request.op === "SYNC") {
    return { ...request, brightness: dim(request.brightness, dimming) };
  }
  if (request.op !== "CONTROL") return request;
  return { ...request, fields: dimFields(request.fields, dimming) };
}

export function dimLights(lights: NodeLights, dimming: Dimming): NodeLights {
  if (changesNothing(dimming)) return lights;
  const { brightness, armed } = lights;
  return {
    ...lights,
    brightness: dim(brightness, dimming),
    armed: armed && { ...armed, fields: dimFields(armed.fields, dimming) },
  };
}

function changesNothing({ master, floor }: Dimming): boolean {
  return master === FULL_BRIGHTNESS && floor === 0;
}
