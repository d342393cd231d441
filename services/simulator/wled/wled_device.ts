import { Buffer } from "node:buffer";
import type { Cancel, Clock } from "../../base/clock.ts";
import { isAtLeast } from "../../ota/image/wled_metadata.ts";
import { isJsonObject, type JsonObject } from "../../wled/wled_json.ts";
import { messagePage, readForm } from "./form_parser.ts";
import { SecurityModel } from "./security_model.ts";
import { readStoredPresets, type StoredPresets } from "./stored_presets.ts";
import { handleUpdate, type SimulatedFirmware, type UploadFault } from "./update_handler.ts";

export type { SimulatedFirmware };

/** The rest of the device, which this web server can restart or kill. */
export interface Board {
  /** Counts up at each start, also one that the web server did not cause. */
  readonly boots: number;
  buildId: number | null;
  presets?: StoredPresets;
  reboot(): void;
  switchOff(): void;
}

export interface SimulatedWledOptions {
  readonly clock: Clock;
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly arch: string;
  readonly firmware: SimulatedFirmware;
  readonly board: Board;
  /** Whether clients come from the device's own network, and not through its access point. */
  readonly isOnNetwork?: boolean;
}

/** What the next accepted image does. `crashes` ends in a rollback, as on a real device. */
export type ImageFate = "runs" | "silent" | "old_version" | "no_restart" | "crashes";

const RESTART_DELAY_MS = 500;
const CRASH_AFTER_MS = 25_000;
const CRASHES_BEFORE_ROLLBACK = 5;
const UPTIME_AT_START_MS = 600_000;

/** The update side of a WLED device's web server. A reply of `Response.error()` is a reset. */
export class SimulatedWled {
  readonly security: SecurityModel;
  firmware: SimulatedFirmware;
  /** cfg.json but for `ota`, which `security` holds. */
  config: JsonObject;
  presets: Uint8Array = Buffer.from(
    '{"0":{},"1":{"n":"Red","on":true},"2":{"n":"Green","on":true}}',
  );
  storageBytes = 983_000;
  /** An update that passes the checks loses them until the next start. */
  hasSegments = true;
  /** The web server's own idea of it: each start switches it on. */
  isOn = true;
  /** WLED freezes its LEDs for a firmware upload, as they were when it began. */
  wasLitAtUpload?: boolean;
  imageFate: ImageFate = "runs";
  /** One is used up by each of the next firmware uploads. */
  readonly uploadFaults: UploadFault[] = [];
  /** This many of the next file uploads are stored cut short. */
  truncatedUploads = 0;
  readonly closing: AbortController = new AbortController();
  #bootedAt: number;
  #boots: number;
  #cancelRestart: Cancel | undefined;

  constructor(readonly options: SimulatedWledOptions) {
    this.security = new SecurityModel(options.clock);
    this.firmware = options.firmware;
    this.config = factoryConfig(options.mac);
    this.#boots = options.board.boots;
    this.#bootedAt = options.clock.now() - UPTIME_AT_START_MS;
  }

  isAtLeast(version: string): boolean {
    return isAtLeast(this.firmware.version, version);
  }

