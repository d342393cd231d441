import { Emitter } from "../base/emitter.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import { loadModuleNow } from "../base/first_use.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { OutsideSource } from "./commands.ts";
import { Dispatcher, type DispatcherDependencies } from "./dispatcher.ts";
import type { MqttBridge } from "./mqtt_bridge.ts";
import type { StateSources } from "./mqtt_state.ts";
import type { OscServer } from "./osc_server.ts";
import {
  mendStoredBroker,
  MQTT_PASSWORD,
  MQTT_SETTINGS,
  type MqttChanges,
  type MqttSettings,
  OSC_SETTINGS,
  type OscSettings,
  parseBrokerUrl,
} from "./settings.ts";

export interface ControlDependencies extends DispatcherDependencies, StateSources {
  /** The address that the host listens on. */
  readonly listenHost: string;
  /** Each flag switches its adapter on, until that adapter's settings are saved. */
  readonly oscPort?: number;
  readonly mqttUrl?: string;
  readonly takeBeacons?: (payload: string) => void;
}

export interface OscStatus extends OscSettings {
  readonly host: string;
  readonly listening: boolean;
  readonly problem: string | null;
}

export interface MqttStatus extends MqttSettings {
  readonly has_password: boolean;
  readonly connected: boolean;
  readonly problem: string | null;
}

/** The same on every connection, so that a new one replaces a dead one at the broker. */
const CLIENT_ID: Setting<string> = defineSetting("host", "mqtt_client_id", "");

