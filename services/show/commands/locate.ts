import { ANY_GROUP, Flag, Indicator } from "../../../protocol/constants.ts";
import { DEFAULT_BRIGHTNESS, isInOffsetMode } from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Clock } from "../../base/clock.ts";
import { sendFailure } from "../../radio/radios.ts";
import { type Device, radioAddress } from "../../state/fleet_records.ts";
import type { Looks } from "../looks.ts";
import type { Restorer } from "../restorer.ts";
import { type Delivered, scaleBrightness, type Stage } from "../stage.ts";

export interface Indication {
  readonly type?: number;
  /** 0 ends any indicator. */
  readonly durationSec?: number;
  readonly signal?: AbortSignal;
}

export interface LocateDeps {
  readonly clock: Clock;
  readonly looks: Looks;
  readonly stage: Stage;
  readonly restorer: Restorer;
}

const LOCATE_SECONDS = 5;
const DIMMEST_VISIBLE = 32;

/** Makes a node flash. An indicator is scaled by the node's brightness, so a dark one is lit for it. */
export async function locate(
  { clock, looks, stage, restorer }: LocateDeps,
  device: Device,
  { type = Indicator.IDENTIFY, durationSec = LOCATE_SECONDS, signal }: Indication,
): Promise<Delivered> {
  const receiver = radioAddress(device);
  const { shown } = looks.of(device);
  const send = async (request: Request): Promise<Delivered> => {
    const delivery = await stage.send(request, {
      priority: "command",
      layer: "shown",
      ignoresMaster: true,
      signal,
    });
    if (!delivery.ok) throw sendFailure(delivery.reason);
    return delivery;
  };
  const lightsUp = durationSec > 0 &&
    scaleBrightness(shown.brightness, stage.master) < DIMMEST_VISIBLE;
  if (!lightsUp && !restorer.isPending(device)) {
    return await send({ op: "INDICATE", receiver, type, durationSec });
  }
  restorer.cover([device], Infinity);
  try {
    const flags = Flag.POWER_ON | Flag.HAS_BRI | (isInOffsetMode(shown) ? Flag.OFFSET_MODE : 0);
    const fields = { brightness: DEFAULT_BRIGHTNESS };
    if (lightsUp) await send({ op: "CONTROL", receiver, groupId: ANY_GROUP, flags, fields });
    return await send({ op: "INDICATE", receiver, type, durationSec });
  } finally {
    // The restorer waits for the indicator's end by itself.
    restorer.cover([device], clock.now());
    restorer.restore([device], { doubt: "brightness", priority: "command" });
  }
}
