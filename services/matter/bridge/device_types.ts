// The two kinds of endpoint. They tell of commands, not of changed attributes: red must be sent to
// a gate that chases in red, and what the bridge itself writes must not be sent back.
import type { Endpoint, MaybePromise } from "@matter/main";
import { BridgedDeviceBasicInformationServer } from "@matter/main/behaviors/bridged-device-basic-information";
import type { ColorControl } from "@matter/main/clusters/color-control";
import type { LevelControl } from "@matter/main/clusters/level-control";
import {
  ExtendedColorLightDevice,
  ExtendedColorLightRequirements as Light,
} from "@matter/main/devices/extended-color-light";
import { OnOffPlugInUnitDevice } from "@matter/main/devices/on-off-plug-in-unit";

export type Asked = "on" | "off" | "level" | "color";

/** The library makes the behaviours, so they find their listener by their endpoint. */
const listeners = new WeakMap<Endpoint, (asked: Asked) => void>();

/** `listener` is called as a command begins, before the endpoint's state has changed. */
export function onCommand(endpoint: Endpoint, listener: (asked: Asked) => void): void {
  listeners.set(endpoint, listener);
}

class Power extends Light.OnOffServer {
  override on(): MaybePromise {
    listeners.get(this.endpoint)?.("on");
    return super.on();
  }

  override off(): MaybePromise {
    listeners.get(this.endpoint)?.("off");
    return super.off();
  }
}

class Level extends Light.LevelControlServer {
  /** Every way to a new level passes through here. */
  override couple(...given: [boolean, LevelControl.Options?, number?]): MaybePromise {
    listeners.get(this.endpoint)?.("level");
    return super.couple(...given as [boolean]);
  }
}

class Hue extends Light.ColorControlServer.with("HueSaturation", "Xy", "ColorTemperature") {
  override setColorMode(mode: ColorControl.ColorMode): MaybePromise {
    listeners.get(this.endpoint)?.("color");
    return super.setColorMode(mode);
  }
}

export const BridgedLight = ExtendedColorLightDevice
  .with(BridgedDeviceBasicInformationServer, Power, Level, Hue);

/** A plug and not a light, so that "all lights on" presses no pad. */
export const BridgedSwitch = OnOffPlugInUnitDevice.with(BridgedDeviceBasicInformationServer, Power);
