import { withColons } from "../../ota/wifi/host_wifi.ts";
import type { NmcliResult } from "../../ota/wifi/nmcli.ts";

export interface SimulatedAccessPoint {
  /** Twelve upper-case hex digits. */
  readonly bssid: string;
  readonly ssid: string;
  /** Empty for an open one. */
  readonly password: string;
  /** Differs after each restart of its device, which ends every association. */
  readonly session: string;
}

export interface Profile {
  readonly id: string;
  readonly uuid: string;
  readonly settings: ReadonlyMap<string, string>;
}

const IFACE = "wlan0";
/** The same at each start, as the host may come back to it after a crash. */
const HOME_UUID = "00000000-0000-4000-8000-0000000000a1";
const ACTIONS = ["network-control", "wifi.scan", "enable-disable-wifi", "settings.modify.system"];
const PROFILE_KEYS = new Set([
  ...["save", "type", "ifname", "con-name", "ssid", "wifi.bssid", "wifi-sec.key-mgmt"],
  ...["wifi-sec.psk", "connection.autoconnect", "ipv4.never-default", "ipv4.ignore-auto-dns"],
]);

const done = (...lines: string[]): NmcliResult => (
  { code: 0, stdout: lines.map((line) => `${line}\n`).join(""), stderr: "" }
);
const error = (code: number, text: string): NmcliResult => (
  { code, stdout: "", stderr: `Error: ${text}\n` }
);
const terse = (...fields: string[]): string =>
  fields.map((field) => field.replace(/[\\:]/g, "\\$&")).join(":");

/** Answers the `nmcli` commands that updates use, for a laptop that is on the pit's WiFi. */
export class SimulatedNetworkManager {
  readonly home: Profile = { id: "Pit WiFi", uuid: HOME_UUID, settings: new Map() };
  profiles: Profile[] = [this.home];
  active: Profile | undefined = this.home;
  isRadioOn = true;
  isRunning = true;
  isAuthorized = true;
  /** The `session` of the access point that this computer has joined. */
  association: string | undefined;

  constructor(private readonly accessPoints: () => readonly SimulatedAccessPoint[]) {}

  run(args: readonly string[]): NmcliResult {
    if (!this.isRunning) return error(8, "NetworkManager is not running.");
    if (args[0] === "-t") return this.#query(args.slice(2).join(" "));
    if (!this.isAuthorized) return error(4, "Not authorized to control networking.");
    const words = args[0] === "--wait" ? args.slice(2) : args;
    const [object, verb, key, name] = words;
    if (object === "radio" && verb === "wifi") {
      this.isRadioOn = key === "on";
      if (!this.isRadioOn) this.#deactivate();
      return done();
    }
    if (object !== "connection") return error(2, `argument '${object}' not understood.`);
    if (verb === "add") return this.#add(words.slice(2));
    const named = this.profiles.filter((profile) => profile[key === "uuid" ? key : "id"] === name);
    const [profile] = named;
    if (!profile) return error(10, `unknown connection '${name}'.`);
    if (verb === "up") return this.#activate(profile);
    if (this.active && named.includes(this.active)) this.#deactivate();
    else if (verb === "down") return error(10, `'${name}' is not an active connection.`);
    if (verb === "delete") this.profiles = this.profiles.filter((other) => !named.includes(other));
    return done();
  }

  #query(query: string): NmcliResult {
    switch (query) {
      case "WIFI radio":
        return done(this.isRadioOn ? "enabled" : "disabled");
      case "DEVICE,TYPE,STATE device status": {
        const state = this.active ? "connected" : this.isRadioOn ? "disconnected" : "unavailable";
        return done(`p2p-dev-${IFACE}:wifi-p2p:disconnected`, `${IFACE}:wifi:${state}`);
      }
      case "UUID,TYPE,DEVICE connection show --active":
        return this.active ? done(`${this.active.uuid}:802-11-wireless:${IFACE}`) : done();
      case `BSSID,SSID,SIGNAL,SECURITY device wifi list ifname ${IFACE} --rescan yes`:
        return done(
          ...this.#visible().map(({ bssid, ssid, password }) =>
            terse(withColons(bssid), ssid, "74", password && "WPA2")
          ),
        );
      case "PERMISSION,VALUE general permissions": {
        const value = this.isAuthorized ? "yes" : "auth";
        return done(...ACTIONS.map((name) => `org.freedesktop.NetworkManager.${name}:${value}`));
      }
      default:
        return error(2, `argument '${query}' not understood.`);
    }
  }

  #add(words: readonly string[]): NmcliResult {
    const settings = new Map<string, string>();
    for (let index = 0; index < words.length; index += 2) {
      const [key = "", value] = words.slice(index, index + 2);
      if (!PROFILE_KEYS.has(key) || value === undefined) {
        return error(2, `invalid property '${key}'.`);
      }
      settings.set(key, value);
    }
    const password = settings.get("wifi-sec.psk");
    if (password !== undefined && password.length < 8) {
      return error(2, `802-11-wireless-security.psk: '${password}' is not a valid PSK.`);
    }
    const profile = { id: settings.get("con-name") ?? "wifi", uuid: crypto.randomUUID(), settings };
    this.profiles.push(profile);
    return done(`Connection '${profile.id}' (${profile.uuid}) successfully added.`);
  }

  #activate(profile: Profile): NmcliResult {
    const failed = (reason: string): NmcliResult =>
      error(4, `Connection activation failed: ${reason}`);
    this.#deactivate();
    if (!this.isRadioOn) return failed("No suitable device found for this connection");
    if (profile !== this.home) {
      const { settings } = profile;
      const found = this.#visible().find(({ bssid, ssid }) =>
        ssid === settings.get("ssid") && withColons(bssid) === settings.get("wifi.bssid")
      );
      if (!found) return failed("The Wi-Fi network could not be found");
      if (found.password !== (settings.get("wifi-sec.psk") ?? "")) {
        return failed("Secrets were required, but not provided");
      }
      this.association = found.session;
    }
    this.active = profile;
    return done("Connection successfully activated");
  }

  #deactivate(): void {
    this.active = this.association = undefined;
  }

  #visible(): readonly SimulatedAccessPoint[] {
    return this.isRadioOn ? this.accessPoints() : [];
  }
}
