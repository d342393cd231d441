import type { ReplyFrame, RequestFrame } from "../../protocol/air.ts";
import {
  AckStatus,
  type Address,
  BROADCAST,
  ConfigOption,
  DeviceType,
  EXTENSION_MARK,
  Indicator,
  Opcode,
  StreamBit,
  UNASSIGNED_GROUP,
} from "../../protocol/constants.ts";
import type { Rgb } from "../../protocol/light_fields.ts";
import * as model from "../../protocol/node_lights.ts";
import type { Reply } from "../../protocol/replies.ts";
import { addresses, type Request, type RequestOf } from "../../protocol/requests.ts";
import { DEFAULT_RF, invalidRfField, type RfConfig } from "../../protocol/rf.ts";
import { addFragment, type Reassembly } from "../../protocol/stream.ts";
import { Emitter } from "../base/emitter.ts";
import { isStartBlock } from "../state/fleet_records.ts";
import type { Signal } from "./air.ts";
import { Battery } from "./battery.ts";
import type { World } from "./conditions.ts";
import { Firmware, knowsOpcode } from "./firmware_versions.ts";
import { EXTENDED_BUILD_ID, NodeExtension } from "./node_extension.ts";
import { NodeOptions, packOption } from "./node_options.ts";
import { brightnessAfter, mainSegmentOf } from "./node_presets.ts";
import { ack, identityOf, looksTheSame, statusOf } from "./node_reports.ts";
import type { NodeSpec } from "./node_spec.ts";
import { StartBlockDisplay } from "./start_block_display.ts";
import { Timers } from "./timers.ts";
import { Playlist } from "./wled/playlist.ts";
import type { StoredPresets } from "./wled/stored_presets.ts";

/** How a node talks: LoRa or Ethernet. */
export interface Transceiver {
  readonly isRadio: boolean;
  start(): void;
  stop(): void;
  send(frame: ReplyFrame): void;
  /** Now or never. */
  sendInSlot?(frame: ReplyFrame): void;
}

/** A change that the eye can see. A node that is switched off has brightness 0. */
export interface LightChange {
  readonly mac: string;
  readonly at: number;
  readonly lights: model.NodeLights;
}

const ANNOUNCE_MS = { first: 1000, second: 3000 };
const REBOOT_MS = { onRequest: 450, afterRfConfig: 50 };
const BOOT_COLORS: readonly Rgb[] = [[255, 0, 0], [0, 255, 0], [0, 0, 255]];
/** What firmware before v0.1.5 shows when it is paired. */
const OLD_PAIRING_PRESET = 11;
const OLD_PAIRING_LOOK: model.Segment = { mode: 2, color1: [255, 255, 255] };

/** A stock node, bugs included, or one with this project's extension. */
export class SimulatedNode {
  readonly lightChanged: Emitter<LightChange> = new Emitter();
  readonly mac: string;
  readonly address: Address;
  readonly type: number;
  readonly firmware: number;
  readonly options: NodeOptions;
  readonly battery: Battery;
  /** Only start blocks have one. */
  readonly display: StartBlockDisplay | undefined;
  readonly playlist: Playlist;
  presets: StoredPresets | undefined;
  readonly extension: NodeExtension | undefined;
  isOn = true;
  boots = 0;
  group: number;
  master: Address | undefined;
  macFilter: boolean;
  persistMaster: boolean;
  isAccessPointOpen = false;
  /** The fade in force. The stored option takes over only at the next boot, a preset's at once. */
  fadeMs: number;
  /** Answered to a read of the build id. Stock firmware has none and stays silent. */
  buildId: number | null = null;
  rf: RfConfig;
  loss: number;
  signalAtNode: Signal;
  signalAtGateway: Signal;
  readonly #transceiver: Transceiver;
  readonly #timers: Timers<"announce" | "reboot" | "lights">;
  readonly #bootColor: Rgb | undefined;
  #lights: model.NodeLights;
  #lastLit = model.DEFAULT_BRIGHTNESS;
  #stream: Reassembly | undefined;
  #stored: { master: Address | undefined; macFilter: boolean };

