import type { DevicePreview } from "../../../services/ota/preview.ts";
import { plural } from "../machinery/format.ts";

const LONGEST_VALUE = 80;
const NAMES_SHOWN = 3;
const SETTING_NAMES = {
  "hw.led.maxpwr": "Current limit, mA",
  "hw.led.ledma": "Current per LED, mA",
  "hw.led.ins": "LED outputs",
  "hw.led.fps": "Frame rate",
  "hw.btn.ins": "Buttons",
  "wifi.txpwr": "WiFi power",
  "ap.ssid": "Access point",
  "nw.ins.0.ssid": "WiFi network",
  "def.bri": "Brightness at start",
  "def.ps": "Preset at start",
  "light.tr.dur": "Fade, 0.1 s",
};

/** Devices to which the same would happen share an entry. */
export function previewView(previews: readonly DevicePreview[], hasConfig: boolean): object {
  const alike = Map.groupBy(
    previews.filter(({ warnings }) => hasConfig || warnings.length > 0),
    ({ changes, kept, warnings, settings_ts }) =>
      JSON.stringify([changes, kept, warnings, settings_ts === null]),
  );
  return {
    hasConfig,
    names: SETTING_NAMES,
    devices: [...alike.values()].flatMap((devices) =>
      devices.slice(0, 1).map((first) => describe(first, devices.map(({ name }) => name)))
    ),
  };
}

function describe(
  { changes, kept, warnings, settings_ts }: DevicePreview,
  names: string[],
): object {
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  const isKnown = settings_ts !== null;
  const date = new Date((settings_ts ?? 0) * 1000).toLocaleString("en-GB", {
    dateStyle: "medium",
    timeStyle: "short",
  });
  return {
    title: names.slice(0, NAMES_SHOWN).join(", ") + more,
    warnings,
    basis: isKnown
      ? `Compared with its settings of ${date}.`
      : "Its settings have never been read, so it may have some of these already.",
    changesTitle: `${isKnown ? "Changes" : "Sets"} ${plural(changes.length, "setting")}`,
    changes: changes.map(({ path, own, file }) => (
      { path, text: isKnown ? `${valueText(own)} becomes ${valueText(file)}` : valueText(file) }
    )),
    kept: kept.map(({ path, own, file }) => (
      { path, text: `${isKnown ? valueText(own) : "its own"}, not ${valueText(file)}` }
    )),
  };
}

function valueText(value: unknown): string {
  const text = value === null ? "unset" : JSON.stringify(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}
