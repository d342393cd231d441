import type { RfConfig } from "../../protocol/rf.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import { canHear } from "./radio_chips.ts";
import { isSameRf } from "./rf_json.ts";
import type { Trip } from "./trips.ts";

/** The two ends of a move. They are one trip, unless the nodes change gateway too. */
export interface Route {
  readonly from: { readonly trip: Trip; readonly rf: RfConfig };
  readonly to: { readonly trip: Trip; readonly rf: RfConfig };
}

const ROUNDS = 8;
const ATTEMPTS_PER_ROUND = 2;
const ATTEMPTS_TO_REACH = 8;
/** A node restarts, announces itself a second later, and is deaf until that is sent. */
export const RESTART_MS = 1600;

/** The devices that answer a radio question here, which shows that they can change channel. */
export function reachable(trip: Trip, devices: readonly Device[]): Promise<Device[]> {
  return filterAtOnce(devices, async (device) => {
    if (await readRf(trip, device, 1)) return true;
    // A node that has restarted answers nothing until it is paired.
    return await pair(trip, device, ATTEMPTS_TO_REACH) &&
      await readRf(trip, device, ATTEMPTS_TO_REACH) !== undefined;
  });
}

/**
 * Takes nodes to other radio settings. A stock node confirms nothing and restarts unpaired, so it
 * counts as moved only once it has been paired over there. `run` can be called again after a break.
 */
export class NodeMove {
  readonly arrived: Device[] = [];
  #pending: readonly Device[];
  #round = 0;
  /** Whether some may be over there already, or may have restarted since they were reached. */
  #isUnsure: boolean;

  constructor(
    devices: readonly Device[],
    private readonly options: {
      /** Every device has just passed `reachable`. */
      readonly wereReached: boolean;
      readonly signal?: AbortSignal;
      readonly onProgress?: (arrived: number) => void;
    },
  ) {
    this.#pending = devices;
    this.#isUnsure = !options.wereReached;
  }

  get pending(): readonly Device[] {
    return this.#pending;
  }

  async run(route: Route): Promise<void> {
    if (this.#isUnsure) await this.#verify(route);
    while (this.#pending.length > 0 && this.#round < ROUNDS && !this.options.signal?.aborted) {
      await this.#sendOver(route);
      await route.to.trip.pause(RESTART_MS);
      await this.#verify(route);
      this.#round++;
    }
  }

  async #sendOver({ from: { trip, rf }, to }: Route): Promise<void> {
    await trip.tune(rf);
    const listeners = this.#isUnsure
      ? await filterAtOnce(this.#pending, (device) => pair(trip, device, ATTEMPTS_PER_ROUND))
      : this.#pending;
    this.#isUnsure = true;
    for (const device of listeners) {
      await trip.send({ op: "RF_CONFIG", receiver: radioAddress(device), rf: to.rf });
    }
  }

  async #verify({ from, to: { trip, rf } }: Route): Promise<void> {
    await trip.tune(rf);
    await filterAtOnce(this.#pending, async (device) => {
      if (!await pair(trip, device, ATTEMPTS_PER_ROUND)) return false;
      // A change of power alone leaves a node within hearing, so hearing it proves nothing.
      const actual = canHear(from.rf, rf) ? await readRf(trip, device, ATTEMPTS_PER_ROUND) : rf;
      if (!actual || !isSameRf(actual, rf)) return false;
      this.#pending = this.#pending.filter((other) => other !== device);
      this.arrived.push(device);
      this.options.onProgress?.(this.arrived.length);
      return true;
    });
  }
}

function pair(trip: Trip, device: Device, attempts: number): Promise<boolean> {
  const { groupId } = device;
  return trip.isAcknowledged(
    { op: "SET_GROUP", receiver: radioAddress(device), groupId },
    attempts,
  );
}

async function readRf(trip: Trip, device: Device, attempts: number): Promise<RfConfig | undefined> {
  const reply = await trip.ask({ op: "GET_RF_CONFIG", receiver: radioAddress(device) }, attempts);
  return reply?.op === "RF_CONFIG_REPLY" ? reply.rf : undefined;
}

/** Waits for every test, also when one throws, so that none runs on into the next trip. */
async function filterAtOnce(
  devices: readonly Device[],
  test: (device: Device) => Promise<boolean>,
): Promise<Device[]> {
  const verdicts = devices.map(test);
  await Promise.allSettled(verdicts);
  const passed = await Promise.all(verdicts);
  return devices.filter((_, index) => passed[index]);
}
