import { Emitter } from "../base/emitter.ts";
import { type Cancel, type Clock, every } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Radios } from "../radio/radios.ts";
import { type Device, DEVICES, WIFI_NETWORK_ID } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { enrol, MAX_WLED_DEVICES, type NewLight } from "./enrolment.ts";
import { toLightUrl, WLED_DEVICES, wledRecords } from "./light_records.ts";
import type { Browse } from "./mdns.ts";
import { WifiTransmitter } from "./wifi_transmitter.ts";
import { WledConnection } from "./wled_connection.ts";
import { WledController } from "./wled_controller.ts";
import type { WledReport } from "./wled_state.ts";

export interface WifiLightsDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly upkeep: boolean;
  readonly isBlackout?: () => boolean;
  readonly isSafetyStop?: () => boolean;
  readonly browse: Browse;
  /** For each request to a light. */
  readonly timeoutMs?: number;
}

export type FoundDevice = WledReport & { readonly url: string };

/** How often a light that is out of reach is looked for under a new address. */
export const SEARCH_AGAIN_MS = 30_000;

/** The stock WLED devices of the saved show. They form one network, attached while there are any. */
export class WifiLights {
  /** The list, a light's reach or a warning has changed. */
  readonly changed: Emitter = new Emitter();
  /** A change did not arrive at a device that was believed to be in reach, or was not obeyed. */
  readonly undelivered: Emitter<{ name: string; reason: string }> = new Emitter();
  readonly #controllers = new Map<string, WledController>();
  readonly #transmitter: WifiTransmitter;
  readonly #closing = new AbortController();
  readonly #reported = new WeakMap<WledController, string>();
  readonly #disobedient = new WeakSet<WledController>();
  #stops: Cancel[] = [];
  #search: Promise<FoundDevice[]> | undefined;

  constructor(private readonly dependencies: WifiLightsDependencies) {
    const { clock, log, repository } = dependencies;
    this.#transmitter = new WifiTransmitter({
      clock,
      log,
      repository,
      controllers: this.#controllers,
    });
  }

  /** By MAC. */
  get controllers(): ReadonlyMap<string, WledController> {
    return this.#controllers;
  }

  start(): void {
    const { clock, repository, upkeep } = this.dependencies;
    this.#follow();
    this.#stops = [repository.watch([WLED_DEVICES, DEVICES], () => this.#follow())];
    if (upkeep) this.#stops.push(every(clock, SEARCH_AGAIN_MS, () => this.#searchForLost()));
  }

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    this.#closing.abort();
    this.#transmitter.close();
    this.dependencies.radios.detach(WIFI_NETWORK_ID);
    const controllers = [...this.#controllers.values()];
    await Promise.allSettled([this.#search, ...controllers.map((each) => each.close())]);
  }

  /** Asks the device at an address what it is, and stores nothing. */
  async probe(address: string): Promise<FoundDevice> {
    const url = toLightUrl(address);
    const inUse = [...this.#controllers.values()].find(({ record }) => record.url === url);
    if (inUse && await inUse.confirm() && inUse.known) return { ...inUse.known, url };
    try {
      const { clock, timeoutMs } = this.dependencies;
      const options = { clock, timeoutMs, signal: this.#closing.signal };
      return { ...await new WledConnection(url, options).read(), url };
    } catch (cause) {
      throw new RequestError("unavailable", `No WLED light at ${url}: ${errorMessage(cause)}`, {
        field: "address",
        hint: "Check that it is switched on and on the same network as this computer.",
        cause,
      });
    }
  }

  /** Finds devices by mDNS. A known one that has a new address is followed there. */
  search(): Promise<FoundDevice[]> {
    return this.#search ??= this.#browse().finally(() => this.#search = undefined);
  }

  async add(light: NewLight): Promise<Device> {
    const found = await this.probe(light.address);
    const device = enrol(this.dependencies.repository, light, found);
    await this.#controllers.get(found.info.mac)?.confirm();
    return device;
  }

  /** The device that a light is, or is a segment of. */
  controllerOf(addr: string): WledController {
    const controller = [...this.#controllers.values()].find(({ record }) =>
      record.mac.toUpperCase() === addr || record.parts.some((part) => part.addr.endsWith(addr))
    );
    if (controller) return controller;
    throw new RequestError("not_found", `${addr} is not a WiFi light`);
  }

  /** Sends nothing to a light's device while `work` runs, then restores its look. */
  exclusive<Result>(addr: string, work: () => Promise<Result>): Promise<Result> {
    return this.controllerOf(addr).lend(work);
  }

  async #browse(): Promise<FoundDevice[]> {
    const { browse, log, repository } = this.dependencies;
    const urls = (await browse(this.#closing.signal)).slice(0, MAX_WLED_DEVICES * 2);
    const found = await Promise.all(
      urls.map((url) =>
        this.probe(url).catch((error) => log.debug("Skipped an announced device", error))
      ),
    );
    const devices = found.filter((device) => device !== undefined);
    for (const { url, info } of devices) {
      const controller = this.#controllers.get(info.mac);
      if (!controller?.problem || controller.record.url === url) continue;
      log.info(`The WiFi light at ${controller.record.url} has moved to ${url}`);
      repository.put(WLED_DEVICES, { ...controller.record, url });
    }
    return devices;
  }

  #searchForLost(): void {
    if (![...this.#controllers.values()].some(({ problem }) => problem !== null)) return;
    this.search().catch((error) => this.dependencies.log.debug("No search for lights", error));
  }

  /** Makes the controllers match the records, also after a restore or a switch of saved show. */
  #follow(): void {
    const { clock, log, upkeep, isBlackout, isSafetyStop, timeoutMs, radios, repository } =
      this.dependencies;
    const records = wledRecords(repository);
    const hadLights = this.#controllers.size > 0;
    if (!hadLights && records.length === 0) return;
    for (const [mac, controller] of this.#controllers) {
      if (records.some((record) => record.mac === mac)) continue;
      this.#controllers.delete(mac);
      controller.close();
    }
    for (const record of records) {
      const controller = this.#controllers.get(record.mac) ?? new WledController(record, {
        clock,
        log,
        upkeep,
        isBlackout,
        isSafetyStop,
        timeoutMs,
        onExchange: (controller) => this.#report(controller),
        onUndelivered: (controller) => this.#tell(controller, `Not reached: ${controller.problem}`),
      });
      this.#controllers.set(record.mac, controller);
      controller.update(record);
    }
    if (records.length === 0) radios.detach(WIFI_NETWORK_ID);
    else if (!hadLights) radios.attach(WIFI_NETWORK_ID, this.#transmitter);
    this.changed.emit();
  }

  #tell({ record: { parts } }: WledController, reason: string): void {
    const { repository } = this.dependencies;
    const name = parts.map(({ addr }) => repository.get(DEVICES, addr)?.name).join(", ");
    this.undelivered.emit({ name, reason });
  }

  #report(controller: WledController): void {
    if (this.#closing.signal.aborted) return;
    this.#transmitter.announce(controller);
    const { known, lights, warning, disobedience } = controller;
    if (this.#disobedient.has(controller) !== (disobedience !== null)) {
      if (!this.#disobedient.delete(controller)) {
        this.#disobedient.add(controller);
        this.#tell(controller, `Not obeying: ${disobedience}`);
      }
      this.#transmitter.reportStatus(controller);
    }
    const problems = lights.map((light) => controller.problemOf(light));
    const summary = JSON.stringify([known?.info.ver, warning, disobedience, problems]);
    if (summary === this.#reported.get(controller)) return;
    this.#reported.set(controller, summary);
    this.changed.emit();
  }
}