  constructor(
    spec: NodeSpec,
    private readonly world: World,
    connect: (node: SimulatedNode) => Transceiver,
  ) {
    this.mac = spec.mac;
    this.address = spec.mac.slice(-6);
    this.type = spec.type ?? DeviceType.NODE_WLED_REV4;
    this.firmware = spec.firmware ?? Firmware.LATEST_NODE;
    this.group = spec.group ?? UNASSIGNED_GROUP;
    this.master = spec.master?.slice(-6);
    this.macFilter = spec.macFilter ?? true;
    this.persistMaster = spec.persistMaster ?? false;
    this.rf = spec.rf ?? DEFAULT_RF;
    this.loss = spec.loss ?? 0;
    this.signalAtNode = spec.signalAtNode ?? { rssi: -60, snr: 9 };
    this.signalAtGateway = spec.signalAtGateway ?? { rssi: -62, snr: 8 };
    this.battery = new Battery(spec.batteryMv ?? 12_400, spec.drainMvPerHour ?? 0);
    this.display = isStartBlock(this) ? new StartBlockDisplay(world.clock) : undefined;
    this.options = new NodeOptions(isStartBlock(this));
    for (const [option, value] of Object.entries(spec.options ?? {})) {
      this.options.set(Number(option), value);
    }
    this.fadeMs = this.options.get(ConfigOption.FADE_TIME);
    this.#stored = { master: this.master, macFilter: this.macFilter };
    this.#bootColor = spec.bootColor ?? BOOT_COLORS[Math.floor(world.random() * 3)];
    this.#timers = new Timers(world.clock);
    this.presets = spec.presets;
    this.playlist = new Playlist(world.clock, {
      isPaused: () => this.lights.brightness === 0,
      load: (id) => this.#load(id, this.lights),
    });
    this.#lights = model.bootLights(this.#context());
    this.battery.setLoad(this.#lights.brightness, world.clock.now());
    if (spec.extended) [this.extension, this.buildId] = [this.#extend(), EXTENDED_BUILD_ID];
    this.#transceiver = connect(this);
    this.#transceiver.start();
  }

  get lights(): model.NodeLights {
    return model.settle(this.#lights, this.world.clock.now());
  }

  get isRadio(): boolean {
    return this.#transceiver.isRadio;
  }

  switchOff(): void {
    this.isOn = this.isAccessPointOpen = false;
    this.#timers.clearAll();
    this.extension?.reset();
    this.playlist.stop();
    this.#transceiver.stop();
    this.display?.clear();
    this.#show({ ...model.bootLights(), brightness: 0 });
  }

  /** Boots into group 0 and the boot colour, then announces itself. */
  switchOn(): void {
    if (this.isOn) return;
    this.isOn = true;
    this.boots++;
    this.group = UNASSIGNED_GROUP;
    this.master = this.persistMaster ? this.#stored.master : undefined;
    this.macFilter = this.#stored.macFilter;
    this.fadeMs = Math.floor(this.options.get(ConfigOption.FADE_TIME) / 100) * 100;
    this.#stream = undefined;
    this.#show(model.bootLights(this.#context()));
    this.#transceiver.start();
    this.#timers.set("announce", ANNOUNCE_MS.first, () => {
      this.#reply(BROADCAST, identityOf(this));
      this.#timers.set("announce", ANNOUNCE_MS.second, () => {
        if (this.group === UNASSIGNED_GROUP) this.#reply(BROADCAST, identityOf(this));
      });
    });
  }

  reboot(): void {
    this.switchOff();
    this.switchOn();
  }

  swapBattery(millivolts: number = this.battery.fullMv): void {
    this.switchOff();
    this.battery.set(millivolts, this.world.clock.now());
    this.switchOn();
  }

  receive({ sender, request }: RequestFrame): void {
    if (!this.isOn || !this.#obeys(sender, request)) return;
    this.extension?.hear({ sender, request });
    if (!addresses(request, { address: this.address, groupId: this.group })) return;
    if (!knowsOpcode(this.firmware, Opcode[request.op])) return;
    const reply = this.#act(request, sender);
    if (reply) this.#reply(sender, reply);
  }

  /** As from its web page or its button: the host is not told. */
  changeLocally(segment: model.Segment): void {
    this.#show({ ...this.lights, segment: { ...this.lights.segment, ...segment } });
  }

  #extend(): NodeExtension {
    const { address: sender, world: { clock } } = this;
    return new NodeExtension(this, clock, {
      act: (request) => void this.#act(request, BROADCAST),
      flash: (request, forMs) =>
        this.#obey(model.flash(this.#lights, request, { ...this.#context(), forMs })),
      sendStatus: (receiver, digest) => {
        const reply = { ...statusOf(this, clock.now(), EXTENSION_MARK), digest };
        this.#transceiver.sendInSlot?.({ sender, receiver, reply });
      },
    });
  }

  #obeys(sender: Address, { op }: Request): boolean {
    if (!this.macFilter) return true;
    return this.master ? sender === this.master : op === "DEVICES" || op === "SET_GROUP";
  }

  #act(request: Request, sender: Address): Reply | undefined {
    const mark = this.extension && "asksExtension" in request ? EXTENSION_MARK : 0;
    switch (request.op) {
      case "DEVICES":
        return identityOf(this, mark);
      case "STATUS":
        return statusOf(this, this.world.clock.now(), mark);
      case "SET_GROUP":
        this.#pair(sender, request.groupId);
        return ack(request);
      case "CONFIG": {
        const reboots = this.#configure(request);
        // Over LoRa the firmware never gets round to transmitting the ACK of a reboot.
        return reboots && this.isRadio ? undefined : ack(request);
      }
      case "GET_CONFIG": {
        const { option } = request;
        const data = option === ConfigOption.BUILD_ID && this.buildId !== null
          ? packOption(this.buildId)
          : this.options.read(option);
        return data && { op: "CONFIG_REPLY", option, data };
      }
      case "STREAM":
        return this.#addFragment(request.payload) ? ack(request) : undefined;
      case "RF_CONFIG":
        return this.isRadio ? this.#retune(request) : ack(request, AckStatus.BAD_TYPE);
      case "GET_RF_CONFIG":
        if (!this.isRadio) return ack(request, AckStatus.BAD_TYPE);
        return { op: "RF_CONFIG_REPLY", rf: this.rf };
      case "PRESET":
        this.#takePreset(request);
        return undefined;
      case "CONTROL":
      case "OFFSET":
      case "SYNC":
      case "HEADLESS":
      case "INDICATE":
      case "EXTENSION":
        this.#obey(model.receive(this.#lights, request, this.#context()));
        return undefined;
    }
  }

  /** Our firmware ends a playlist with any command that changes the segment. */
  #obey(lights: model.NodeLights): void {
    const isChanged = !looksTheSame({ ...this.lights, brightness: lights.brightness }, lights);
    if (this.extension && isChanged) this.playlist.stop();
    this.#show(lights);
  }

  #takePreset(request: RequestOf<"PRESET">): void {
    const { presetId, segment } = { ...this.lights, ...this.lights.flash };
    const lights = model.receive(this.#lights, request, this.#context());
    if (!model.passesOffsetGate(this.lights, request.flags)) return this.#show(lights);
    this.playlist.stop();
    if (!this.presets || request.presetId === model.END_PLAYLIST) return this.#show(lights);
    this.#load(request.presetId, { ...lights, presetId, segment });
  }

  /** What the preset has saved wins. An empty slot changes nothing. */
  #load(presetId: number, lights: model.NodeLights): void {
    const preset = this.presets?.[presetId];
    if (!preset) return this.#show(lights);
    if (preset.transition !== undefined && this.playlist.id === null) {
      this.fadeMs = preset.transition * 100;
    }
    const segment = { ...lights.segment, ...mainSegmentOf(preset) };
    const brightness = brightnessAfter(preset, lights.brightness, this.#lastLit);
    this.#setBrightness(brightness, { ...lights, presetId, segment });
    if (preset.playlist) this.playlist.start(presetId, preset.playlist);
  }

  #pair(master: Address, group: number): void {
    this.group = group;
    this.master = master;
    if (this.persistMaster) this.#save();
    if (this.firmware >= Firmware.RF_SETTINGS) return this.#indicate(Indicator.PAIR_CONFIRMED, 2);
    const look = this.firmware < Firmware.NODE_OPTIONS
      ? { presetId: OLD_PAIRING_PRESET, segment: {} }
      : { segment: OLD_PAIRING_LOOK };
    this.#setBrightness(model.DEFAULT_BRIGHTNESS, { ...this.lights, ...look });
  }

  /** Returns whether the node is about to reboot. */
  #configure({ option, data }: RequestOf<"CONFIG">): boolean {
    const isSet = data[0] !== 0;
    const isLightOption = option >= ConfigOption.FRAME_RATE && option <= ConfigOption.RESET_OPTIONS;
    if (isLightOption && this.firmware < Firmware.NODE_OPTIONS) return false;
    switch (option) {
      case ConfigOption.MAC_FILTER:
        this.macFilter = isSet;
        break;
      case ConfigOption.FORGET_MASTER:
        this.master = undefined;
        break;
      case ConfigOption.PERSIST_MASTER:
        this.persistMaster = isSet;
        this.#save();
        break;
      case ConfigOption.ACCESS_POINT:
        this.isAccessPointOpen = isSet;
        this.#indicate(isSet ? Indicator.AP_ENABLED : Indicator.AP_DISABLED, 3);
        break;
      case ConfigOption.RESET_OPTIONS:
        this.options.resetLightOptions();
        this.#setBrightness(model.DEFAULT_BRIGHTNESS);
        break;
      case ConfigOption.REBOOT:
        if (isSet) this.#timers.set("reboot", REBOOT_MS.onRequest, () => this.reboot());
        return isSet;
      default:
        this.options.write(option, data);
        if (option === ConfigOption.DEFAULT_BRIGHTNESS) this.#setBrightness(data[0]);
    }
    return false;
  }

  #retune(request: RequestOf<"RF_CONFIG">): Reply | undefined {
    if (invalidRfField(request.rf)) return ack(request, AckStatus.BAD_LEN);
    // It reboots before the delay of its ACK has run, so success is silent.
    this.persistMaster = false;
    this.#transceiver.stop();
    this.rf = request.rf;
    this.#timers.set("reboot", REBOOT_MS.afterRfConfig, () => this.reboot());
    return undefined;
  }

  /** Returns whether the fragment completed a stream. */
  #addFragment(fragment: Uint8Array): boolean {
    const isAlone = fragment[0] === (StreamBit.FIRST | StreamBit.LAST);
    if (isAlone && this.firmware < Firmware.RF_SETTINGS) return false;
    this.#stream = addFragment(this.#stream, fragment);
    if (this.#stream?.remaining !== 0) return false;
    this.display?.update(this.#stream.bytes, {
      first: this.options.get(ConfigOption.FIRST_SLOT),
      count: this.options.get(ConfigOption.SLOT_COUNT),
    });
    this.#stream = undefined;
    return true;
  }

  #save(): void {
    this.#stored = { master: this.master, macFilter: this.macFilter };
  }

  #reply(receiver: Address, reply: Reply): void {
    this.#transceiver.send({ sender: this.address, receiver, reply });
  }

  #indicate(type: number, durationSec: number): void {
    if (this.firmware < Firmware.RF_SETTINGS) return;
    this.#act({ op: "INDICATE", receiver: this.address, type, durationSec }, this.address);
  }

  #setBrightness(brightness: number, lights: model.NodeLights = this.lights): void {
    this.#show(model.commit(lights, brightness, this.world.clock.now()));
  }

  #show(lights: model.NodeLights, at: number = this.world.clock.now()): void {
    const before = this.#lights;
    this.#lights = lights;
    this.#lastLit = lights.brightness || this.#lastLit;
    // During a countdown no flash ends by itself.
    const dueAt = lights.countdown?.deadline ?? lights.flash?.until ?? Infinity;
    if (dueAt === Infinity) this.#timers.clear("lights");
    else if (lights.countdown !== before.countdown || lights.flash !== before.flash) {
      const settle = (): void => this.#show(model.settle(this.#lights, dueAt), dueAt);
      this.#timers.set("lights", dueAt - at, settle);
    }
    this.battery.setLoad(this.isOn ? lights.brightness : null, at);
    if (!looksTheSame(before, lights)) this.lightChanged.emit({ mac: this.mac, at, lights });
  }

  #context(): model.NodeContext {
    return {
      groupId: this.group,
      now: this.world.clock.now(),
      defaultBrightness: this.options.get(ConfigOption.DEFAULT_BRIGHTNESS),
      bootColor: this.#bootColor,
    };
  }
}
