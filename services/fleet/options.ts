import { ByteReader } from "../../protocol/bytes.ts";
import { type Address, ConfigBit, ConfigOption } from "../../protocol/constants.ts";
import type { ConfigData, RequestOf } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import { RequestError } from "../base/errors.ts";
import { toInteger } from "../base/lenient.ts";
import { type Radios, sendFailure } from "../radio/radios.ts";
import type { Answer } from "../radio/reply_waiter.ts";
import { DEFAULT_NETWORK_ID, type Device, DEVICES, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Devices } from "./devices.ts";
import type { AskOptions, NodeRequests } from "./node_requests.ts";
import {
  type NodeOption,
  optionsOf,
  type OptionValue,
  packOption,
  toSpecials,
  unpackOption,
} from "./option_catalog.ts";
import type { Telemetry } from "./telemetry.ts";

export interface OptionsDeps {
  readonly repository: Repository;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly requests: NodeRequests;
  /** Throws while nothing may light a node up. */
  readonly requireLightsAllowed: () => void;
}

const COMMAND: AskOptions = { priority: "command" };
const READ_ATTEMPTS = 4;
const SWITCH_BITS: ReadonlyMap<number, number> = new Map([
  [ConfigOption.MAC_FILTER, ConfigBit.MAC_FILTER],
  [ConfigOption.PERSIST_MASTER, ConfigBit.PERSIST_MASTER],
  [ConfigOption.ACCESS_POINT, ConfigBit.ACCESS_POINT],
]);
const LIGHTING_OPTIONS: readonly number[] = [
  ConfigOption.DEFAULT_BRIGHTNESS,
  ConfigOption.RESET_OPTIONS,
];

/** Writes and reads the settings that nodes keep. */
export class NodeOptions {
  /** An option has changed a node's brightness as a side effect. */
  readonly relit: Emitter<Device> = new Emitter();

  constructor(private readonly deps: OptionsDeps) {}

  /** Throws unless the device has that option. */
  find(device: Device, key: string): NodeOption {
    const options = optionsOf(device);
    const option = options.find((candidate) => candidate.key === key);
    if (option) return option;
    throw new RequestError("invalid", "option not supported for device", {
      field: "key",
      hint: `It has: ${options.map((known) => known.key).join(", ") || "no options"}.`,
    });
  }

  /** Throws unless `input` is a value that the option can take. */
  parse(option: NodeOption, input: unknown): OptionValue {
    if (option.shape !== "span") return parseNumber(option, input);
    const { start, stop } = Object(input) as Record<string, unknown>;
    const span = { start: parseNumber(option, start), stop: parseNumber(option, stop) };
    if (span.start <= span.stop) return span;
    throw new RequestError("invalid", "start must not lie after stop", { field: "value" });
  }

  /** Sends an option, and stores it once the node has acknowledged it. */
  async write(
    device: Device,
    option: NodeOption,
    value: OptionValue,
    how: AskOptions = COMMAND,
  ): Promise<void> {
    const answer = await this.configure(device, option.option, packOption(value), how);
    if (!answer.ok) throw sendFailure(answer.reason);
    this.deps.devices.update([{ addr: device.addr, specials: toSpecials(option, value) }]);
  }

  /** Undefined if the node does not answer, as old firmware does not. */
  async read(
    device: Device,
    option: NodeOption,
    how: AskOptions = COMMAND,
  ): Promise<OptionValue | undefined> {
    const data = await this.#readData(device, option.option, how);
    return data && unpackOption(option, data);
  }

  /** Undefined for stock firmware, which has none. */
  async readBuildId(device: Device, how: AskOptions = COMMAND): Promise<number | undefined> {
    const data = await this.#readData(device, ConfigOption.BUILD_ID, how);
    const buildId = data && new ByteReader(Uint8Array.from(data)).unsigned(4);
    this.deps.telemetry.update(device, { buildId });
    return buildId;
  }

  /** Puts the WLED options back to their defaults, on the node and here. */
  async reset(device: Device): Promise<void> {
    const answer = await this.configure(device, ConfigOption.RESET_OPTIONS, packOption(0));
    if (!answer.ok) throw sendFailure(answer.reason);
    const current = this.deps.devices.get(device.addr);
    const kept = Object.entries(current.specials).filter(([key]) => !key.startsWith("wled_"));
    this.deps.repository.put(DEVICES, { ...current, specials: Object.fromEntries(kept) });
  }

  /** Throws for an option that would light a node up while nothing may. */
  requireAllowed(option: number): void {
    if (LIGHTING_OPTIONS.includes(option)) this.deps.requireLightsAllowed();
  }

  /** Sends any CONFIG option until it is acknowledged. */
  async configure(
    device: Device,
    option: number,
    data: ConfigData,
    how: AskOptions = COMMAND,
  ): Promise<Answer> {
    this.requireAllowed(option);
    const request = { op: "CONFIG", receiver: radioAddress(device), option, data } as const;
    const answer = await this.deps.requests.acknowledged(device, request, how);
    const bit = SWITCH_BITS.get(option);
    if (answer.ok && bit) {
      const { configByte } = this.deps.telemetry.of(device);
      this.deps.telemetry.update(device, {
        configByte: data[0] ? configByte | bit : configByte & ~bit,
      });
    }
    if (LIGHTING_OPTIONS.includes(option)) this.relit.emit(device);
    return answer;
  }

  /** Stock nodes reboot without acknowledging, so only their announcement shows that it worked. */
  async reboot(device: Device, how: AskOptions = COMMAND): Promise<void> {
    const once = { ...how, attempts: 1, mayStaySilent: true };
    const answer = await this.configure(device, ConfigOption.REBOOT, packOption(1), once);
    if (!answer.ok && answer.reason !== "no_reply") throw sendFailure(answer.reason);
  }

  /** Sends a CONFIG once, to a device that need not be known. True if it was acknowledged. */
  async sendRaw(
    receiver: Address,
    { option, data }: Pick<RequestOf<"CONFIG">, "option" | "data">,
  ): Promise<boolean> {
    const device = this.deps.devices.byRadioAddress(receiver);
    const answer = device
      ? await this.configure(device, option, data, { ...COMMAND, attempts: 1, mayStaySilent: true })
      : await this.deps.radios.get(DEFAULT_NETWORK_ID).replies.ask({
        op: "CONFIG",
        receiver,
        option,
        data,
      }, COMMAND);
    if (!answer.ok && answer.reason !== "no_reply") throw sendFailure(answer.reason);
    return answer.ok;
  }

  async #readData(
    device: Device,
    option: number,
    how: AskOptions,
  ): Promise<ConfigData | undefined> {
    const request = { op: "GET_CONFIG", receiver: radioAddress(device), option } as const;
    const answer = await this.deps.requests.ask(device, request, {
      attempts: READ_ATTEMPTS,
      mayStaySilent: true,
      ...how,
    });
    if (answer.ok) return answer.reply.op === "CONFIG_REPLY" ? answer.reply.data : undefined;
    if (answer.reason !== "no_reply") throw sendFailure(answer.reason);
    return undefined;
  }
}

function parseNumber({ min, max, shape }: NodeOption, input: unknown): number {
  const value = toInteger(input);
  if (value !== undefined && value >= min && value <= max) return value;
  const bound = value === undefined ? undefined : value < min ? `>= ${min}` : `<= ${max}`;
  const wanted = shape === "span" ? "{start, stop}, each a whole number" : "a whole number";
  throw new RequestError("invalid", bound ? `value must be ${bound}` : "invalid value", {
    field: "value",
    hint: `Give ${wanted} from ${min} to ${max}.`,
  });
}
