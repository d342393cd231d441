import { type Address, ANY_GROUP, BROADCAST, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { Priority } from "../radio/priority.ts";
import { type Radios, sendFailure } from "../radio/radios.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import type { Device } from "../state/fleet_records.ts";
import type { Devices } from "./devices.ts";
import type { Intake } from "./intake.ts";
import type { AskOptions } from "./node_requests.ts";
import type { Pairing } from "./pairing.ts";

export interface DiscoverOptions extends SendOptions {
  /** The group to ask; `ANY_GROUP` for all. */
  readonly groupId: number;
  /** Everyone who answers is moved here. */
  readonly targetGroupId?: number;
  readonly expectsCrowd?: boolean;
  readonly onFound?: (device: Device) => void;
}

export interface DiscoveryDeps {
  readonly radios: Radios;
  readonly devices: Devices;
  readonly intake: Intake;
  readonly pairing: Pairing;
}

/** Rounds go on until a node that is still unheard would be this unlikely. */
const ACCEPTED_RISK = 0.001;
const FEWEST_DRY_ROUNDS = 3;
const MOST_DRY_ROUNDS = 30;
const CROWD_FROM = 6;
const MOST_ROUNDS = 120;
const CONFIRM_ATTEMPTS = 4;
const MOST_CONFIRMATIONS = 256;

/** Finds nodes by broadcast, in as many rounds as collisions make necessary. */
export class Discovery {
  readonly #deps: DiscoveryDeps;
  readonly #confirming = new Map<Address, Promise<void>>();

  constructor(deps: DiscoveryDeps) {
    this.#deps = deps;
    deps.intake.unconfirmed.on(({ networkId, address, isAnnouncement }) => {
      if (this.#confirming.has(address) || this.#confirming.size >= MOST_CONFIRMATIONS) return;
      const confirmed = this.#confirm(networkId, address, isAnnouncement ? "task" : "upkeep");
      this.#confirming.set(address, confirmed.finally(() => this.#confirming.delete(address)));
    });
  }

  /** On every network. Throws if no request could be sent at all. */
  async discover(options: DiscoverOptions): Promise<Device[]> {
    const { radios, intake, devices } = this.#deps;
    intake.stopIgnoring();
    const found = new Set<string>();
    const reported = new Set<string>();
    // A round takes seconds, so each node is reported as it answers.
    const stopReporting = intake.identified.on(({ device, groupId, isAnnouncement }) => {
      const wasAsked = options.groupId === ANY_GROUP || options.groupId === groupId;
      if (isAnnouncement || !wasAsked || reported.has(device.addr)) return;
      reported.add(device.addr);
      options.onFound?.(device);
    });
    const failures = await Promise.all(
      radios.attached().map(({ networkId }) => this.#search(networkId, found, options)),
    ).finally(stopReporting);
    if (!options.signal?.aborted && failures.every((failure) => failure !== undefined)) {
      throw sendFailure(failures[0] ?? "no_gateway");
    }
    return devices.findAll(found);
  }

  /** Asks who has no group, until so many rounds in a row have brought no rebooted node to pair. */
  async sweep(networkId: string, options: AskOptions, dryRounds = 1): Promise<void> {
    const { pairing } = this.#deps;
    let pairedCount = 0;
    const stopCounting = pairing.paired.on(({ hadRebooted }) => pairedCount += Number(hadRebooted));
    for (let round = 0, dry = 0; round < MOST_ROUNDS && dry < dryRounds; round++) {
      const expectsCrowd = pairedCount >= CROWD_FROM;
      pairedCount = 0;
      const heard = await this.#round(networkId, {
        ...options,
        groupId: UNASSIGNED_GROUP,
        expectsCrowd,
      });
      await pairing.settled();
      if (typeof heard === "string") break;
      dry = pairedCount > 0 ? 0 : dry + 1;
    }
    stopCounting();
  }

  async #search(
    networkId: string,
    found: Set<string>,
    options: DiscoverOptions,
  ): Promise<FailureReason | undefined> {
    const { pairing } = this.#deps;
    const stillAnswering = new Set<string>();
    for (let round = 0, dryRounds = 0, expectsCrowd = true; round < MOST_ROUNDS; round++) {
      const heard = await pairing.holdDuring(async () => {
        const responders = await this.#round(networkId, { ...options, expectsCrowd });
        if (typeof responders !== "string") await this.#move(responders, options);
        return responders;
      });
      if (typeof heard === "string") return heard;
      expectsCrowd = heard.length >= CROWD_FROM;
      await pairing.settled();
      const fresh = heard.filter(({ addr }) => !found.has(addr));
      for (const device of fresh) {
        found.add(device.addr);
        if (staysInSearch(options)) stillAnswering.add(device.addr);
      }
      dryRounds = fresh.length > 0 ? 0 : dryRounds + 1;
      if (dryRounds >= dryRoundsNeeded(heard.length, stillAnswering.size)) break;
    }
    return undefined;
  }

  /** One broadcast: the devices that answered, or why it could not be sent. */
  async #round(networkId: string, options: DiscoverOptions): Promise<Device[] | FailureReason> {
    const { radios, devices } = this.#deps;
    const request = { op: "DEVICES", receiver: BROADCAST, groupId: options.groupId } as const;
    const collection = await radios.get(networkId).replies.collect(request, options);
    if (!collection.ok) return collection.reason;
    await Promise.all(this.#confirming.values());
    return devices.findAll(collection.replies.keys());
  }

  async #move(
    responders: readonly Device[],
    { targetGroupId: groupId, priority, signal }: DiscoverOptions,
  ): Promise<void> {
    if (groupId === undefined) return;
    const { devices, pairing } = this.#deps;
    const movers = responders.filter((device) =>
      device.groupId !== groupId || devices.isMovePending(device)
    );
    devices.update(movers.map(({ addr }) => ({ addr, groupId })));
    await Promise.all(movers.map((device) => pairing.assign(device, { priority, signal })));
  }

  async #confirm(networkId: string, receiver: Address, priority: Priority): Promise<void> {
    const { replies } = this.#deps.radios.get(networkId);
    for (let attempt = 0; attempt < CONFIRM_ATTEMPTS; attempt++) {
      const answer = await replies.ask({ op: "DEVICES", receiver, groupId: ANY_GROUP }, {
        priority,
      });
      if (answer.ok ? this.#deps.devices.byRadioAddress(receiver) : answer.reason !== "no_reply") {
        return;
      }
    }
  }
}

function staysInSearch({ groupId, targetGroupId = groupId }: DiscoverOptions): boolean {
  return groupId === ANY_GROUP || targetGroupId === groupId;
}

/** The share of the known nodes that a round heard is the chance it had of hearing a new one. */
function dryRoundsNeeded(heard: number, answering: number): number {
  if (heard === 0 || heard >= answering) return FEWEST_DRY_ROUNDS;
  const rounds = Math.ceil(Math.log(ACCEPTED_RISK) / Math.log(1 - heard / answering));
  return Math.min(Math.max(rounds, FEWEST_DRY_ROUNDS), MOST_DRY_ROUNDS);
}
