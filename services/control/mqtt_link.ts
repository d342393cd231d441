import { setImmediate } from "node:timers";
import type { IPublishPacket, MqttClient } from "mqtt";
import { Emitter } from "../base/emitter.ts";
import { type Clock, sleep } from "../base/clock.ts";
import type { Log } from "../base/log.ts";

export interface LinkOptions {
  readonly clock: Clock;
  readonly log: Log;
  readonly url: string;
  readonly username: string;
  readonly password: string;
  readonly ca: string;
  readonly clientId: string;
  /** Holds "online", or "offline" as the last will. */
  readonly statusTopic: string;
  readonly subscriptions: readonly string[];
}

export interface MqttMessage {
  readonly topic: string;
  readonly payload: Uint8Array;
  readonly isRetained: boolean;
}

export const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 15_000;
const CONNECT_TIMEOUT_MS = 5000;
const MAX_UNSENT_BYTES = 1024 * 1024;
/** Room for the largest message of our own that is read back: a light with every preset. */
const MAX_PACKET_BYTES = 1024 * 1024;
const KEEP_ALIVE_SECONDS = 15;
/** What brokers of MQTT 3 and of MQTT 5 answer to a version that they do not speak. */
const VERSION_REFUSED: readonly unknown[] = [0x01, 0x84];
const SUBSCRIPTION_FAILED = 0x80;

/** One connection to a broker, kept up until closed. Nothing is queued while it is down. */
export class MqttLink {
  readonly received: Emitter<MqttMessage> = new Emitter();
  readonly connected: Emitter = new Emitter();
  readonly changed: Emitter = new Emitter();
  isConnected = false;
  problem: string | null = null;
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #client: MqttClient | undefined;

  constructor(private readonly options: LinkOptions) {
    this.#running = this.#run().catch((error) => this.#report(error));
  }

  /** Whether the broker has stopped reading, so that more would only pile up in memory. */
  get isCongested(): boolean {
    return (this.#client?.stream.writableLength ?? 0) > MAX_UNSENT_BYTES;
  }

  publish(topic: string, payload: string, { retain }: { retain: boolean }): void {
    if (!this.isConnected) return;
    this.#client?.publish(topic, payload, { retain }, (error) => {
      if (error) this.options.log.debug(`Could not publish ${topic}`, error);
    });
  }

  async close(): Promise<void> {
    this.publish(this.options.statusTopic, "offline", { retain: true });
    this.#closing.abort();
    const client = this.#client;
    client?.end(!this.isConnected);
    // Real time: this bounds real I/O with a broker that may have gone silent.
    const giveUp = setTimeout(() => client?.stream.destroy(), 1000);
    await this.#running;
    clearTimeout(giveUp);
  }

  async #run(): Promise<void> {
    const { signal } = this.#closing;
    const { default: mqtt } = await import("mqtt");
    for (let waitMs = FIRST_RETRY_MS; !signal.aborted;) {
      let end = await this.#session(mqtt.connect, 5);
      const mayBeOlder = !end.wasConnected && (!end.error || VERSION_REFUSED.includes(end.code));
      if (mayBeOlder && !signal.aborted) end = await this.#session(mqtt.connect, 4);
      if (signal.aborted) return;
      this.#report(end.error ?? new Error("the broker closed the connection"));
      if (end.wasConnected) waitMs = FIRST_RETRY_MS;
      await sleep(this.options.clock, waitMs, signal);
      waitMs = Math.min(waitMs * 2, LONGEST_RETRY_MS);
    }
  }

  /** Resolves when the connection has ended. */
  #session(
    connect: typeof import("mqtt").connect,
    protocolVersion: 4 | 5,
  ): Promise<{ wasConnected: boolean; error?: Error; code?: unknown }> {
    const { url, username, password, ca, clientId, statusTopic } = this.options;
    const client = this.#client = connect(url, {
      protocolVersion,
      clientId,
      ...(username && { username, password }),
      ...(ca && { ca }),
      // A clean session: commands sent while the host was away must not be delivered late.
      clean: true,
      reconnectPeriod: 0,
      queueQoSZero: false,
      connectTimeout: CONNECT_TIMEOUT_MS,
      keepalive: KEEP_ALIVE_SECONDS,
      // The library holds a whole message in memory before its size can be judged.
      ...(protocolVersion === 5 && { properties: { maximumPacketSize: MAX_PACKET_BYTES } }),
      timerVariant: "native",
      will: { topic: statusTopic, payload: "offline", qos: 1, retain: true },
    });
    // One message for each turn of the event loop, so that a flood cannot hold up a cue.
    client.handleMessage = (packet, next) => {
      this.#receive(packet);
      setImmediate(next);
    };
    return new Promise((resolve) => {
      let error: (Error & { code?: unknown }) | undefined;
      client.on("error", (cause) => {
        error ??= cause;
        client.stream.destroy();
      });
      client.on("connect", () => this.#begin(client));
      client.once("close", () => {
        resolve({ wasConnected: this.isConnected, error, code: error?.code });
        this.isConnected = false;
        client.end(true);
      });
    });
  }

  #begin(client: MqttClient): void {
    const { log, url, statusTopic, subscriptions } = this.options;
    log.info(`Connected to the MQTT broker at ${url}`);
    this.isConnected = true;
    this.problem = null;
    // "Retain as published" lets MQTT 5 mark a retained message even as it is first delivered.
    client.subscribe([...subscriptions], { qos: 0, rap: true }, (error, granted = []) => {
      if (!client.connected) return;
      if (error || granted.some(({ qos }) => qos >= SUBSCRIPTION_FAILED)) {
        this.#report(new Error("the broker does not let this user subscribe to the commands"));
      }
      this.publish(statusTopic, "online", { retain: true });
    });
    this.connected.emit();
    this.changed.emit();
  }

  #receive({ topic, payload, retain }: IPublishPacket): void {
    if (this.#closing.signal.aborted) return;
    const bytes = typeof payload === "string" ? new TextEncoder().encode(payload) : payload;
    this.received.emit({ topic, payload: bytes, isRetained: retain });
  }

  #report(error: Error): void {
    const problem = error.message || String((error as { code?: unknown }).code);
    if (problem !== this.problem) this.options.log.warn(`MQTT at ${this.options.url}`, problem);
    this.problem = problem;
    this.changed.emit();
  }
}