/** Switches OSC and MQTT on and off. Neither loads its library until then. */
export class Control {
  readonly changed: Emitter = new Emitter();
  readonly dispatchers: Readonly<Record<OutsideSource, Dispatcher>>;
  #oscFlag: Partial<OscSettings> = {};
  #mqttFlag: MqttChanges = {};
  #osc: OscServer | undefined;
  #oscProblem: string | null = null;
  #mqtt: MqttBridge | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly deps: ControlDependencies) {
    mendStoredBroker(deps.repository);
    this.dispatchers = {
      osc: new Dispatcher("osc", deps),
      dmx: new Dispatcher("dmx", deps),
      mqtt: new Dispatcher("mqtt", deps),
      matter: new Dispatcher("matter", deps),
    };
    if (deps.oscPort !== undefined) this.#oscFlag = { enabled: true, port: deps.oscPort };
    if (deps.mqttUrl !== undefined) {
      this.#mqttFlag = { ...this.#withBroker({ url: deps.mqttUrl }), enabled: true };
    }
  }

  get osc(): OscStatus {
    const settings = this.#oscSettings;
    return {
      ...settings,
      port: this.#osc?.port ?? settings.port,
      host: this.deps.listenHost,
      listening: this.#osc !== undefined,
      problem: this.#oscProblem,
    };
  }

  get mqtt(): MqttStatus {
    const { password, ...settings } = this.#mqttSettings;
    const { isConnected = false, problem = null } = this.#mqtt?.link ?? {};
    return { ...settings, has_password: password !== "", connected: isConnected, problem };
  }

  /** A port that is taken does not stop the show: it is logged and shown in Settings. */
  async start(): Promise<void> {
    try {
      this.#osc = await this.#listen(this.#oscSettings);
    } catch (error) {
      this.#oscProblem = errorMessage(error);
      this.deps.log.warn(this.#oscProblem);
    }
    this.#connect();
  }

  async close(): Promise<void> {
    await this.#inTurn(() => Promise.all([this.#osc?.close(), this.#mqtt?.close()]));
    this.#osc = this.#mqtt = undefined;
    for (const dispatcher of Object.values(this.dispatchers)) dispatcher.close();
  }

  /** If the new port cannot be had, nothing changes. */
  configureOsc(changes: Partial<OscSettings>): Promise<void> {
    return this.#inTurn(async () => {
      const settings = { ...this.#oscSettings, ...changes };
      const before = this.#osc;
      const keepsPort = before && settings.enabled && [0, before.port].includes(settings.port);
      const server = keepsPort ? before : await this.#listen(settings);
      try {
        this.deps.repository.put(OSC_SETTINGS, settings);
      } catch (error) {
        if (server !== before) await server?.close();
        throw error;
      }
      server?.allow(settings.senders);
      [this.#osc, this.#oscProblem, this.#oscFlag] = [server, null, {}];
      if (server !== before) await before?.close();
      if (!server) this.dispatchers.osc.reset();
      this.changed.emit();
    });
  }

  /** Resolves once saved. Whether the broker takes the connection shows in `mqtt`. */
  configureMqtt(changes: MqttChanges): Promise<void> {
    return this.#inTurn(async () => {
      const { password, ...settings } = { ...this.#mqttSettings, ...this.#withBroker(changes) };
      if (settings.enabled && !settings.url) {
        throw new RequestError("invalid", "The broker's address is needed", { field: "url" });
      }
      this.deps.repository.transact((transaction) => {
        transaction.put(MQTT_SETTINGS, settings);
        transaction.put(MQTT_PASSWORD, password);
      });
      this.#mqttFlag = {};
      const { base_topic, discovery_prefix } = this.#mqtt?.options ?? settings;
      const keepsTopics = base_topic === settings.base_topic &&
        discovery_prefix === settings.discovery_prefix;
      if (!keepsTopics) this.#mqtt?.withdraw();
      await this.#mqtt?.close();
      this.dispatchers.mqtt.reset();
      this.#connect();
      this.changed.emit();
    });
  }

  get #oscSettings(): OscSettings {
    return { ...this.deps.repository.setting(OSC_SETTINGS), ...this.#oscFlag };
  }

  get #mqttSettings(): MqttSettings & { password: string } {
    const { repository } = this.deps;
    const password = repository.setting(MQTT_PASSWORD);
    return { ...repository.setting(MQTT_SETTINGS), password, ...this.#mqttFlag };
  }

  /** Takes credentials out of the URL. A stored password never goes to another broker. */
  #withBroker(changes: MqttChanges): MqttChanges {
    if (!changes.url) return changes;
    const broker = parseBrokerUrl(changes.url);
    if (!broker) throw new RequestError("invalid", "An MQTT URL starts with mqtt:// or mqtts://");
    if (broker.username || broker.password) return { ...changes, ...broker };
    const isSameBroker =
      URL.parse(this.#mqttSettings.url)?.hostname === new URL(broker.url).hostname;
    return { ...(isSameBroker ? {} : { password: "" }), ...changes, url: broker.url };
  }

  async #listen(settings: OscSettings): Promise<OscServer | undefined> {
    if (!settings.enabled) return undefined;
    const { listenHost: host, log } = this.deps;
    const { listenForOsc } = loadModuleNow<typeof import("./osc_server.ts")>(
      import.meta.resolve("./osc_server.ts"),
    );
    const server = await listenForOsc({ ...settings, host, log, inlet: this.dispatchers.osc });
    log.info(`Taking OSC on UDP port ${server.port} of ${host}`);
    return server;
  }

  #connect(): void {
    const { clock, log, repository, radios, gateways, fleet, show, race } = this.deps;
    const settings = this.#mqttSettings;
    this.#mqtt = undefined;
    if (!settings.enabled) return;
    if (!repository.setting(CLIENT_ID)) {
      repository.put(CLIENT_ID, `racelink${crypto.randomUUID().slice(0, 8)}`);
    }
    const { MqttBridge } = loadModuleNow<typeof import("./mqtt_bridge.ts")>(
      import.meta.resolve("./mqtt_bridge.ts"),
    );
    this.#mqtt = new MqttBridge(
      { ...settings, clientId: repository.setting(CLIENT_ID) },
      {
        clock,
        log,
        repository,
        radios,
        gateways,
        fleet,
        show,
        race,
        inlet: this.dispatchers.mqtt,
        takeBeacons: this.deps.takeBeacons,
      },
    );
    this.#mqtt.link.changed.on(() => this.changed.emit());
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = Promise.allSettled([result]);
    return result;
  }
}
