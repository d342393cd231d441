import { BROADCAST } from "../../protocol/constants.ts";
import type { RequestOf } from "../../protocol/requests.ts";
import { decodeStartBlockRow, type StartBlockRow, STOCK_ROWS } from "../../protocol/start_block.ts";
import { paddedToTwoFragments } from "../../protocol/stream.ts";
import type { Radios } from "../radio/radios.ts";
import type { Answer } from "../radio/reply_waiter.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { HeatSlot } from "../scenes/plan.ts";
import { rowRequest, startBlockRow } from "../scenes/start_blocks.ts";
import {
  type Device,
  DEVICES,
  isStartBlock,
  radioAddress,
  startBlockSlots,
} from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { Devices } from "./devices.ts";
import type { Intake } from "./intake.ts";
import type { NodeRequests } from "./node_requests.ts";
import type { Telemetry } from "./telemetry.ts";

export interface StartBlocksDeps {
  readonly repository: Repository;
  readonly radios: Radios;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly intake: Intake;
  readonly requests: NodeRequests;
}

export interface StreamOutcome {
  /** MACs that did not acknowledge. */
  readonly missed: readonly string[];
  /** Why, if a stream could not be sent at all. */
  readonly failure?: Exclude<Extract<Answer, { ok: false }>["reason"], "no_reply">;
}

interface Wishes {
  readonly heat: readonly HeatSlot[];
  /** What each slot should show: the heat's pilots, or those that a scene listed since. */
  readonly rows: readonly StartBlockRow[];
}

const WISHES: Setting<Wishes> = defineSetting("host", "start_block_rows", { heat: [], rows: [] });
const ALL_SLOTS = [1, 2, 3, 4, 5, 6, 7, 8];
const STREAM_ATTEMPTS = 4;

/** Keeps the e-paper displays showing the right pilots. */
export class StartBlocks {
  readonly #deps: StartBlocksDeps;
  /** The rows that each block has acknowledged since it booted, by MAC and slot. */
  readonly #shown = new Map<string, Map<number, string>>();
  /** The slots that each block had when those rows were sent. */
  readonly #layouts = new Map<string, string>();
  readonly #updating = new Map<string, Promise<boolean>>();
  readonly #behind = new Set<string>();