  /** The members of `/json/info` that updates read. */
  info(): JsonObject {
    this.#noticeBoot();
    const { clock, mac, arch } = this.options;
    const { version, release, buildId } = this.firmware;
    return {
      ...{ mac, arch, ver: version, opt: 0x4f },
      ...(this.isAtLeast("0.15.0") ? { release } : {}),
      ...(buildId === null ? {} : { racelink: { build: buildId } }),
      uptime: Math.floor((clock.now() - this.#bootedAt) / 1000),
      fs: { u: Math.ceil(this.presets.length / 1000) + 8, t: Math.floor(this.storageBytes / 1000) },
    };
  }

  async handle(request: Request): Promise<Response> {
    this.#noticeBoot();
    const { security } = this;
    switch (`${request.method} ${new URL(request.url).pathname}`) {
      case "GET /json/info":
        return Response.json({ name: "WLED", ...this.info() });
      case "GET /json/cfg":
      case "GET /cfg.json": {
        const ota = security.toConfig({ hasSubnetRule: this.isAtLeast("16.0.0") });
        return Response.json({ ...this.config, ota });
      }
      case "GET /presets.json":
        return new Response(new Uint8Array(this.presets));
      case "POST /json/state": {
        const { pin, on = this.isOn } = await request.json();
        this.isOn = on;
        if (typeof pin === "string") security.enterPin(pin);
        return Response.json({ success: true });
      }
      case "GET /settings/s.js":
        return new Response("", { status: security.isPinLocked ? 401 : 200 });
      case "GET /settings/lock":
        security.lockSettings();
        return messagePage(200, "Settings locked");
      case "POST /settings/sec":
        return security.saveForm(new URLSearchParams(await request.text()));
      case "POST /upload":
        return await this.#storeFile(request);
      case "POST /update":
        return await handleUpdate(this, request);
      case "GET /reset":
        this.#restart(RESTART_DELAY_MS);
        return messagePage(200, "Rebooting now...");
      default:
        return new Response("Not Found", { status: 404 });
    }
  }

  /** Restarts into `firmware`, or does what `imageFate` says instead. */
  install(firmware: SimulatedFirmware): void {
    const previous = this.firmware;
    const crash = (count: number): void =>
      this.#restart(CRASH_AFTER_MS, count < CRASHES_BEFORE_ROLLBACK ? firmware : previous, () => {
        if (count < CRASHES_BEFORE_ROLLBACK) crash(count + 1);
      });
    switch (this.imageFate) {
      case "runs":
        return this.#restart(RESTART_DELAY_MS, firmware);
      case "old_version":
        return this.#restart(RESTART_DELAY_MS);
      case "silent":
        return this.#restart(RESTART_DELAY_MS, firmware, () => this.options.board.switchOff());
      case "crashes":
        return this.#restart(RESTART_DELAY_MS, firmware, () => crash(1));
      case "no_restart":
        return;
    }
  }

  close(): void {
    this.closing.abort();
    this.#cancelRestart?.();
  }

  async #storeFile(request: Request): Promise<Response> {
    const form = await readForm(request);
    if (this.security.isPinLocked) {
      return new Response("Please unlock settings using PIN code!", { status: 401 });
    }
    if (!form) return new Response("", { status: 400 });
    const isCut = this.truncatedUploads > 0 && this.truncatedUploads-- > 0;
    const bytes = form.bytes.subarray(0, isCut ? form.bytes.length >> 1 : this.storageBytes);
    if (form.filename === "presets.json") {
      this.presets = bytes;
      this.options.board.presets = readStoredPresets(bytes);
    }
    if (!form.filename.includes("cfg.json")) return new Response("File Uploaded!");
    this.#restart(RESTART_DELAY_MS, this.firmware, () => this.#loadConfig(bytes.toString()));
    return new Response("Config restore ok.\nRebooting...");
  }

  #loadConfig(json: string): void {
    try {
      const { ota, ...config } = JSON.parse(json);
      this.config = { ...this.config, ...config };
      if (isJsonObject(ota)) this.security.fromConfig(ota);
    } catch {
      // WLED silently goes back to its own backup, which is what `config` still holds.
    }
  }

  #restart(delayMs: number, firmware = this.firmware, afterwards?: () => void): void {
    const { board, clock } = this.options;
    this.#cancelRestart?.();
    this.#cancelRestart = clock.after(delayMs, () => {
      this.firmware = firmware;
      board.buildId = firmware.buildId === null ? null : parseInt(firmware.buildId, 16);
      board.reboot();
      this.#noticeBoot();
      afterwards?.();
    });
  }

  #noticeBoot(): void {
    if (this.#boots === this.options.board.boots) return;
    this.#boots = this.options.board.boots;
    this.#bootedAt = this.options.clock.now();
    this.hasSegments = this.isOn = true;
    this.security.boot();
    // This project's firmware lifts the rule at every start.
    if (this.firmware.buildId !== null) this.security.sameSubnet = false;
  }
}

function factoryConfig(mac: string): JsonObject {
  const tail = mac.slice(-6);
  return {
    rev: [1, 0],
    vid: 2605010,
    id: { mdns: `wled-${tail}`, name: `WLED ${tail}` },
    nw: { ins: [{ ssid: "", pskl: 0, ip: [0, 0, 0, 0] }] },
    hw: { led: { total: 100, fps: 75, ins: [{ start: 0, len: 100, pin: [2], type: 22 }] } },
    light: { tr: { dur: 7 } },
    def: { ps: 0, on: true, bri: 128 },
    if: { mqtt: { cid: `WLED-${tail}`, topics: { device: `wled/${tail}`, group: "wled/all" } } },
    um: { Battery: { pin: 1 } },
  };
}
