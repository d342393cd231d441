import type { Clock } from "../../../services/base/clock.ts";
import { BEAT_PATIENCE_MS } from "../../race_rules/waiting_room.ts";

/** A region that renders within this is no danger to a cue. */
const QUICK_MS = 2;

export interface RenderCostsOptions {
  readonly clock: Clock;
  isStartNear(): boolean;
  hasCueWithin(withinMs: number): boolean;
}

interface Cost {
  readonly lastMs: number;
  /** The lesser of the last two, since a first rendering or a garbage collection is no measure. */
  readonly usualMs: number;
  readonly renderedAt: number;
}

/** Learns how long each live region takes, and keeps the slow ones away from starts and beats. */
export class RenderCosts {
  readonly #costs = new WeakMap<object, Cost>();

  constructor(private readonly options: RenderCostsOptions) {}

  get isStartNear(): boolean {
    return this.options.isStartNear();
  }

  measure(region: object, render: () => string): string {
    const { clock } = this.options;
    const renderedAt = clock.now();
    const html = render();
    const lastMs = clock.now() - renderedAt;
    const usualMs = Math.min(lastMs, this.#costs.get(region)?.lastMs ?? Infinity);
    this.#costs.set(region, { lastMs, usualMs, renderedAt });
    return html;
  }

  mustWait(region: object): boolean {
    const cost = this.#costs.get(region);
    if (cost && cost.usualMs <= QUICK_MS) return false;
    if (this.isStartNear) return true;
    return cost !== undefined && this.options.clock.now() - cost.renderedAt < BEAT_PATIENCE_MS &&
      this.options.hasCueWithin(2 * cost.usualMs);
  }
}
