import { BROADCAST } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { sleep } from "../base/clock.ts";
import { sendFailure } from "../radio/radios.ts";
import { darkPair } from "../show/reconcile/repair_packets.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Connection } from "./connection.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { canHear } from "./radio_chips.ts";
import { isSameRf } from "./rf_json.ts";
import { BorrowedGateway, despiteInterruptions, Interrupted } from "./borrowed_gateway.ts";

interface End {
  readonly connection: Connection;
  readonly rf: RfConfig;
}

export interface MoveOptions {
  readonly devices: readonly Device[];
  /** The two ends share a connection, unless the nodes change gateway too. */
  readonly from: End;
  readonly to: End;
  /** Every device has just passed `reachable`. */
  readonly wereReached?: boolean;
  readonly signal?: AbortSignal;
  /** `hold` says why nothing moves for now. */
  readonly onProgress?: (arrived: number, hold?: string) => void;
}

const ROUNDS = 8;
const ATTEMPTS_PER_ROUND = 2;
const ATTEMPTS_TO_REACH = 8;
/** A node restarts, announces itself a second later, and is deaf until that is sent. */
export const RESTART_MS = 1600;
const DARKENING_ROUNDS = 3;
/** Few enough that the first need not wait long for the others before all are darkened. */
const PAIRED_PER_DARKENING = 8;
const BLACKOUT_POLL_MS = 250;
const HELD_BY_BLACKOUT = "Waiting for the blackout to end, as a node that moves restarts lit";

/** The devices that answer a radio question here, which shows that they can change channel. */
export function reachable(
  borrowed: BorrowedGateway,
  devices: readonly Device[],
): Promise<Device[]> {
  return filterAtOnce(devices, async (device) => {
    if (await readRf(borrowed, device, 1)) return true;
    // A node that has restarted answers nothing until it is paired.
    return await pair(borrowed, device, ATTEMPTS_TO_REACH) &&
      await readRf(borrowed, device, ATTEMPTS_TO_REACH) !== undefined;
  });
}

/**
 * Takes nodes to other radio settings. A stock node confirms nothing and restarts unpaired, so it
 * counts as moved only once it has been paired over there.
 */
export class NodeMove {
  readonly arrived: Device[] = [];
  #pending: readonly Device[];
  #round = 0;
  /** Whether some may be over there already, or may have restarted since they were reached. */
  #isUnsure: boolean;
  #restartedAt = -Infinity;

  constructor(private readonly deps: NetworkDependencies, private readonly options: MoveOptions) {
    this.#pending = options.devices;
    this.#isUnsure = !options.wereReached;
  }

  get pending(): readonly Device[] {
    return this.#pending;
  }

  run(): Promise<void> {
    return despiteInterruptions(this.deps, () => this.#travel(), () => this.#sitOutBlackout());
  }

  get #isOver(): boolean {
    return this.#pending.length === 0 || this.#round >= ROUNDS ||
      this.options.signal?.aborted === true;
  }

  async #travel(): Promise<void> {
    const { deps, options: { from, to } } = this;
    await using held = new AsyncDisposableStack();
    const here = held.use(await BorrowedGateway.borrow(deps, from.connection));
    const there = to.connection === from.connection
      ? here
      : held.use(await BorrowedGateway.borrow(deps, to.connection));
    if (this.#isUnsure && !deps.isBlackout()) await this.#verify(there, this.#pending);
    for (; !this.#isOver; this.#round++) {
      if (deps.isBlackout()) throw new Interrupted();
      await this.#sendOver(here);
      await this.#verify(there, this.#pending);
    }
  }

