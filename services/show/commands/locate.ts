import { Indicator } from "../../../protocol/constants.ts";
import { DEFAULT_BRIGHTNESS } from "../../../protocol/node_lights.ts";
import type { Clock } from "../../base/clock.ts";
import { sendFailure } from "../../radio/radios.ts";
import { type Device, radioAddress } from "../../state/fleet_records.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import type { Delivered, Sender } from "../send/sender.ts";
import type { Layers } from "../wanted/layers.ts";

export interface Indication {
  readonly type?: number;
  /** 0 ends any indicator. */
  readonly durationSec?: number;
  readonly signal?: AbortSignal;
}

export interface LocateDeps {
  readonly clock: Clock;
  readonly layers: Layers;
  readonly sender: Sender;
  readonly reconciler: Reconciler;
}

const LOCATE_SECONDS = 5;
const DIMMEST_VISIBLE = 32;
/** Below every run's, so that any look ends it. */
const ORDER = 0;

/** Makes a node flash. An indicator is scaled by the node's brightness, so a dark one is lit for it. */
export async function locate(
  { clock, layers, sender, reconciler }: LocateDeps,
  device: Device,
  { type = Indicator.IDENTIFY, durationSec = LOCATE_SECONDS, signal }: Indication,
): Promise<Delivered> {
  const isDark = durationSec > 0 && layers.wanted(layers.top(device)).brightness < DIMMEST_VISIBLE;
  let until = -Infinity;
  try {
    if (isDark) {
      const cue = { order: ORDER, floor: DEFAULT_BRIGHTNESS, changes: { brightness: 1 } };
      layers.beginShort([device], cue);
      await reconciler.catchUp();
    }
    const request = { op: "INDICATE", receiver: radioAddress(device), type, durationSec } as const;
    const delivery = await sender.send(request, { priority: "command", signal });
    if (!delivery.ok) throw sendFailure(delivery.reason);
    until = clock.now() + durationSec * 1000;
    return delivery;
  } finally {
    layers.endShort([device], ORDER, until);
  }
}
