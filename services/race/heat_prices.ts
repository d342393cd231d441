// What a heat's cues take on air, planned from the cues as they are set.
import { frameAirtimeMs, requestAirtimeMs } from "../../protocol/airtime.ts";
import { DEFAULT_BRIGHTNESS } from "../../protocol/node_lights.ts";
import { tick } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { estimatePlan } from "../scenes/estimate.ts";
import type { PlanContext } from "../scenes/plan.ts";
import { planScene } from "../scenes/planner.ts";
import type { SceneContent } from "../scenes/records.ts";
import type { Packer } from "../show/extension/packer.ts";
import { type Harm, INSISTENCE, isUrgent } from "../show/wanted/harm.ts";
import { type CueBook, draft } from "./cue_book.ts";
import { BUILT_IN_CUES, lookAction, RED_STEPS } from "./cue_looks.ts";
import type { FlashCue } from "./flash_queue.ts";
import type { CueName } from "./settings.ts";

export interface HeatPrices {
  /** A clock tick's, which is about that of a poll or an offset too. */
  readonly packetMs: number;
  /** One copy of a start's notice, on a network with extended nodes. */
  readonly noticeMs: number;
  /** Everything else but short cues, from one line-up to the next. */
  readonly essentialMs: number;
  /** With every copy of the return to the look underneath. 0 for a cue that is off. */
  readonly shortMs: Readonly<Record<FlashCue, number>>;
  /** One such copy. */
  readonly returnMs: Readonly<Record<FlashCue, number>>;
}

export const USUAL_RACE_MS = 120_000;
/** For one show between heats, such as a cascade, with its copies and the way out of offset mode. */
const BETWEEN_HEATS_PACKETS = 11;
/** Offsets are put right before the green and before the stop. */
const OFFSET_PACKETS = 4;
/** The frame that tells extended nodes of the built-in green. */
const NOTICE_BYTES = 12;

export function priceHeat(
  book: CueBook,
  everyNetwork: PlanContext,
  { rf, upkeep, packer }: { rf: RfConfig; upkeep: boolean; packer: Packer },
): HeatPrices {
  const context = { ...everyNetwork, rf };
  const price = (scene: SceneContent | undefined): number =>
    scene ? estimatePlan(planScene(scene, context), context).on_air_ms : 0;
  const builtIn = (cue: CueName, look: CueName = cue): number => {
    const target = book.setting(cue).enabled && book.targetOf(cue, 0);
    return target ? price(draft("", [lookAction(BUILT_IN_CUES[look].look, target)])) : 0;
  };
  const once = (cue: CueName): number =>
    book.setting(cue).enabled ? price(book.sceneOf(cue, { seat: 0 })) : 0;
  const copiesOf = (harm: Harm): number =>
    upkeep || isUrgent(harm) ? INSISTENCE[harm].lookMs.length : 1;
  // Only a scene's last look is repeated, and that is about as long as the built-in one.
  const lasting = (cue: CueName, copies: number): number => once(cue) + (copies - 1) * builtIn(cue);
  const flashMs = (cue: FlashCue): number | undefined => {
    const scene = book.setting(cue).enabled && book.sceneOf(cue, { seat: 0 });
    const flash = scene && packer.flashOf(planScene(scene, context));
    return flash ? requestAirtimeMs(flash, rf) : undefined;
  };
  const back = (cue: FlashCue): number => flashMs(cue) ? 0 : builtIn(cue, "start");
  const short = (cue: FlashCue): number =>
    flashMs(cue) ?? once(cue) + copiesOf("ordinary") * back(cue);

  const packetMs = requestAirtimeMs(tick(DEFAULT_BRIGHTNESS), rf);
  const names = draft("", [{ kind: "startblock", target: { kind: "broadcast" }, params: {} }]);
  const ordinary = (["idle", "time_up", "winner", "idle"] as const)
    .reduce((sum, cue) => sum + lasting(cue, copiesOf("ordinary")), 0);
  return {
    packetMs,
    noticeMs: book.setting("start").enabled ? frameAirtimeMs(NOTICE_BYTES, rf) : 0,
    essentialMs: price(names) + ordinary + lasting("staging", 1 + RED_STEPS) +
      lasting("start", copiesOf("start")) + lasting("stop", copiesOf("stop_after_flag")) +
      (OFFSET_PACKETS + BETWEEN_HEATS_PACKETS) * packetMs,
    shortMs: { lap: short("lap"), leader: short("leader"), pilot_done: short("pilot_done") },
    returnMs: { lap: back("lap"), leader: back("leader"), pilot_done: back("pilot_done") },
  };
}

/** What these cues take in a race. A cue that comes soon after another spares it its return. */
export function expectedMs(cues: readonly FlashCue[], { shortMs, returnMs }: HeatPrices): number {
  const cuesPerMs = cues.length / USUAL_RACE_MS;
  return cues.reduce((sum, cue) => {
    let afterMs = BUILT_IN_CUES[cue].shortMs ?? 0;
    let spared = 0;
    for (const pauseMs of INSISTENCE.ordinary.lookMs) {
      spared += 1 - Math.exp(-cuesPerMs * afterMs);
      afterMs += pauseMs;
    }
    return sum + shortMs[cue] - spared * returnMs[cue];
  }, 0);
}
