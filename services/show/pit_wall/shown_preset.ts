import type { LightFields } from "../../../protocol/light_fields.ts";
import { settle } from "../../../protocol/node_lights.ts";
import { RequestError } from "../../base/errors.ts";
import type { Light } from "../per_light.ts";
import type { Layers } from "../wanted/layers.ts";

/** What most of these lights show, at full master brightness, as the fields of a preset. */
export function shownAsPreset(
  layers: Layers,
  lights: readonly Light[],
): { params: LightFields; isMixed: boolean } {
  const looks = lights.map((light) => layers.top(light));
  if (looks.some(({ layer }) => layer === "blackout")) {
    throw new RequestError("conflict", "Blackout is on, so there is no look to keep", {
      hint: "Release it first.",
      extra: { reason: "blackout" },
    });
  }
  const known = looks.filter(({ isKnown }) => isKnown).map((look) => settle(look.lights, Infinity));
  const alike = Map.groupBy(
    known,
    ({ presetId, brightness, segment }) =>
      JSON.stringify([presetId, brightness, Object.entries(segment).sort()]),
  );
  const [[shown] = []] = [...alike.values()].sort((a, b) => b.length - a.length);
  if (!shown) {
    throw new RequestError("conflict", "RaceLink has given this group no look yet", {
      hint: "Run a scene or a quick look on it first.",
    });
  }
  if (shown.presetId !== null) {
    throw new RequestError("conflict", `It shows WLED preset ${shown.presetId}`, {
      hint: "Only the gates know what is in it. A scene can load it with a WLED preset action.",
    });
  }
  return { params: { ...shown.segment, brightness: shown.brightness }, isMixed: alike.size > 1 };
}
