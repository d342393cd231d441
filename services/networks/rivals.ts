import type { Address } from "../../protocol/constants.ts";
import { Emitter } from "../base/emitter.ts";
import type { NetworkDependencies } from "./dependencies.ts";

/** A silent stock gateway still sends a clock tick every 30 s. */
const REMEMBER_MS = 120_000;
const MAX_SIGHTINGS = 256;

interface Sighting {
  readonly networkId: string;
  readonly sender: Address;
  readonly at: number;
  /** A corrupt frame can look like a master's, so one is not enough. */
  readonly isConfirmed: boolean;
}

/** Other masters on our channels. */
export class Rivals {
  readonly changed: Emitter = new Emitter();
  readonly #sightings = new Map<string, Sighting>();

  constructor(private readonly deps: NetworkDependencies) {
    deps.radios.rivalHeard.on(({ networkId, sender }) => this.#note(networkId, sender));
  }

  on(networkId: string): Address[] {
    return [...this.#sightings.values()]
      .filter((each) => each.networkId === networkId && each.isConfirmed && this.#isFresh(each))
      .map(({ sender }) => sender);
  }

  #note(networkId: string, sender: Address): void {
    const { gateways, clock, log } = this.deps;
    if (gateways.bindings.list().some(({ connection }) => connection.mac?.endsWith(sender))) return;
    const key = `${networkId} ${sender}`;
    const last = this.#sightings.get(key);
    const isConfirmed = last !== undefined && this.#isFresh(last);
    if (!last && this.#sightings.size >= MAX_SIGHTINGS) this.#sightings.clear();
    this.#sightings.set(key, { networkId, sender, at: clock.now(), isConfirmed });
    if (!isConfirmed || last.isConfirmed) return;
    log.warn(`Another master (${sender}) is on our channel`);
    this.changed.emit();
  }

  #isFresh({ at }: Sighting): boolean {
    return this.deps.clock.now() - at < REMEMBER_MS;
  }
}
