import { BlockList, isIP } from "node:net";
import * as v from "valibot";
import { boolean, integer, type Lenient, text } from "../base/lenient.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";

export interface OscSettings {
  readonly enabled: boolean;
  readonly port: number;
  /** IP addresses and ranges such as 192.168.1.0/24. Empty allows every sender. */
  readonly senders: readonly string[];
}

export interface MqttSettings {
  readonly enabled: boolean;
  /** Without credentials. */
  readonly url: string;
  readonly username: string;
  /** PEM text of the authority that signed the broker's certificate; empty for the public ones. */
  readonly ca: string;
  readonly base_topic: string;
  readonly home_assistant: boolean;
  readonly discovery_prefix: string;
}

export const OSC_SETTINGS: Setting<OscSettings> = defineSetting("host", "osc", {
  enabled: false,
  port: 8000,
  senders: [],
});

export const MQTT_SETTINGS: Setting<MqttSettings> = defineSetting("host", "mqtt", {
  enabled: false,
  url: "",
  username: "",
  ca: "",
  base_topic: "racelink",
  home_assistant: true,
  discovery_prefix: "homeassistant",
});

export const MQTT_PASSWORD: Setting<string> = defineSetting("secret", "mqtt_password", "");

const MAX_SENDERS = 64;
const MAX_CA_LENGTH = 16_384;
const BROKER_SCHEMES = ["mqtt:", "mqtts:", "tcp:", "ws:", "wss:"];

/**
 * Undefined if it is no broker's address. A bare host name means `mqtt://`. All before the last `@`
 * is the user and password, which a URL parser would cut at a `/`, `?` or `#`.
 */
export function parseBrokerUrl(
  input: string,
): { url: string; username: string; password: string } | undefined {
  const [, scheme = "mqtt://", credentials = "", place = ""] =
    /^([a-z][a-z\d]*:\/\/)?(?:(.*)@)?(.*)$/is.exec(input.trim()) ?? [];
  const url = URL.parse(scheme + place);
  if (!url?.hostname || !BROKER_SCHEMES.includes(url.protocol)) return undefined;
  const path = url.pathname.replace(/^\/$/, "");
  const [username = "", ...rest] = credentials.split(":");
  const decode = (part: string): string =>
    new URLSearchParams(`part=${part.replace(/[+&]/g, encodeURIComponent)}`).get("part") ?? "";
  return {
    url: `${url.protocol}//${url.host}${path}`,
    username: decode(username),
    password: decode(rest.join(":")),
  };
}

/** An address whose password had a `/` was once stored whole, where every answer showed it. */
export function mendStoredBroker(repository: Repository): void {
  const settings = repository.setting(MQTT_SETTINGS);
  const broker = settings.url.includes("@") && parseBrokerUrl(settings.url);
  if (!broker) return;
  repository.transact((transaction) => {
    transaction.put(MQTT_SETTINGS, { ...settings, url: broker.url, username: broker.username });
    transaction.put(MQTT_PASSWORD, broker.password);
  });
}

export function senderFilter(senders: readonly string[]): (address: string) => boolean {
  const family = (address: string): "ipv4" | "ipv6" => isIP(address) === 6 ? "ipv6" : "ipv4";
  const allowed = new BlockList();
  for (const [address = "", bits] of senders.map((sender) => sender.split("/"))) {
    if (bits === undefined) allowed.addAddress(address, family(address));
    else allowed.addSubnet(address, Number(bits), family(address));
  }
  return (sender) => {
    const address = sender.replace(/^::ffff:(?=\d+\.)/, "");
    return senders.length === 0 || allowed.check(address, family(address));
  };
}

function isSender(entry: string): boolean {
  const [, address = "", bits = "0"] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

function topic(name: string): Lenient<string> {
  const message = `${name} must be letters, digits, _ and -, with / between levels`;
  return v.pipe(text(name, 64), v.regex(/^[\w-]+(\/[\w-]+)*$/, message));
}

export const SendersSchema: Lenient<readonly string[]> = v.pipe(
  v.unknown(),
  v.transform((input): unknown =>
    typeof input === "string" ? input.split(/[\s,;]+/).filter(Boolean) : input
  ),
  v.array(text("senders"), "senders must be a list of IP addresses"),
  v.maxLength(MAX_SENDERS, `senders holds at most ${MAX_SENDERS} entries`),
  v.check(
    (senders) => senders.every(isSender),
    ({ input }) =>
      `"${input.find((entry) => !isSender(entry))}" is not an IP address or a range ` +
      "such as 192.168.1.0/24",
  ),
);

/** Absent members stay as they are, here and for MQTT. */
export const OscChangesSchema: Lenient<Partial<OscSettings>> = v.partial(v.object({
  enabled: boolean("enabled"),
  port: integer("port", { min: 0, max: 65535 }),
  senders: SendersSchema,
}));

export type MqttChanges = Partial<MqttSettings & { password: string }>;

export const MqttChangesSchema: Lenient<MqttChanges> = v.partial(v.object({
  enabled: boolean("enabled"),
  url: v.pipe(
    text("url"),
    v.check(
      (url) => url === "" || parseBrokerUrl(url) !== undefined,
      "url must be like mqtt://homeassistant.local:1883, or mqtts:// for TLS",
    ),
  ),
  username: text("username"),
  password: v.pipe(v.string("password must be text"), v.maxLength(1024, "password is too long")),
  ca: v.pipe(
    text("ca", MAX_CA_LENGTH),
    v.regex(/^$|-----BEGIN CERTIFICATE-----/, "ca must be a certificate in PEM form"),
  ),
  base_topic: topic("base_topic"),
  home_assistant: boolean("home_assistant"),
  discovery_prefix: topic("discovery_prefix"),
}));
