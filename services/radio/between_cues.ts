import { setImmediate } from "node:timers";
import { type Clock, sleep } from "../base/clock.ts";
import type { Pause } from "../base/first_use.ts";
import type { Radios } from "./radios.ts";

const LOOK_AGAIN_MS = 5;
/** An endless scene may never leave a wide gap, so after this much waiting a narrow one will do. */
export const WIDE_GAP_PATIENCE_MS = 3000;
const NARROW_GAP_MS = 15;
/** A packet that was just written still needs the core, and the next one cannot be due yet. */
const JUST_SENT_MS = { from: 3, to: 3 + 2 * LOOK_AGAIN_MS };

/** The pause for one job whose steps take a few milliseconds. Commands come in between. */
export function betweenCues({ clock, radios }: { clock: Clock; radios: Radios }): Pause {
  let waitedMs = 0;
  const isClear = (): boolean => {
    if (!radios.isBadMomentToBlock()) return true;
    if (waitedMs < WIDE_GAP_PATIENCE_MS) return false;
    const sinceMs = radios.sinceLastStartMs();
    if (sinceMs < JUST_SENT_MS.from) return false;
    return !radios.hasCueWithin(NARROW_GAP_MS) ||
      (radios.hasCueWithin(0) && sinceMs <= JUST_SENT_MS.to);
  };
  return async () => {
    await new Promise((resolve) => setImmediate(resolve));
    for (; !isClear(); waitedMs += LOOK_AGAIN_MS) await sleep(clock, LOOK_AGAIN_MS);
  };
}
