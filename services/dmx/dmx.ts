import { Emitter } from "../base/emitter.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import { loadModule } from "../base/first_use.ts";
import type { Control } from "../control/control.ts";
import { betweenCues } from "../radio/between_cues.ts";
import type { Radios } from "../radio/radios.ts";
import type { Show } from "../show/show.ts";
import type { DeskStatus } from "./desks.ts";
import type { Receiver, ReceiverDependencies } from "./receiver.ts";
import { DMX_SETTINGS, type DmxSettings, PROTOCOLS } from "./settings.ts";

export interface DmxDependencies
  extends Omit<ReceiverDependencies, "inlet" | "activity" | "onChange"> {
  readonly show: Show;
  readonly control: Control;
  readonly radios: Radios;
  /** Each flag switches its protocol on, until the settings are saved. */
  readonly sacnPort?: number;
  readonly artnetPort?: number;
}

export interface DmxStatus extends DmxSettings {
  readonly host: string;
  readonly listening: readonly string[];
  readonly problem: string | null;
  readonly desks: readonly DeskStatus[];
}

/** Switches DMX in on and off. The rest of this folder loads only then. */
export class Dmx {
  readonly changed: Emitter = new Emitter();
  #flags: Partial<DmxSettings>;
  #receiver: Receiver | undefined;
  #problem: string | null = null;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly deps: DmxDependencies) {
    const { sacnPort, artnetPort } = deps;
    this.#flags = {
      ...sacnPort !== undefined && { sacn: true, sacn_port: sacnPort },
      ...artnetPort !== undefined && { artnet: true, artnet_port: artnetPort },
    };
  }

  get status(): DmxStatus {
    const ports = this.#receiver?.ports ?? {};
    return {
      ...this.#settings,
      ...ports,
      host: this.deps.listenHost,
      listening: PROTOCOLS.filter((protocol) => `${protocol}_port` in ports),
      problem: this.#problem,
      desks: this.#receiver?.desks.list() ?? [],
    };
  }

  /** A port that is taken stops neither the show nor the other protocol. */
  async start(): Promise<void> {
    const failures = await this.#apply(this.#settings);
    this.#problem = failures.map(errorMessage).join(". ") || null;
    if (this.#problem) this.deps.log.warn(this.#problem);
  }

  close(): Promise<void> {
    return this.#inTurn(async () => await this.#receiver?.close());
  }

  /** If a port cannot be had, nothing changes. */
  configure(changes: Partial<DmxSettings>): Promise<void> {
    return this.#inTurn(async () => {
      const settings = { ...this.#settings, ...changes };
      const { sacn, artnet, sacn_port, artnet_port } = settings;
      if (sacn && artnet && sacn_port === artnet_port && sacn_port !== 0) {
        throw new RequestError("invalid", "sACN and Art-Net cannot share a port", {
          field: "artnet_port",
          hint: "Their usual ports are 5568 and 6454.",
        });
      }
      await this.#apply(settings, ([failure]) => {
        if (failure) throw failure;
        this.deps.repository.put(DMX_SETTINGS, settings);
      });
      [this.#flags, this.#problem] = [{}, null];
      this.changed.emit();
    });
  }

  get #settings(): DmxSettings {
    return { ...this.deps.repository.setting(DMX_SETTINGS), ...this.#flags };
  }

  async #apply(settings: DmxSettings, commit?: (failures: Error[]) => void): Promise<Error[]> {
    if (!this.#receiver && (settings.sacn || settings.artnet)) {
      const { Receiver } = await loadModule<typeof import("./receiver.ts")>(
        import.meta.resolve("./receiver.ts"),
        commit && betweenCues(this.deps),
      );
      const { clock, log, repository, listenHost, show, control } = this.deps;
      this.#receiver = new Receiver({
        clock,
        log,
        repository,
        listenHost,
        activity: show.activity,
        inlet: control.dispatchers.dmx,
        onChange: () => this.changed.emit(),
      });
    }
    if (this.#receiver) return await this.#receiver.apply(settings, commit);
    commit?.([]);
    return [];
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const result = this.#turn.then(work);
    this.#turn = Promise.allSettled([result]);
    return result;
  }
}