  constructor(deps: StartBlocksDeps) {
    this.#deps = deps;
    for (const block of this.#blocks()) this.#layouts.set(block.addr, layoutOf(block));
    // A block keeps names by row, so after a change of its slots every row is wrong.
    deps.repository.watch([DEVICES], () => {
      for (const block of this.#blocks()) {
        const before = this.#layouts.get(block.addr);
        this.#layouts.set(block.addr, layoutOf(block));
        if (before !== undefined && before !== layoutOf(block)) void this.restore(block);
      }
    });
    deps.intake.heard.on(({ device, heard }) => {
      if (heard.reply.op === "STATUS_REPLY" && this.#behind.has(device.addr)) this.#update(device);
    });
  }

  get heat(): readonly HeatSlot[] {
    return this.#deps.repository.setting(WISHES).heat;
  }

  /** Sends each block the slots that changed. One that is off gets them when it returns. */
  async setHeat(heat: readonly HeatSlot[]): Promise<StreamOutcome> {
    const rows = ALL_SLOTS.map((slot) => startBlockRow(heat, slot));
    this.#deps.repository.put(WISHES, { heat, rows });
    const blocks = this.#blocks();
    const results = await Promise.all(blocks.map((block) => this.#update(block)));
    return { missed: blocks.filter((_, index) => !results[index]).map(({ addr }) => addr) };
  }

  /** The slots that a block takes and does not draw. Only this project's firmware has a build id. */
  undrawnSlots(block: Device): number[] {
    const isStock = this.#deps.telemetry.of(block).buildId === undefined;
    return isStock ? startBlockSlots(block).slice(STOCK_ROWS) : [];
  }

  /** What is amiss with a block's slot options. */
  warningFor(block: Device): string | undefined {
    const [undrawn, slots] = [this.undrawnSlots(block), startBlockSlots(block)];
    if (undrawn.length > 0) {
      return `Stock firmware draws only ${STOCK_ROWS} rows, so it will not show ${
        slotWords(undrawn)
      }. ` +
        "Give those to another block, or install this project's firmware.";
    }
    if (slots.length === 0 || slots.length >= (block.specials.startblock_slots ?? 1)) {
      return undefined;
    }
    return `There is no slot after ${slots.at(-1)}, so its last rows may keep old names. ` +
      `Set the number of slots to ${slots.length}.`;
  }

  /** Names each block that is given a pilot of this heat whom no block draws. */
  heatWarnings(): string[] {
    const blocks = this.#blocks();
    const drawn = blocks.flatMap((block) =>
      startBlockSlots(block).filter((slot) => !this.undrawnSlots(block).includes(slot))
    );
    const isUnseen = (slot: number): boolean =>
      !drawn.includes(slot) && this.heat.some((pilot) => pilot.slot === slot && pilot.callsign);
    return blocks.filter((block) => this.undrawnSlots(block).some(isUnseen))
      .map((block) => `${block.name}: ${this.warningFor(block)}`);
  }

  /** Sends a block all its rows again, as after a reboot. */
  async restore(device: Device): Promise<void> {
    this.#shown.delete(device.addr);
    if (isStartBlock(device)) await this.#update(device);
  }

  /** Sends one planned stream, and repeats it to each block that stays silent. */
  async stream(
    request: RequestOf<"STREAM">,
    acknowledgers: readonly string[],
    options: SendOptions,
  ): Promise<StreamOutcome> {
    const { devices, radios, telemetry } = this.#deps;
    const row = decodeStartBlockRow(request.payload);
    if (row) this.#wish(row);
    const silent = new Set(devices.findAll(acknowledgers));
    let failure: StreamOutcome["failure"];
    if (request.receiver === BROADCAST) {
      for (const [networkId, members] of Map.groupBy(silent, (device) => device.networkId)) {
        const expected = members.map(radioAddress);
        const collection = await radios.get(networkId).replies.collect(request, {
          ...options,
          expected,
        });
        for (const device of members) {
          const reply = collection.ok ? collection.replies.get(radioAddress(device)) : undefined;
          if (reply?.op !== "ACK") continue;
          telemetry.acknowledged(device, reply);
          this.#noteShown(device, row);
          silent.delete(device);
        }
      }
    }
    // Every node acknowledges a broadcast, but only those that show the row need it.
    for (const device of silent) {
      if (row && !startBlockSlots(device).includes(row.slot)) silent.delete(device);
    }
    await Promise.all([...silent].map(async (device) => {
      const answer = await this.#send(device, request, options);
      if (answer.ok) silent.delete(device);
      else if (answer.reason !== "no_reply") failure = answer.reason;
    }));
    return { missed: [...silent].map(({ addr }) => addr), failure };
  }

  #blocks(): Device[] {
    return this.#deps.devices.list().filter(isStartBlock);
  }

  #wish(row: StartBlockRow): void {
    const wishes = this.#deps.repository.setting(WISHES);
    if (wishes.rows.some((other) => rowKey(other) === rowKey(row))) return;
    const rows = [...wishes.rows.filter(({ slot }) => slot !== row.slot), row];
    this.#deps.repository.put(WISHES, { ...wishes, rows });
  }

  /** Block after block, so that each one's rows share a redraw. The latest heat wins. */
  #update(block: Device): Promise<boolean> {
    const update = this.#updating.get(block.addr) ?? Promise.all(this.#updating.values())
      .then(() => this.#sendChangedRows(block))
      .finally(() => this.#updating.delete(block.addr));
    this.#updating.set(block.addr, update);
    return update;
  }

  async #sendChangedRows({ addr }: Device): Promise<boolean> {
    this.#behind.delete(addr);
    while (true) {
      const block = this.#deps.repository.get(DEVICES, addr);
      if (!block) return true;
      const slots = startBlockSlots(block);
      const row = this.#deps.repository.setting(WISHES).rows.find((wanted) =>
        slots.includes(wanted.slot) &&
        this.#shown.get(block.addr)?.get(wanted.slot) !== rowKey(wanted)
      );
      if (!row) return true;
      const answer = await this.#send(block, rowRequest(radioAddress(block), row), {
        priority: "command",
      });
      if (!answer.ok) return false;
    }
  }

  async #send(device: Device, request: RequestOf<"STREAM">, options: SendOptions): Promise<Answer> {
    const { requests } = this.#deps;
    const attempts = Math.min(requests.attemptsFor(device), STREAM_ATTEMPTS);
    const unicast = { ...request, receiver: radioAddress(device) };
    let answer = await requests.acknowledged(device, unicast, { ...options, attempts: 1 });
    if (!answer.ok && (answer.reason === "no_reply" || answer.reason === "rejected")) {
      const padded = { ...unicast, payload: paddedToTwoFragments(request.payload) };
      answer = await requests.acknowledged(device, padded, { ...options, attempts: attempts - 1 });
    }
    if (answer.ok) this.#noteShown(device, decodeStartBlockRow(request.payload));
    else if (isStartBlock(device) && answer.reason !== "cancelled") this.#behind.add(device.addr);
    return answer;
  }

  #noteShown(device: Device, row: StartBlockRow | undefined): void {
    if (!row || !startBlockSlots(device).includes(row.slot)) return;
    // Its slots changed while the row was on its way.
    if (layoutOf(device) !== (this.#layouts.get(device.addr) ?? layoutOf(device))) return;
    const rows = this.#shown.get(device.addr) ?? new Map<number, string>();
    this.#shown.set(device.addr, rows.set(row.slot, rowKey(row)));
  }
}

function layoutOf(block: Device): string {
  return startBlockSlots(block).join();
}

function slotWords(slots: readonly number[]): string {
  return slots.length === 1 ? `slot ${slots[0]}` : `slots ${slots[0]} to ${slots.at(-1)}`;
}

function rowKey({ slot, channel, name }: StartBlockRow): string {
  return `${slot}${channel}${name}`;
}
