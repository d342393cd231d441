import type { Clock } from "../../base/clock.ts";
import { messagePage } from "./form_parser.ts";

const COOLDOWN_MS = 3000;
const PIN_LIFE_MS = 15 * 60_000;

/** WLED's PIN, update lock and security form, with the form's side effects. */
export class SecurityModel {
  /** Empty for none. */
  pin = "";
  otaPassword = "wledota";
  lock = false;
  lockWifi = false;
  arduinoOta = true;
  sameSubnet = true;
  #isPinEntered = false;
  #lastEditAt = -Infinity;

  constructor(private readonly clock: Clock) {}

  get isPinLocked(): boolean {
    const isEntered = this.#isPinEntered && this.clock.now() - this.#lastEditAt < PIN_LIFE_MS;
    return this.pin !== "" && !isEntered;
  }

  get #isCoolingDown(): boolean {
    return this.clock.now() - this.#lastEditAt <= COOLDOWN_MS;
  }

  boot(): void {
    this.#isPinEntered = false;
    this.#lastEditAt = this.clock.now();
    // A locked device does not read this setting back from its file.
    if (this.lock) this.sameSubnet = true;
  }

  enterPin(pin: string): void {
    if (this.isPinLocked && this.#isCoolingDown) return;
    this.#isPinEntered = pin === this.pin;
    this.#lastEditAt = this.clock.now();
  }

  lockSettings(): void {
    this.#isPinEntered = false;
  }

  /** `POST /settings/sec`: every box that is not sent goes off. */
  saveForm(form: URLSearchParams): Response {
    if (this.isPinLocked) {
      this.enterPin(form.get("PIN") ?? "");
      return this.isPinLocked ? messagePage(401, "PIN rejected") : messagePage(200, "PIN accepted");
    }
    const [pin, password] = [form.get("PIN"), form.get("OP")];
    if (pin !== null && pin !== "0000" && [0, 4].includes(pin.length)) this.pin = pin;
    const isAllowed = !this.lock || (password === this.otaPassword && !this.#isCoolingDown);
    if (!this.lock && password) this.otaPassword = password;
    if (isAllowed) {
      this.lock = form.has("NO");
      this.lockWifi = form.has("OW");
      this.arduinoOta = form.has("AO");
      this.sameSubnet = form.has("SU");
    }
    this.#lastEditAt = this.clock.now();
    return messagePage(200, "Security settings saved.");
  }

  toConfig({ hasSubnetRule }: { hasSubnetRule: boolean }): Record<string, unknown> {
    return {
      "lock": this.lock,
      "lock-wifi": this.lockWifi,
      "pskl": this.otaPassword.length,
      "aota": this.arduinoOta,
      ...(hasSubnetRule ? { "same-subnet": this.sameSubnet } : {}),
    };
  }

  /** The `ota` section of an uploaded cfg.json, which a locked device ignores. */
  fromConfig(ota: Record<string, unknown>): void {
    if (this.lock) return;
    this.lock = Boolean(ota.lock ?? this.lock);
    this.lockWifi = Boolean(ota["lock-wifi"] ?? this.lockWifi);
    this.arduinoOta = Boolean(ota.aota ?? this.arduinoOta);
    this.sameSubnet = Boolean(ota["same-subnet"] ?? this.sameSubnet);
  }
}
