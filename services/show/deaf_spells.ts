import type { Request } from "../../protocol/requests.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Radios } from "../radio/radios.ts";
import { deafMs } from "../radio/reservations.ts";
import type { Device } from "../state/fleet_records.ts";
import { isAddressed, type Stage } from "./stage.ts";

/** Light packets make a node that waits to reply back off, so it is deaf for longer than usual. */
const SHORTEST_SPELL_MS = 1000;

interface Spell {
  readonly networkId: string;
  readonly request: Request;
  readonly until: number;
}

/** Remembers who was asked for a status: cancelling a roll call does not stop their replies. */
export class DeafSpells {
  #spells: Spell[] = [];
  #cancelWait: Cancel | undefined;

  constructor(private readonly deps: { clock: Clock; radios: Radios; stage: Stage }) {
    const { clock, radios } = deps;
    radios.sent.on(({ networkId, request, airtimeMs }) => {
      if (request.op !== "STATUS" || airtimeMs === 0) return;
      const until = clock.now() + Math.max(deafMs(request), SHORTEST_SPELL_MS);
      const running = this.#spells.filter((spell) => spell.until > clock.now());
      this.#spells = [...running, { networkId, request, until }];
    });
  }

  /** Gives the nodes that may have been deaf after `since`, if any, once they hear again. */
  whenOver(since: number, callback: (deaf: readonly Device[]) => void): void {
    const { clock, stage } = this.deps;
    const spells = this.#spells.filter(({ until }) => until > since);
    if (spells.length === 0) return;
    const deaf = spells.flatMap(({ networkId, request }) =>
      stage.devicesOn(networkId).filter((device) => isAddressed(request, device))
    );
    const overAt = Math.max(...spells.map(({ until }) => until));
    this.#cancelWait?.();
    this.#cancelWait = clock.after(overAt - clock.now(), () => callback(deaf));
  }

  close(): void {
    this.#cancelWait?.();
  }
}
