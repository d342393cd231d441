import { type Clock, sleep } from "../../base/clock.ts";
import type { WledClient } from "../../wled/http_client.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import type { JournalEntry } from "../journal.ts";
import type { Announce } from "../steps.ts";
import { type HostWifi, withColons } from "../wifi/host_wifi.ts";
import type { PutBack } from "./kept_settings.ts";
import { type NodeInfo, readInfo } from "./node_info.ts";
import { unlessConnectionFault } from "./connection_fault.ts";

/** What an update needs of the radio. Each says whether the node acknowledged. */
export interface NodeRadio {
  setAccessPoint(addr: string, isOpen: boolean): Promise<boolean>;
  /** Pairs the node again and gives it its stored group. */
  regroup(addr: string): Promise<boolean>;
  /** Stock nodes do not acknowledge this one, so it says only whether the request went out. */
  reboot(addr: string): Promise<boolean>;
  /** Undefined from stock firmware, which does not answer the question. */
  buildId(addr: string): Promise<string | undefined>;
  /** Reads what a change between stock firmware and ours would lose. */
  holdSettings(addr: string, signal: AbortSignal): Promise<PutBack | undefined>;
  /** Asks each node for its build id, unless it has been asked since it started. */
  surveyBuilds(signal: AbortSignal): Promise<void>;
}

/** The way to one device's web server. */
export interface NodeRoute {
  readonly client: WledClient;
  readonly viaAccessPoint: boolean;
  /** Whether `client` is known to reach this device and no other. */
  readonly isEntered: boolean;
  readonly ssid?: string;
  enter(signal: AbortSignal): Promise<NodeInfo>;
  /** Keeps the show's own requests away from the web server while `work` runs. */
  alone<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Asks for a restart. False if the request cannot reach the device. */
  restart(): Promise<boolean>;
  /** Call when the device is restarting. False if it does not come back. */
  awaitReturn(signal: AbortSignal): Promise<boolean>;
  /** False if its access point may still be open. */
  close(): Promise<boolean>;
}

interface RouteBasics {
  readonly client: WledClient;
  readonly clock: Clock;
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly announce: Announce;
}

interface AccessPointDependencies extends RouteBasics {
  readonly addr: string;
  readonly name: string;
  readonly radio: NodeRadio;
  readonly wifi: HostWifi;
  readonly journal: JournalEntry<true>;
}

interface DirectDependencies extends RouteBasics {
  /** Afterwards the light is sent its look again. */
  readonly alone: NodeRoute["alone"];
}

/** Also the first pause, by whose end a node has begun its restart. */
const RETURN_POLL_MS = 4000;
const RETURN_LIMIT_MS = 60_000;

async function pollForReturn(
  { clock, announce }: RouteBasics,
  signal: AbortSignal,
  isBack: () => Promise<boolean>,
): Promise<boolean> {
  announce("WAIT_REBOOT");
  const deadline = clock.now() + RETURN_LIMIT_MS;
  while (clock.now() < deadline) {
    await sleep(clock, RETURN_POLL_MS, signal);
    stopIfCancelled(signal);
    if (await isBack()) return true;
  }
  return false;
}

async function restartOverHttp({ client }: NodeRoute): Promise<boolean> {
  return (await client.get("/reset", { attempts: 1 }).catch(unlessConnectionFault))?.status === 200;
}

/** A RaceLink node: its access point is opened by radio and joined by this computer. */
export class AccessPointRoute implements NodeRoute {
  readonly viaAccessPoint = true;
  readonly client: WledClient;
  isEntered = false;
  ssid?: string;

  constructor(private readonly deps: AccessPointDependencies) {
    this.client = deps.client;
  }

  async enter(signal: AbortSignal): Promise<NodeInfo> {
    const { clock, wifi, mac, name, announce } = this.deps;
    await wifi.prepare(announce);
    stopIfCancelled(signal);
    announce("RACELINK_AP_ON");
    this.deps.journal.note(true);
    if (!await this.#setAccessPoint(true)) {
      const cure = "Check its battery and the gateway, then retry.";
      throw new UpdateFailure("it does not answer by radio", cure);
    }
    let info: NodeInfo | undefined;
    const probe = async (): Promise<string | undefined> =>
      (info = await readInfo(this.client, clock))?.mac;
    this.ssid = await wifi.join({ mac, name, signal, announce, probe });
    this.isEntered = true;
    // `join` returns only after a probe that found this node.
    return info as NodeInfo;
  }

  /** The show reaches a node by radio only. */
  alone<Result>(work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  /** The radio reaches further, but a stock node does not acknowledge a restart. */
  async restart(): Promise<boolean> {
    const { radio, addr } = this.deps;
    if (this.isEntered && await restartOverHttp(this)) return true;
    return await radio.regroup(addr) && await radio.reboot(addr);
  }

  /** A restart closes the access point and leaves the node unpaired, in no group. */
  async awaitReturn(signal: AbortSignal): Promise<boolean> {
    await this.#leave();
    return await pollForReturn(this.deps, signal, () => this.deps.radio.regroup(this.deps.addr));
  }

  async close(): Promise<boolean> {
    await this.#leave();
    if (!this.deps.journal.value) return true;
    const isClosed = await this.#setAccessPoint(false);
    if (isClosed) this.deps.journal.clear();
    return isClosed;
  }

  #setAccessPoint(isOpen: boolean): Promise<boolean> {
    return setAccessPoint(this.deps.radio, this.deps.addr, isOpen);
  }

  async #leave(): Promise<void> {
    if (this.isEntered) await this.deps.wifi.leave();
    this.isEntered = false;
  }
}

/** A node that restarted unnoticed obeys nothing until it is paired again. */
export async function setAccessPoint(
  radio: NodeRadio,
  addr: string,
  isOpen: boolean,
): Promise<boolean> {
  return await radio.setAccessPoint(addr, isOpen) ||
    (await radio.regroup(addr) && await radio.setAccessPoint(addr, isOpen));
}

/** A WiFi light, which is on this computer's network already. */
export class DirectRoute implements NodeRoute {
  readonly viaAccessPoint = false;
  readonly client: WledClient;
  readonly alone: NodeRoute["alone"];
  isEntered = false;

  constructor(private readonly deps: DirectDependencies) {
    this.client = deps.client;
    this.alone = deps.alone;
  }

  async enter(): Promise<NodeInfo> {
    this.deps.announce("WAIT_HTTP");
    const info = await readInfo(this.client, this.deps.clock);
    if (!info) {
      throw new UpdateFailure("it does not answer", "Check that it is on and on this network.");
    }
    if (info.mac !== this.deps.mac) {
      throw new UpdateFailure(
        `another device (${withColons(info.mac)}) has its address, so nothing was sent`,
        "Search for WiFi lights again in Settings.",
      );
    }
    this.isEntered = true;
    return info;
  }

  async restart(): Promise<boolean> {
    return this.isEntered && await restartOverHttp(this);
  }

  awaitReturn(signal: AbortSignal): Promise<boolean> {
    this.isEntered = false;
    const { clock, mac } = this.deps;
    // Asked through `alone`, so that a light that has started lit gets a blackout back at once.
    const isBack = async (): Promise<boolean> =>
      (await this.alone(() => readInfo(this.client, clock)))?.mac === mac;
    return pollForReturn(this.deps, signal, isBack);
  }

  close(): Promise<boolean> {
    this.isEntered = false;
    return Promise.resolve(true);
  }
}
