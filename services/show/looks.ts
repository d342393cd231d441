import { Flag } from "../../protocol/constants.ts";
import {
  bootLights,
  effectiveOffset,
  passesOffsetGate,
  receive,
  type Segment,
  settle,
} from "../../protocol/node_lights.ts";
import { addresses, type Request } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import { type Clock, coalesce } from "../base/clock.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { type Device, DEVICES, radioAddress } from "../state/fleet_records.ts";
import { loadLooks, type Look, storeLooks } from "./stored_looks.ts";

export type { Look };

/** A packet for the `shown` layer alone leaves the look underneath as it is. */
export type Layer = "wanted" | "shown";

interface SentPacket {
  readonly request: Request;
  readonly layer: Layer;
  readonly at: number;
  /** The devices on the networks that carried it, as they were then. */
  readonly devices: readonly Device[];
}

const BOOT_LIGHTS = bootLights();
const UNKNOWN_LOOK: Look = { wanted: BOOT_LIGHTS, shown: BOOT_LIGHTS, isKnown: false };
const SAVE_DELAY_MS = 250;
const APPLY_DELAY_MS = 5;

/** Runs the node model over every light packet sent, to know what each node should show. */
export class Looks {
  readonly changed: Emitter = new Emitter();
  readonly #clock: Clock;
  readonly #looks: Map<string, Look>;
  readonly #save: DeferredWrite;
  readonly #applySoon: ReturnType<typeof coalesce>;
  /** Applied on the next read, so that a large fleet's bookkeeping never delays the next packet. */
  #backlog: SentPacket[] = [];

  constructor(deps: DeferredWriteDeps) {
    const { clock, repository } = deps;
    this.#clock = clock;
    this.#looks = loadLooks(repository);
    this.#applySoon = coalesce(clock, APPLY_DELAY_MS, () => this.#catchUp());
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => {
      this.#catchUp();
      storeLooks(repository, this.#looks);
    });
    repository.watch([DEVICES], () => {
      for (const addr of this.#looks.keys()) {
        if (!repository.get(DEVICES, addr)) this.#looks.delete(addr);
      }
    });
  }

  /** As of now: countdowns that have run out have fired. */
  of({ addr }: Pick<Device, "addr">): Look {
    this.#catchUp();
    const look = this.#looks.get(addr) ?? UNKNOWN_LOOK;
    const now = this.#clock.now();
    const [wanted, shown] = [settle(look.wanted, now), settle(look.shown, now)];
    return wanted === look.wanted && shown === look.shown ? look : { ...look, wanted, shown };
  }

  record(packet: SentPacket): void {
    this.#backlog.push(packet);
    this.#applySoon.request();
    if (packet.layer === "wanted") this.#save.request();
  }

  /** The node is back in its boot colour. With `forget`, that is also what it should show. */
  rebooted(device: Device, { forget }: { forget: boolean }): void {
    this.#change([device], (look) => forget ? UNKNOWN_LOOK : { ...look, shown: BOOT_LIGHTS });
  }

  /** Takes the brightness that a node reports, so that it can be given back after a blackout. */
  observeBrightness(device: Device, brightness: number): void {
    if (this.of(device).wanted.brightness === brightness) return;
    this.#change([device], (look) => (
      { ...look, wanted: { ...look.wanted, brightness }, shown: { ...look.shown, brightness } }
    ));
  }

  /** Gives nodes whose effect the host does not know this one to return to. It sends nothing. */
  assume(devices: readonly Device[], segment: Segment): void {
    const blank = devices.filter((device) => {
      const { wanted } = this.of(device);
      return wanted.presetId === null && wanted.segment.mode === undefined;
    });
    if (blank.length === 0) return;
    this.#change(blank, ({ wanted, shown }) => (
      { wanted: { ...wanted, segment: { ...segment, ...wanted.segment } }, shown, isKnown: true }
    ));
  }

  /** Drops the arms and countdowns that these nodes should have. It sends nothing. */
  cancelPending(devices: readonly Device[]): void {
    this.#change(devices, (look) => {
      const { armed, countdown } = look.wanted;
      return armed || countdown
        ? { ...look, wanted: { ...look.wanted, armed: null, countdown: null } }
        : look;
    });
  }

  close(): void {
    this.#applySoon.cancel();
    this.#save.close();
  }

  #change(devices: readonly Device[], change: (look: Look) => Look): void {
    for (const device of devices) this.#looks.set(device.addr, change(this.of(device)));
    this.#save.request();
    this.changed.emit();
  }

  #catchUp(): void {
    if (this.#backlog.length === 0) return;
    for (const packet of this.#backlog.splice(0)) {
      // Nodes with one history share one object, so the model runs once for all of them.
      const results = new Map<number, Map<Look, Look>>();
      for (const device of packet.devices) {
        const { addr, groupId } = device;
        if (!addresses(packet.request, { address: radioAddress(device), groupId })) continue;
        const before = this.#looks.get(addr) ?? UNKNOWN_LOOK;
        const inGroup = results.get(groupId) ?? new Map<Look, Look>();
        const after = inGroup.get(before) ?? applyPacket(before, packet, groupId);
        results.set(groupId, inGroup.set(before, after));
        this.#looks.set(addr, after);
      }
    }
    this.changed.emit();
  }
}

function applyPacket(look: Look, { request, layer, at }: SentPacket, groupId: number): Look {
  const context = { groupId, now: at };
  const shown = receive(look.shown, request, context);
  if (layer === "shown") return { ...look, shown };
  const isAccepted = (request.op === "CONTROL" || request.op === "PRESET") &&
    passesOffsetGate(look.shown, request.flags);
  // A short cue may have left the node in another offset state; what it accepts now is wanted.
  const base = isAccepted && !passesOffsetGate(look.wanted, request.flags)
    ? { ...look.wanted, offsetPending: effectiveOffset(look.shown) }
    : look.wanted;
  return {
    shown,
    wanted: look.wanted === look.shown ? shown : receive(base, request, context),
    isKnown: look.isKnown || (isAccepted && setsLook(request)),
  };
}

function setsLook(request: Request): boolean {
  return request.op !== "CONTROL" || Object.keys(request.fields).length > 0 ||
    (request.flags & Flag.POWER_ON) === 0;
}
