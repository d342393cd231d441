import type { NodeLights } from "../../protocol/node_lights.ts";
import { sleep } from "../../services/base/clock.ts";
import { between, seededRandom } from "../../services/base/random.ts";
import type { Staging } from "../../services/simulator/timer/timer_model.ts";
import { startSimulatedTimer } from "../../services/simulator/timer/timer_server.ts";
import { eventually } from "../support/eventually.ts";
import { nodesInGroups, realTimeHost } from "../support/test_host.ts";

const NODES_PER_GROUP = 10;
const SETTLE_MS = 200;

const isGreen = ({ segment }: NodeLights) => `${segment.color1}` === "0,255,0";

export interface RaceStartFigures {
  starts: number;
  nodes: number;
  /** Of the distance between the announced instant and the first node turning green. */
  medianMs: number;
  worstMs: number;
  /** Over all starts, the nodes that were not green 200 ms after the instant. */
  missed: number;
}

/**
 * Real time, from a simulated timer over a real socket to the simulated nodes, with upkeep on. The
 * countdowns are in turn zero, fixed, random, and random and hidden.
 */
export async function measureRaceStart(
  { starts = 50, nodes = 200 } = {},
): Promise<RaceStartFigures> {
  const groups = Math.ceil(nodes / NODES_PER_GROUP);
  await using rig = await realTimeHost({
    nodes: nodesInGroups(groups, NODES_PER_GROUP).slice(0, nodes),
    upkeep: true,
  });
  const { clock, track, host } = rig;
  // So many starts in a row would otherwise use up the hour's airtime, and upkeep would rest.
  host.radios.setDutyLimit(host.radios.airtime()[0]!.networkId, 100);
  const timer = await startSimulatedTimer(clock);
  const random = seededRandom(5);
  const countdowns: (() => Omit<Staging, "raceSeconds">)[] = [
    () => ({ tones: 0, delayMs: 0, hidden: false }),
    () => ({ tones: 1, delayMs: 500, hidden: false }),
    () => ({ tones: 1, delayMs: between(random, 0, 600), hidden: false }),
    () => ({ tones: 1, delayMs: between(random, 0, 600), hidden: true }),
  ];
  const greenAt = new Map<string, number>();
  track.lightChanges.on(({ mac, at, lights }) => {
    if (!isGreen(lights)) greenAt.delete(mac);
    else if (!greenAt.has(mac)) greenAt.set(mac, at);
  });

  const errors: number[] = [];
  let missed = 0;
  try {
    host.race.configure({ url: timer.url });
    await eventually(() => host.race.link.state === "connected");
    await sleep(clock, 600);
    for (let start = 0; start < starts; start++) {
      const startAt = timer.model.stage({ ...countdowns[start % 4]!(), raceSeconds: 0 });
      // A node that missed the stop is still green from the race before.
      greenAt.clear();
      await sleep(clock, startAt + SETTLE_MS - clock.now());
      errors.push(Math.abs(Math.min(...greenAt.values()) - startAt));
      missed += track.nodes.filter(({ lights }) => !isGreen(lights)).length;
      timer.model.stop();
      // Long enough for the stop look, and for polls to be on air when the next staging comes.
      await sleep(clock, between(random, 250, 700));
    }
  } finally {
    host.race.configure({ url: null });
    await timer.close();
  }
  errors.sort((a, b) => a - b);
  return { starts, nodes, medianMs: errors[starts >> 1]!, worstMs: errors.at(-1)!, missed };
}

if (import.meta.main) console.log(await measureRaceStart());
