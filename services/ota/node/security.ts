import { type Clock, sleep } from "../../base/clock.ts";
import { valueAt } from "../../wled/cfg_json.ts";
import type { WledClient } from "../../wled/http_client.ts";
import { UpdateFailure } from "../failure.ts";
import type { JournalEntry, SecurityFlags } from "../journal.ts";

export interface Secrets {
  /** Empty if none was given. */
  readonly pin: string;
  readonly otaPassword: string;
}

interface Dependencies {
  readonly client: WledClient;
  readonly clock: Clock;
  readonly secrets: Secrets;
  readonly journal: JournalEntry<SecurityFlags>;
}

/** WLED ignores a PIN or password within 3 s of its start or of the previous attempt. */
const COOLDOWN_MS = 3200;
/** Before WLED 16 the settings are served from the file, which is written a moment later. */
const REREAD_MS = 700;
const REREADS = 3;

/** Passes a device's PIN, update lock and subnet rule, and puts them back as they were found. */
export class Security {
  #hasEnteredPin = false;

  constructor(private readonly deps: Dependencies) {}

  /** Whether something is still to be put back, perhaps from an earlier run. */
  get isLowered(): boolean {
    return this.deps.journal.value !== undefined;
  }

  /** Needed again after every restart. */
  async enterPin(): Promise<void> {
    const { client, clock, secrets: { pin } } = this.deps;
    if (!await this.#needsPin()) return;
    if (pin === "") {
      throw new UpdateFailure("its settings are protected by a PIN", "Enter the PIN and retry.");
    }
    for (const pauseMs of [0, COOLDOWN_MS]) {
      await sleep(clock, pauseMs);
      // Never through the security form, where the same request could save every setting.
      await client.postJson("/json/state", { pin });
      this.#hasEnteredPin = !await this.#needsPin();
      if (this.#hasEnteredPin) return;
    }
    throw new UpdateFailure("it refused the PIN", "Enter its four-digit settings PIN and retry.");
  }

  /** Lifts the lock, and the subnet rule if this computer is outside the device's own network. */
  async allowUpdate({ isOutsideSubnet }: { isOutsideSubnet: boolean }): Promise<void> {
    await this.enterPin();
    const found = await this.#readFlags();
    // WLED does not apply the rule to a device that has a PIN.
    const mustLiftRule = found.sameSubnet === true && isOutsideSubnet && !this.#hasEnteredPin;
    if (!found.lock && !mustLiftRule) return;
    this.deps.journal.note(found);
    const sameSubnet = found.sameSubnet && !mustLiftRule;
    if (await this.#save(found, { ...found, lock: false, sameSubnet })) return;
    throw found.lock
      ? new UpdateFailure("it refused the OTA password", "Enter its OTA password and retry.")
      : new UpdateFailure(
        "it takes updates only from its own network",
        "Switch that off in its Security settings.",
      );
  }

  async restore(): Promise<void> {
    const { journal } = this.deps;
    const found = journal.value;
    if (!found) return;
    await this.enterPin();
    const current = await this.#readFlags();
    // An update may bring the subnet rule, or take it away.
    const sameSubnet = current.sameSubnet === undefined
      ? undefined
      : found.sameSubnet ?? current.sameSubnet;
    if (!await this.#save(current, { ...found, sameSubnet })) {
      const cure = "Check its Security settings.";
      throw new UpdateFailure("its security settings could not be put back", cure);
    }
    journal.clear();
  }

  /** An entered PIN would leave the settings open to everyone for a quarter of an hour. */
  async lockAgain(): Promise<void> {
    if (this.#hasEnteredPin) await this.deps.client.get("/settings/lock");
  }

  async #needsPin(): Promise<boolean> {
    return (await this.deps.client.get("/settings/s.js?p=6")).status === 401;
  }

  async #readFlags(): Promise<SecurityFlags> {
    const config = await this.deps.client.getJson("/json/cfg");
    const sameSubnet = valueAt(config, "ota.same-subnet");
    return {
      lock: Boolean(valueAt(config, "ota.lock")),
      lockWifi: Boolean(valueAt(config, "ota.lock-wifi")),
      arduinoOta: Boolean(valueAt(config, "ota.aota")),
      sameSubnet: sameSubnet === undefined ? undefined : Boolean(sameSubnet),
    };
  }

  /** The form says "saved" even for a wrong password, so only reading back tells. */
  async #save(current: SecurityFlags, wanted: SecurityFlags): Promise<boolean> {
    const { client, clock, secrets } = this.deps;
    const fields = checkedBoxes(wanted);
    const isAsWanted = (flags: SecurityFlags): boolean => `${checkedBoxes(flags)}` === `${fields}`;
    if (isAsWanted(current)) return true;
    const form = new URLSearchParams(fields.map((field) => [field, "on"]));
    // On a device that is not locked, this field would set a new password.
    if (current.lock) {
      form.set("OP", secrets.otaPassword);
      await sleep(clock, COOLDOWN_MS);
    }
    const bytes = new TextEncoder().encode(form.toString());
    const type = "application/x-www-form-urlencoded";
    await client.post("/settings/sec", { type, bytes }, { attempts: 1 });
    for (let read = 0; read < REREADS; read++) {
      if (isAsWanted(await this.#readFlags())) return true;
      await sleep(clock, REREAD_MS);
    }
    return false;
  }
}

/** The form switches off every box that is not sent. */
function checkedBoxes({ lock, lockWifi, arduinoOta, sameSubnet }: SecurityFlags): string[] {
  return Object.entries({ NO: lock, OW: lockWifi, AO: arduinoOta, SU: sameSubnet })
    .filter(([, isOn]) => isOn)
    .map(([field]) => field);
}
