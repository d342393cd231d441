import { type Cancel, coalesce, every } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Inlet } from "./commands.ts";
import { DISCOVERY_SOURCES, discoveryFilter, discoveryMessages } from "./home_assistant.ts";
import { COMMAND_TOPICS, mqttCommand } from "./mqtt_commands.ts";
import { MqttLink, type MqttMessage } from "./mqtt_link.ts";
import { retainedState, type StateSources, SUBJECT_STATE_TOPICS } from "./mqtt_state.ts";
import type { MqttSettings } from "./settings.ts";

export interface BridgeOptions extends MqttSettings {
  readonly password: string;
  readonly clientId: string;
}

const BEACON_TOPIC = "live/beacons";
export const MAX_PAYLOAD_BYTES = 4096;
export const PUBLISH_DELAY_MS = 100;
/** For what changes with time alone: airtime, presence, a countdown running out. */
const REFRESH_MS = 2000;
const LONGEST_SILENCE_MS = 5000;

/** Mirrors the host's state to a broker as retained messages, and takes commands from it. */
export class MqttBridge {
  readonly link: MqttLink;
  /** What the broker is known to hold, by topic. */
  readonly #held = new Map<string, string>();
  readonly #publishSoon: ReturnType<typeof coalesce>;
  readonly #stops: Cancel[];
  #publishedAt = 0;
  #discovery: Map<string, string> | undefined;

  constructor(
    readonly options: BridgeOptions,
    private readonly deps: StateSources & {
      readonly log: Log;
      readonly inlet: Inlet;
      readonly takeBeacons?: (payload: string) => void;
    },
  ) {
    const { clock, log, repository, fleet, gateways, show, race } = deps;
    const { url, username, password, ca, clientId, base_topic: base } = options;
    this.link = new MqttLink({
      clock,
      log,
      url,
      username,
      password,
      ca,
      clientId,
      statusTopic: `${base}/status`,
      // Reading back what is retained finds the things that were deleted while out of touch.
      subscriptions: [
        ...[...COMMAND_TOPICS, BEACON_TOPIC, SUBJECT_STATE_TOPICS].map((topic) =>
          `${base}/${topic}`
        ),
        discoveryFilter(options),
      ],
    });
    this.#publishSoon = coalesce(clock, PUBLISH_DELAY_MS, () => {
      // Describing a large fleet takes milliseconds, which a cue that is due does not have.
      const canWait = clock.now() - this.#publishedAt < LONGEST_SILENCE_MS;
      if (canWait && deps.radios.isBadMomentToBlock()) this.#publishSoon.request();
      else this.#publish();
    });
    const changes = [repository.changed, fleet.telemetry.changed, gateways.changed, show.changed];
    this.#stops = [
      ...[...changes, race.changed].map((channel) => channel.on(this.#publishSoon.request)),
      repository.watch(DISCOVERY_SOURCES, () => this.#discovery = undefined),
      every(clock, REFRESH_MS, this.#publishSoon.request),
      this.#publishSoon.cancel,
      race.cues.on((cue) => {
        if (this.link.isCongested) return;
        this.link.publish(`${base}/race/event`, JSON.stringify(cue), { retain: false });
      }),
      this.link.received.on((message) => this.#receive(message)),
      this.link.connected.on(() => {
        this.#held.clear();
        this.#publish();
      }),
    ];
  }

  /** Takes back everything retained, so that nothing is orphaned under topics no longer used. */
  withdraw(): void {
    for (const topic of this.#held.keys()) this.link.publish(topic, "", { retain: true });
  }

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    await this.link.close();
  }

  #receive({ topic, payload, isRetained }: MqttMessage): void {
    const { inlet } = this.deps;
    if (topic.endsWith("/state") || topic.endsWith("/config")) {
      if (!isRetained || payload.length === 0 || this.#held.has(topic)) return;
      this.#held.set(topic, new TextDecoder().decode(payload));
      return this.#publishSoon.request();
    }
    if (payload.length > MAX_PAYLOAD_BYTES) {
      return inlet.refuse(`${topic} carried more than ${MAX_PAYLOAD_BYTES} bytes`);
    }
    if (isRetained && payload.length > 0) {
      return inlet.refuse(`${topic} is retained, and a retained command is never carried out`);
    }
    const below = topic.slice(this.options.base_topic.length + 1);
    const text = new TextDecoder().decode(payload);
    inlet.take(() => {
      if (below !== BEACON_TOPIC || text === "") return mqttCommand(below, text);
      this.deps.takeBeacons?.(text);
      return null;
    });
  }

  #publish(): void {
    const { link, options, deps } = this;
    if (!link.isConnected || link.isCongested) return;
    this.#publishedAt = deps.clock.now();
    this.#discovery ??= options.home_assistant
      ? discoveryMessages(deps.repository, options)
      : new Map();
    const wanted = new Map(this.#discovery);
    for (const [topic, payload] of retainedState(deps)) {
      wanted.set(`${options.base_topic}/${topic}`, payload);
    }
    for (const topic of this.#held.keys()) {
      if (wanted.has(topic)) continue;
      this.#held.delete(topic);
      link.publish(topic, "", { retain: true });
    }
    for (const [topic, payload] of wanted) {
      if (this.#held.get(topic) === payload) continue;
      this.#held.set(topic, payload);
      link.publish(topic, payload, { retain: true });
    }
  }
}
