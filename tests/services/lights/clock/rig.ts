import { Emitter } from "../../../../services/base/emitter.ts";
import { RaceClocks } from "../../../../services/lights/clock/race_clocks.ts";
import { RaceTracker } from "../../../../services/race/tracker.ts";
import type { lightsRig } from "../rig.ts";

/** Race clocks on the rig's lights, with a race and latches that the test sets itself. */
export function startClocks(rig: ReturnType<typeof lightsRig>) {
  const race = new RaceTracker(rig.clock, () => 0);
  const show = {
    authority: { latches: { blackout: false } },
    masterBrightness: 255,
    changed: new Emitter(),
  };
  const clocks = new RaceClocks({ ...rig, race, show });
  clocks.start();
  return { race, show, clocks };
}
