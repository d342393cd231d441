// One of the host's devices as a Matter endpoint: commands go up, and the host's state comes down.
import { createHash } from "node:crypto";
import { Endpoint } from "@matter/main";
import type { DeviceChange, MatterDevice } from "../messages.ts";
import { brightnessOf, colorOf, levelOf, matterColorOf } from "./colors.ts";
import { type Asked, BridgedLight, BridgedSwitch, onCommand } from "./device_types.ts";

/** An app sends on, level and colour one after the other, and the radio should carry them once. */
const GATHER_MS = 50;
/** The host's state lags a command by its pacing, and must not pull a slider from under a finger. */
const HOLD_MS = 1500;
const MAX_NAME_BYTES = 32;
const WHITES = {
  colorTempPhysicalMinMireds: 153,
  colorTempPhysicalMaxMireds: 500,
  coupleColorTempToLevelMinMireds: 153,
};

type Send = (change: DeviceChange) => Promise<void>;

function shortName(name: string): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES));
  return name.slice(0, read);
}

export abstract class BridgedDevice {
  abstract readonly endpoint: Endpoint;
  #heldUntil = 0;

  constructor(private readonly sendChange: Send) {}

  static of(device: MatterDevice, send: Send): BridgedDevice {
    return device.kind === "light" ? new Light(device, send) : new Switch(device, send);
  }

  /** `readAt` is when the host was asked: a slow answer may be older than the latest command. */
  async mirror(device: MatterDevice, readAt: number): Promise<void> {
    if (readAt >= this.#heldUntil) await this.show(device);
  }

  protected abstract show(device: MatterDevice): Promise<void>;

  protected hold(): void {
    this.#heldUntil = performance.now() + HOLD_MS;
  }

  /** The host has logged what it refuses, and the next reading sets the app right. */
  protected send(change: DeviceChange): void {
    this.sendChange(change).catch((error) => console.error(String(error)));
  }
}

/** The library stores an endpoint's number under its id, which may not hold every character. */
function identityOf({ id }: MatterDevice): string {
  return createHash("sha256").update(id).digest("hex").slice(0, 32);
}

function basicsOf({ name, reachable }: MatterDevice): { nodeLabel: string; reachable: boolean } {
  return { nodeLabel: shortName(name), reachable };
}

/** A write costs far more than this look, and nearly every reading brings nothing new. */
function holds(state: unknown, wanted: unknown): boolean {
  if (typeof wanted !== "object" || wanted === null) return state === wanted;
  return Object.entries(wanted).every(([name, value]) => holds(Object(state)[name], value));
}

class Switch extends BridgedDevice {
  readonly endpoint: Endpoint<typeof BridgedSwitch>;

  constructor(device: MatterDevice, send: Send) {
    super(send);
    const id = identityOf(device);
    this.endpoint = new Endpoint(BridgedSwitch, {
      id,
      bridgedDeviceBasicInformation: { ...basicsOf(device), uniqueId: id },
    });
    onCommand(this.endpoint, (asked) => {
      this.hold();
      this.send({ on: asked === "on" });
    });
  }

  protected async show(device: MatterDevice): Promise<void> {
    const wanted = {
      bridgedDeviceBasicInformation: basicsOf(device),
      onOff: { onOff: device.on },
    };
    if (!holds(this.endpoint.state, wanted)) await this.endpoint.set(wanted);
  }
}

class Light extends BridgedDevice {
  readonly endpoint: Endpoint<typeof BridgedLight>;
  readonly #asked = new Set<Asked>();
  #gathering: ReturnType<typeof setTimeout> | undefined;
  /** A level that was set while the light was off, to be sent when it is switched on. */
  #hasUnsentLevel = false;

  constructor(device: MatterDevice, send: Send) {
    super(send);
    const id = identityOf(device);
    this.endpoint = new Endpoint(BridgedLight, {
      id,
      bridgedDeviceBasicInformation: { ...basicsOf(device), uniqueId: id },
      levelControl: { currentLevel: levelOf(device.brightness || 128) },
      colorControl: { ...WHITES, ...matterColorOf(device.color ?? [255, 255, 255]) },
    });
    onCommand(this.endpoint, (asked) => {
      this.hold();
      this.#asked.add(asked);
      this.#gathering ??= setTimeout(() => this.#sendAsked(), GATHER_MS);
    });
  }

  protected async show(device: MatterDevice): Promise<void> {
    const { on, brightness = 0, color } = device;
    // A white or an xy colour that the app chose stays in its own terms.
    const isNewColor = color && String(color) !== String(colorOf(this.endpoint.state.colorControl));
    if (on) this.#hasUnsentLevel = false;
    const wanted = {
      bridgedDeviceBasicInformation: basicsOf(device),
      onOff: { onOff: on },
      ...(on && { levelControl: { currentLevel: levelOf(brightness) } }),
      ...(isNewColor && { colorControl: matterColorOf(color) }),
    };
    if (!holds(this.endpoint.state, wanted)) await this.endpoint.set(wanted);
  }

  #sendAsked(): void {
    const asked = new Set(this.#asked);
    this.#asked.clear();
    this.#gathering = undefined;
    if (!this.endpoint.lifecycle.isReady) return;
    const { onOff: { onOff: on }, levelControl, colorControl } = this.endpoint.state;
    const hasLevel = asked.has("level") || this.#hasUnsentLevel;
    this.#hasUnsentLevel = hasLevel && !on && levelControl.currentLevel !== 1;
    this.send({
      ...(asked.values().some((part) => part !== "color") && { on }),
      ...(on && hasLevel && { brightness: brightnessOf(levelControl.currentLevel ?? 1) }),
      ...(asked.has("color") && { color: colorOf(colorControl) }),
    });
  }
}
