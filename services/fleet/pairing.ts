import { ANY_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Log } from "../base/log.ts";
import type { Answer } from "../radio/reply_waiter.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Devices } from "./devices.ts";
import type { Identified, Intake } from "./intake.ts";
import type { AskOptions, NodeRequests } from "./node_requests.ts";
import type { Telemetry } from "./telemetry.ts";

export interface Paired {
  readonly device: Device;
  /** It had rebooted, so it has lost its look, offset and pilot names too. */
  readonly hadRebooted: boolean;
}

export interface PairingDeps {
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly intake: Intake;
  readonly requests: NodeRequests;
  readonly log: Log;
}

/** Gives nodes their stored group: when told to, and by itself when one turns up without it. */
export class Pairing {
  readonly paired: Emitter<Paired> = new Emitter();
  readonly #deps: PairingDeps;
  readonly #assigning = new Map<string, Promise<Answer>>();
  /** Nodes that have obeyed us since they last booted. In group 0, nothing else shows that. */
  readonly #obeying = new Set<string>();
  readonly #rebooted = new Set<string>();
  /** Those whose latest assignment waits out a hush. */
  readonly #patient = new Set<string>();
  readonly #needy = new Set<string>();
  #holds = 0;

  constructor(deps: PairingDeps) {
    this.#deps = deps;
    deps.intake.identified.on((identified) => this.#judge(identified));
    deps.intake.heard.on(({ device, heard }) => {
      if (heard.reply.op === "IDENTIFY_REPLY") return;
      this.#obeying.add(device.addr);
      if (deps.devices.isMovePending(device) || this.#rebooted.has(device.addr)) this.#need(device);
    });
  }

  /** Sends a node its stored group, again if that changes meanwhile. */
  assign(device: Device, options: AskOptions): Promise<Answer> {
    return this.#start(
      device,
      (request) =>
        this.#deps.requests.acknowledged(device, request, this.#pressed(device, options)),
    );
  }

  /** Tells these nodes in the background. One that is offline is told when it returns. */
  assignSoon(devices: readonly Device[]): void {
    for (const device of devices) {
      if (this.#deps.telemetry.presence(device) !== "offline") {
        this.assign(device, { priority: "task" });
      }
    }
  }

  /** Asks a node that ignores other requests who it is. If it has rebooted, it is paired again. */
  async probe(device: Device, options: AskOptions): Promise<Answer> {
    // In group 0 its answer cannot show a reboot, so one is assumed.
    this.#obeying.delete(device.addr);
    const request = { op: "DEVICES", receiver: radioAddress(device), groupId: ANY_GROUP } as const;
    const answer = await this.#deps.requests.ask(device, request, { ...options, attempts: 1 });
    await this.#assigning.get(device.addr);
    return answer;
  }

  /** Holds automatic pairing back while `work` listens to a broadcast's replies. */
  async holdDuring<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#holds++;
    try {
      return await work();
    } finally {
      this.#holds--;
      this.#serveNeedy();
    }
  }

  /** Resolves when the assignments under way have ended. */
  async settled(): Promise<void> {
    await Promise.all(this.#assigning.values());
  }

  /** A rebooted node obeys nothing until it is paired. Any other would only be deaf for a while. */
  #pressed({ addr }: Device, options: AskOptions): AskOptions {
    return { ...options, cannotWait: this.#rebooted.has(addr) };
  }

  /** It has rebooted since its assignment began, which may be waiting for a race to start. */
  #isOvertaken({ addr }: Device): boolean {
    return this.#rebooted.has(addr) && this.#patient.has(addr);
  }

  #judge({ device, groupId, isAnnouncement }: Identified): void {
    const isUnassigned = groupId === UNASSIGNED_GROUP;
    const hasForgotten = isAnnouncement || groupId !== device.groupId ||
      !this.#obeying.has(device.addr);
    if (isUnassigned && hasForgotten) {
      this.#rebooted.add(device.addr);
      this.#deps.telemetry.update(device, { peakMv: 0 });
    }
    const isMisplaced = groupId !== device.groupId || this.#deps.devices.isMovePending(device);
    if (isMisplaced || this.#rebooted.has(device.addr)) this.#need(device);
  }

  #need(device: Device): void {
    if (this.#assigning.has(device.addr) && !this.#isOvertaken(device)) return;
    this.#needy.add(device.addr);
    this.#serveNeedy();
  }

  #serveNeedy(): void {
    if (this.#holds > 0) return;
    for (const device of this.#deps.devices.findAll(this.#needy)) {
      this.#start(
        device,
        (request) =>
          this.#deps.requests.ask(device, request, this.#pressed(device, { priority: "task" })),
      );
    }
    this.#needy.clear();
  }

  #start(device: Device, ask: (request: Request) => Promise<Answer>): Promise<Answer> {
    this.#needy.delete(device.addr);
    const earlier = this.#isOvertaken(device) ? undefined : this.#assigning.get(device.addr);
    if (this.#rebooted.has(device.addr)) this.#patient.delete(device.addr);
    else this.#patient.add(device.addr);
    const assignment = this.#deliver(device, ask, earlier).finally(() => {
      if (this.#assigning.get(device.addr) === assignment) this.#assigning.delete(device.addr);
    });
    this.#assigning.set(device.addr, assignment);
    return assignment;
  }

  async #deliver(
    { addr }: Device,
    ask: (request: Request) => Promise<Answer>,
    earlier: Promise<Answer> | undefined,
  ): Promise<Answer> {
    await earlier;
    for (let device = this.#deps.devices.find(addr); device;) {
      const { groupId } = device;
      const answer = await ask({ op: "SET_GROUP", receiver: radioAddress(device), groupId });
      if (!answer.ok) return answer;
      device = this.#deps.devices.find(addr);
      if (device?.groupId !== groupId) continue;
      this.#confirm(device);
      return answer;
    }
    return { ok: false, reason: "cancelled" };
  }

  #confirm(device: Device): void {
    try {
      this.#deps.devices.confirmMove(device);
    } catch (error) {
      this.#deps.log.warn(`Could not note that ${device.name} has its group`, error);
    }
    this.paired.emit({ device, hadRebooted: this.#rebooted.delete(device.addr) });
  }
}
