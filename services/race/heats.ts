import { RequestError } from "../base/errors.ts";
import type { Repository } from "../state/repository.ts";
import type { Heat } from "./events.ts";
import { CURRENT_HEAT, HEATS, MAX_HEATS, type StoredHeat } from "./settings.ts";

/** The heats typed in for racing without a timer. */
export class Heats {
  constructor(private readonly repository: Repository) {}

  list(): readonly StoredHeat[] {
    return this.repository.list(HEATS);
  }

  get(id: string): StoredHeat {
    const heat = this.repository.get(HEATS, id);
    if (!heat) throw new RequestError("not_found", "heat not found");
    return heat;
  }

  current(): StoredHeat | undefined {
    return this.repository.get(HEATS, this.repository.setting(CURRENT_HEAT));
  }

  /** The one after the current heat, or the first while none is on the line. */
  next(): StoredHeat | undefined {
    const current = this.current();
    return this.list()[current ? this.list().indexOf(current) + 1 : 0];
  }

  /** Adds a heat, or replaces the one with `id`. */
  save({ name, pilots }: Heat, id?: string): StoredHeat {
    const count = this.list().length;
    if (id === undefined && count >= MAX_HEATS) {
      throw new RequestError("invalid", `a show holds at most ${MAX_HEATS} heats`, {
        hint: "Delete heats that have been flown.",
      });
    }
    const before = id === undefined ? undefined : this.get(id);
    const heat = {
      id: id ?? crypto.randomUUID(),
      name: name || before?.name || `Heat ${count + 1}`,
      pilots,
    };
    this.repository.put(HEATS, heat);
    return heat;
  }

  remove(id: string): void {
    this.get(id);
    this.repository.transact((transaction) => transaction.delete(HEATS, id));
  }
}