  async #sendOver(borrowed: BorrowedGateway): Promise<void> {
    const { from, to } = this.options;
    await borrowed.tune(from.rf);
    const listeners = this.#isUnsure
      ? await filterAtOnce(this.#pending, (device) => pair(borrowed, device, ATTEMPTS_PER_ROUND))
      : this.#pending;
    this.#isUnsure = true;
    for (const device of listeners) {
      await borrowed.send({ op: "RF_CONFIG", receiver: radioAddress(device), rf: to.rf });
      this.#restartedAt = this.deps.clock.now() + RESTART_MS;
    }
  }

  async #verify(borrowed: BorrowedGateway, devices: readonly Device[]): Promise<void> {
    const { from, to: { rf }, onProgress } = this.options;
    await borrowed.pause(Math.max(this.#restartedAt - this.deps.clock.now(), 0));
    await borrowed.tune(rf);
    await filterAtOnce(devices, async (device) => {
      if (!await pair(borrowed, device, ATTEMPTS_PER_ROUND)) return false;
      // A change of power alone leaves a node within hearing, so hearing it proves nothing.
      const actual = canHear(from.rf, rf) ? await readRf(borrowed, device, ATTEMPTS_PER_ROUND) : rf;
      if (!actual || !isSameRf(actual, rf)) return false;
      this.#pending = this.#pending.filter((other) => other !== device);
      this.arrived.push(device);
      onProgress?.(this.arrived.length);
      return true;
    });
  }

  /** Carries the blackout to the nodes that it cannot reach at home, and restarts no more. */
  async #sitOutBlackout(): Promise<void> {
    const { clock, closing, isBlackout } = this.deps;
    if (!isBlackout()) return;
    for (let round = 0; round < DARKENING_ROUNDS && this.#isUnsure && isBlackout(); round++) {
      await this.#darkenStrays();
      // The blackout's own repeats get their turn at home.
      await sleep(clock, BLACKOUT_POLL_MS, closing);
    }
    this.options.onProgress?.(this.arrived.length, HELD_BY_BLACKOUT);
    while (isBlackout() && !this.#isOver) {
      if (closing.aborted) throw sendFailure("cancelled");
      await sleep(clock, BLACKOUT_POLL_MS, closing);
    }
    this.options.onProgress?.(this.arrived.length);
  }

  async #darkenStrays(): Promise<void> {
    const { deps, options: { from, to } } = this;
    // It does not give way to the blackout's own checks, or it would get nowhere until they end.
    await using borrowed = await BorrowedGateway.borrow(deps, to.connection, { yields: false });
    const darken = async (rf: RfConfig): Promise<void> => {
      await borrowed.tune(rf);
      for (const request of deps.isBlackout() ? darkPair(BROADCAST) : []) {
        await borrowed.send(request);
      }
    };
    await darken(to.rf);
    if (from.connection === to.connection) await darken(from.rf);
    const unpaired = [...this.#pending];
    while (unpaired.length > 0 && deps.isBlackout()) {
      await this.#verify(borrowed, unpaired.splice(0, PAIRED_PER_DARKENING));
      await darken(to.rf);
    }
  }
}

function pair(borrowed: BorrowedGateway, device: Device, attempts: number): Promise<boolean> {
  const { groupId } = device;
  return borrowed.isAcknowledged(
    { op: "SET_GROUP", receiver: radioAddress(device), groupId },
    attempts,
  );
}

async function readRf(
  borrowed: BorrowedGateway,
  device: Device,
  attempts: number,
): Promise<RfConfig | undefined> {
  const reply = await borrowed.ask(
    { op: "GET_RF_CONFIG", receiver: radioAddress(device) },
    attempts,
  );
  return reply?.op === "RF_CONFIG_REPLY" ? reply.rf : undefined;
}

/** Waits for every test, also when one throws, so that none runs on into the next use of the gateway. */
async function filterAtOnce(
  devices: readonly Device[],
  test: (device: Device) => Promise<boolean>,
): Promise<Device[]> {
  const verdicts = devices.map(test);
  await Promise.allSettled(verdicts);
  const passed = await Promise.all(verdicts);
  return devices.filter((_, index) => passed[index]);
}
