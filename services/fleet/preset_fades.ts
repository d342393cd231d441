import { END_PLAYLIST } from "../../protocol/node_lights.ts";
import { addresses } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Radios } from "../radio/radios.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { type Device, radioAddress, WIFI_LIGHT } from "../state/fleet_records.ts";
import type { Devices } from "./devices.ts";
import type { Pairing } from "./pairing.ts";

export interface PresetFadesDeps extends DeferredWriteDeps {
  readonly radios: Radios;
  readonly devices: Devices;
  readonly pairing: Pairing;
}

const SAVE_DELAY_MS = 250;

/**
 * A WLED preset saved the default way sets a fade time that lasts until the node restarts, while
 * the option still reads 0. So a node that was sent any preset is no longer prepared for racing.
 */
export class PresetFades {
  /** This node is being prepared, so its preset must not come back after the restart. */
  readonly curing: Emitter<Device> = new Emitter();
  /** Those that were sent a preset since they were last seen to restart. */
  readonly #addrs = new Set<string>();
  readonly #save: DeferredWrite;

  constructor(deps: PresetFadesDeps) {
    const { radios, devices, pairing } = deps;
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => {
      const spoiled = devices.findAll(this.#addrs).filter(({ specials }) => specials.fade_verified);
      devices.update(spoiled.map(({ addr }) => ({ addr, specials: { fade_verified: 0 } })));
    });
    radios.sent.on(({ networkId, request }) => {
      if (request.op !== "PRESET" || request.presetId === END_PLAYLIST) return;
      for (const device of devices.onNetwork(networkId)) {
        const node = { address: radioAddress(device), groupId: device.groupId };
        // Every request to a WiFi light states its own fade.
        if (device.type === WIFI_LIGHT || !addresses(request, node)) continue;
        this.#addrs.add(device.addr);
        if (device.specials.fade_verified) this.#save.request();
      }
    });
    pairing.paired.on(({ device, hadRebooted }) => hadRebooted && this.#addrs.delete(device.addr));
  }

  mayFade({ addr }: Device): boolean {
    return this.#addrs.has(addr);
  }

  close(): void {
    this.#save.close();
  }
}
