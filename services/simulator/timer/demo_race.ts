import { type Clock, sleep } from "../../base/clock.ts";
import { errorMessage, RequestError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { between, type Random } from "../../base/random.ts";
import type { Race } from "../../race/race.ts";
import type { SimulatedHeat, TimerModel } from "./timer_model.ts";
import { type SimulatedTimer, startSimulatedTimer } from "./timer_server.ts";

const HEATS: readonly SimulatedHeat[] = [
  { name: "Demo heat A", callsigns: ["Kestrel", "Jürgen", "ZipTie", "Nova 7"] },
  { name: "Demo heat B", callsigns: ["Bramble", "Сокол", "Quasar", "Moth"] },
];
const RACE_SECONDS = 15;
const CONNECT_LIMIT_MS = 5000;
const POLL_MS = 50;
/** Time for the clock to sync before the heat, and for the start blocks to draw before staging. */
const [BEFORE_HEAT_MS, BEFORE_STAGING_MS, BEFORE_STOP_MS, BEFORE_SAVE_MS] = [500, 3500, 3500, 3000];

interface Dependencies {
  clock: Clock;
  log: Log;
  random: Random;
  race: Race;
}

/** Flies a race on a simulated timer, which the host follows exactly as it would a real one. */
export class DemoRace {
  #timer: Promise<SimulatedTimer> | undefined;
  #running: { controller: AbortController; done: Promise<void> } | undefined;
  #racesFlown = 0;

  constructor(private readonly host: Dependencies) {}

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  /** Returns at once; the race takes about 35 s. */
  start(): void {
    const { race, log } = this.host;
    if (this.#running) throw new RequestError("conflict", "A demo race is already running");
    race.requireNoRace();
    const controller = new AbortController();
    // The demo has no operator at its timer, so a false start ends it.
    const unlisten = race.cues.on(({ type }) => type === "false_start" && controller.abort());
    const done = this.#run(controller.signal)
      .catch((error) => log.warn(`The demo race failed: ${errorMessage(error)}`))
      .finally(() => {
        unlisten();
        this.#running = undefined;
        race.borrowTimer(null);
      });
    this.#running = { controller, done };
  }

  async close(): Promise<void> {
    this.#running?.controller.abort();
    await this.#running?.done;
    await this.#timer?.then((timer) => timer.close(), () => {/* Reported when it failed. */});
  }

  async #run(signal: AbortSignal): Promise<void> {
    const { clock, random, race } = this.host;
    const { url, model } = await (this.#timer ??= startSimulatedTimer(clock));
    const goesOn = async (ms: number): Promise<boolean> => {
      await sleep(clock, ms, signal);
      return !signal.aborted;
    };
    const heat = HEATS[this.#racesFlown++ % HEATS.length]!;
    // Already there when the host connects, so that the start blocks are written only once.
    model.selectHeat(heat);
    race.borrowTimer(url);
    for (let waitedMs = 0; race.link.state !== "connected"; waitedMs += POLL_MS) {
      if (waitedMs > CONNECT_LIMIT_MS) throw new Error("the simulated timer was not reached");
      if (!await goesOn(POLL_MS)) return;
    }
    if (!await goesOn(BEFORE_HEAT_MS)) return;
    model.selectHeat(heat);
    if (!await goesOn(BEFORE_STAGING_MS)) return;
    const delayMs = between(random, 600, 2000);
    const startAt = model.stage({ tones: 3, delayMs, hidden: true, raceSeconds: RACE_SECONDS });
    await Promise.all(
      [...heat.callsigns.keys()].map((seat) => this.#fly(model, seat, startAt, signal)),
    );
    await goesOn(BEFORE_STOP_MS);
    model.stop();
    await goesOn(BEFORE_SAVE_MS);
    model.save();
    await goesOn(BEFORE_HEAT_MS);
  }

  /** Later seats get away slower and fly faster, so that the lead changes. */
  async #fly(model: TimerModel, seat: number, startAt: number, signal: AbortSignal): Promise<void> {
    const { clock, random } = this.host;
    let stampMs = 1200 + seat * 450;
    while (true) {
      await sleep(clock, startAt + stampMs - clock.now(), signal);
      if (signal.aborted) return;
      model.pass(seat);
      if (stampMs >= RACE_SECONDS * 1000) return;
      stampMs += between(random, 5200, 6400) - seat * 280;
    }
  }
}
