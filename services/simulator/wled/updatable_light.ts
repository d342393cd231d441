import type { SimulatedLight } from "../lights/simulated_light.ts";
import type { StoredPresets } from "./stored_presets.ts";
import { type Board, SimulatedWled } from "./wled_device.ts";

const UPDATE_PATHS = /^\/(update|upload|reset|cfg\.json|json\/cfg|settings\/)/;

/** Gives a simulated WiFi light the update side of WLED's web server. */
export function makeUpdatable(light: SimulatedLight): SimulatedWled {
  const { clock, mac } = light.options;
  const board: Board & { boots: number } = {
    boots: 0,
    buildId: null,
    set presets(presets: StoredPresets) {
      light.model.presets = presets;
    },
    reboot(): void {
      board.boots++;
      light.model.boot();
    },
    switchOff: () => light.fault = "busy",
  };
  const firmware = { version: "16.0.0", release: "ESP32", buildId: null };
  const wled = new SimulatedWled({ clock, mac, arch: "esp32", firmware, board, isOnNetwork: true });
  const ownPresets = wled.presets = new TextEncoder().encode(
    JSON.stringify({ 0: {}, ...light.options.presets }),
  );
  light.extraInfo = () => wled.info();
  light.intercept = (request) => {
    const path = new URL(request.url).pathname;
    const isMine = UPDATE_PATHS.test(path) ||
      (path === "/presets.json" && wled.presets !== ownPresets);
    return isMine && light.fault === "none" ? wled.handle(request) : undefined;
  };
  return wled;
}
