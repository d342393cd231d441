// What an action of the model is, and the moments that actions ask about.
import type { FaultRig } from "../support/fault_rig.ts";
import type { Oracle } from "./oracle.ts";

export interface Play {
  t: FaultRig;
  o: Oracle;
  hasTimer: boolean;
  /** From when the host has surely found the timer again. */
  timerBackAt: number;
}

export interface Action {
  weight: number;
  when?(play: Play): boolean;
  /** `n`, from 0 to 999, picks the details. */
  act(play: Play, n: number): unknown;
}

export const pick = <T>(n: number, list: readonly T[]) => list[n % list.length]!;
export const is = (phase: string) => ({ o }: Play) => o.race?.phase === phase;
export const isStaging = is("staging");
/** So near the instant that a command may be taken as before it or as after it. */
export const isAtStart = ({ o }: Play) =>
  !!o.race && o.now > o.race.startAt - 100 && o.now < o.race.greenBy! + 50;
export const hearsTimer = ({ o, timerBackAt }: Play) => !o.isTimerSilent && o.now >= timerBackAt;
export const isHeard = (play: Play) => play.o.race?.source !== "rotorhazard" || hearsTimer(play);
export const isClear = (play: Play) =>
  !isAtStart(play) && !(isStaging(play) && play.o.race!.cancelledAt < Infinity) &&
  !(isStaging(play) && !isHeard(play));
