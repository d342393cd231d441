import { END_PLAYLIST } from "../../protocol/node_lights.ts";
import { addresses } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Radios } from "../radio/radios.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { type Device, radioAddress, WIFI_LIGHT } from "../state/fleet_records.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { Devices } from "./devices.ts";
import type { Pairing } from "./pairing.ts";

export interface PresetFadesDeps extends DeferredWriteDeps {
  readonly radios: Radios;
  readonly devices: Devices;
  readonly pairing: Pairing;
}

const SAVE_DELAY_MS = 250;
const SENT_A_PRESET: Setting<readonly string[]> = defineSetting("host", "sent_a_preset", []);

/**
 * A WLED preset saved the default way sets a fade time that lasts until the node restarts, while
 * the option still reads 0. So a node that was sent any preset is no longer prepared for racing.
 */
export class PresetFades {
  /** This node is being prepared, so its preset must not come back after the restart. */
  readonly curing: Emitter<Device> = new Emitter();
  readonly #addrs: Set<string>;
  readonly #save: DeferredWrite;

  constructor(deps: PresetFadesDeps) {
    const { repository, radios, devices, pairing } = deps;
    this.#addrs = new Set(repository.setting(SENT_A_PRESET));
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => {
      const spoiled = devices.findAll(this.#addrs).filter(({ specials }) => specials.fade_verified);
      devices.update(spoiled.map(({ addr }) => ({ addr, specials: { fade_verified: 0 } })));
      repository.put(SENT_A_PRESET, devices.findAll(this.#addrs).map(({ addr }) => addr));
    });
    radios.sent.on(({ networkId, request }) => {
      if (request.op !== "PRESET" || request.presetId === END_PLAYLIST) return;
      for (const device of devices.onNetwork(networkId)) {
        const node = { address: radioAddress(device), groupId: device.groupId };
        // Every request to a WiFi light states its own fade.
        if (device.type === WIFI_LIGHT || !addresses(request, node)) continue;
        if (!this.#addrs.has(device.addr)) this.#save.request();
        this.#addrs.add(device.addr);
      }
    });
    pairing.paired.on(({ device, hadRebooted }) => {
      if (hadRebooted && this.#addrs.delete(device.addr)) this.#save.request();
    });
  }

  /** Since it was last seen to restart, also by an earlier host. */
  hasHadPreset({ addr }: Device): boolean {
    return this.#addrs.has(addr);
  }

  close(): void {
    this.#save.close();
  }
}
