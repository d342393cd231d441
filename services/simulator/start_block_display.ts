import { decodeStartBlockRow, type StartBlockRow, STOCK_ROWS } from "../../protocol/start_block.ts";
import type { Clock } from "../base/clock.ts";
import { Timers } from "./timers.ts";

const REDRAW_MS = { afterLastUpdate: 1500, afterFirstUpdate: 4000, afterLastRedraw: 10_000 };
const MAX_NAME_LENGTH = 20;

/** A start block's e-paper, which is slow to redraw and so waits for more rows. */
export class StartBlockDisplay {
  /** The rows it has been sent, top first. */
  rows: readonly StartBlockRow[] = [];
  /** The rows a pilot can read by now. */
  shown: readonly StartBlockRow[] = [];
  redraws = 0;
  readonly #timers: Timers<"redraw">;
  /** By place on the paper, not by slot: a name stays where it is when the slot options change. */
  #places: (StartBlockRow | undefined)[] = [];
  #firstUpdateAt = 0;
  #redrawnAt = -Infinity;

  constructor(private readonly clock: Clock) {
    this.#timers = new Timers(clock);
  }

  update(payload: Uint8Array, slots: { first: number; count: number }): void {
    const row = decodeStartBlockRow(payload);
    const rowCount = Math.min(slots.count, STOCK_ROWS);
    if (!row || row.slot < slots.first || row.slot >= slots.first + rowCount) return;
    const name = row.name.slice(0, MAX_NAME_LENGTH).toUpperCase();
    this.#places[row.slot - slots.first] = { ...row, name };
    this.rows = this.#places.slice(0, rowCount).filter((place) => place !== undefined);
    this.#scheduleRedraw();
  }

  clear(): void {
    this.#timers.clearAll();
    this.rows = this.shown = [];
    this.#places = [];
  }

  #scheduleRedraw(): void {
    const now = this.clock.now();
    if (!this.#timers.has("redraw")) this.#firstUpdateAt = now;
    const dueAt = Math.max(
      Math.min(now + REDRAW_MS.afterLastUpdate, this.#firstUpdateAt + REDRAW_MS.afterFirstUpdate),
      this.#redrawnAt + REDRAW_MS.afterLastRedraw,
    );
    this.#timers.set("redraw", dueAt - now, () => {
      this.#redrawnAt = this.clock.now();
      this.shown = this.rows;
      this.redraws++;
    });
  }
}
