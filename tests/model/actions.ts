// Everything that can happen on a race day. Each action tells the oracle first, and then does it.
import assert from "node:assert/strict";
import { ALL, armed, cascade, delay, groups, solid } from "../support/lights.ts";
import { wledPreset } from "../support/wled_cases.ts";
import {
  type Action,
  hearsTimer,
  is,
  isAtStart,
  isClear,
  isHeard,
  isStaging,
  pick,
  type Play,
} from "./action.ts";
import { FAULTS } from "./faults.ts";
import { looksOf, PLAIN_SLOTS, PLAYLISTS } from "./presets.ts";

const colourOf = (n: number) => [10 + n % 200, 20, 100 + Math.floor(n / 200)];
const mayStage = ({ o }: Play) => !o.race && o.master > 0;

async function post({ t }: Play, path: string, body: object, ...expected: number[]) {
  const { status, body: answer } = await t.request("POST", path, body);
  assert.ok(expected.includes(status), `${path} gave ${status}: ${JSON.stringify(answer)}`);
  return { status, answer };
}

/** A look for one group or for all. It is refused under a latch and during staging. */
function scene(
  weight: number,
  make: (target: object, n: number) => { looks: string[]; actions: object[]; body?: object },
  { onlyAll = false } = {},
): Action {
  return {
    weight,
    when: isClear,
    async act(play, n) {
      const { o, t } = play;
      const group = onlyAll ? 0 : n % 5;
      const gates = o.gates.filter((gate) => group === 0 || gate.group === group);
      const { looks, actions, body } = make(group ? groups(o.order.indexOf(group) + 1) : ALL, n);
      const request = { actions, playback: "precise", ...body };
      if (o.isLatched || isStaging(play)) return await post(play, "/scenes/pad/run", request, 409);
      // A scene of several steps may end at the first that fails, or be cut short.
      const mayEnd = actions.length > 1 && t.track.gateways.some(({ port }) => !port.isOpen);
      for (const gate of looks.length > 0 ? gates : []) {
        o.show(mayEnd ? [...gate.lasting, ...looks] : looks, [gate]);
      }
      await post(play, `/scenes/pad_${n}/run`, request, 200, 503);
      if (actions.length > 1) await t.clock.advance(600);
    },
  };
}

function presetFrom(slots: number[]): Action {
  return scene(3, (target, n) => (
    { looks: looksOf(pick(n, slots)), actions: [wledPreset(target, pick(n, slots))] }
  ));
}

function latch(name: "blackout" | "safety", path: string): Action {
  return {
    weight: 3,
    act(play) {
      const { o } = play;
      o.changing();
      if (!o.isLatched) o.latchedAt = o.now;
      o[name] = true;
      o.troubleAt = o.now;
      if (isStaging(play) && o.race!.source === "manual") o.miss();
      return post(play, path, {}, 200, 503);
    },
  };
}

function stageByApi(body: (n: number) => { startInMs?: number; [more: string]: unknown }): Action {
  return {
    weight: 5,
    when: mayStage,
    act({ t, o }, n) {
      o.stage("api", o.now + (body(n).startInMs ?? Infinity));
      return t.report("staging", body(n));
    },
  };
}

const COMMANDS: Record<string, Action> = {
  colour: scene(4, (target, n) => ({
    looks: [`${colourOf(n)}`],
    actions: [solid(target, colourOf(n))],
  })),
  preset: presetFrom(PLAIN_SLOTS),
  playlist: presetFrom(Object.keys(PLAYLISTS).map(Number)),
  cascade: scene(4, (_, n) => ({
    looks: [`${colourOf(n)}`],
    actions: cascade(colourOf(n)),
    body: { playback: pick(n, ["precise", "classic"]) },
  }), { onlyAll: true }),
  repeat: scene(1, (target, n) => ({
    looks: [`${colourOf(n)}`, `${colourOf(n + 1)}`],
    actions: [solid(target, colourOf(n)), delay(2000), solid(target, colourOf(n + 1)), delay(2000)],
    body: { repeat: true },
  })),
  arm: scene(1, (target) => ({ looks: [], actions: [armed(target, [7, 7, 7])] })),
  "fire arms": {
    weight: 1,
    when: isClear,
    act(play) {
      if (play.o.isLatched || isStaging(play)) return post(play, "/show/sync", {}, 409);
      play.o.allow(["7,7,7"]);
      return post(play, "/show/sync", {}, 200, 503);
    },
  },
  "stop scenes": {
    weight: 1,
    when: (play) => !isAtStart(play),
    act(play) {
      // With no instant there is no green to stop yet.
      if (play.o.race?.startAt !== Infinity) play.o.cancelGreen();
      return post(play, "/scenes/stop", {}, 200, 503);
    },
  },
  blackout: latch("blackout", "/blackout"),
  "safety stop": latch("safety", "/safety-stop"),
  "release blackout": {
    weight: 12,
    when: ({ o }) => o.blackout,
    act(play) {
      play.o.changing();
      play.o.blackout = false;
      return post(play, "/blackout", { on: false }, 200, 503);
    },
  },
  "release safety stop": {
    weight: 5,
    when: (play) => play.o.safety && isClear(play),
    act(play) {
      const { o } = play;
      o.changing();
      o.safety = false;
      if (isStaging(play)) o.allow(["safety"], o.gates.filter((g) => !o.startGates.includes(g)));
      else {
        // A look of the race that waits its turn is the next cue.
        const isWaiting = o.lookChangedAt > o.now;
        for (const gate of o.gates) {
          const next = gate.abortEndsAt < Infinity ? ["idle"] : isWaiting ? gate.lasting : [];
          o.show(["safety", ...next], [gate]);
        }
      }
      return post(play, "/safety-stop", { on: false }, 200, 503);
    },
  },
  resume: {
    weight: 8,
    when: ({ o }) => o.safety,
    act(play) {
      play.o.changing();
      play.o.safety = false;
      return post(play, "/safety-stop", { on: false, resume: true }, 200, 503);
    },
  },
  brightness: {
    weight: 3,
    when: (play) =>
      !play.o.blackout && !((isStaging(play) || isAtStart(play)) && play.o.master === 255),
    act(play, n) {
      const { o } = play;
      o.changing();
      o.master = isStaging(play) || isAtStart(play) ? 255 : pick(n, [0, 40, 255, 255]);
      return post(play, "/brightness", { value: o.master }, 200, 503);
    },
  },
  "roll call": { weight: 2, act: (play) => post(play, "/status", {}, 200, 409, 503) },
  "try a cue": {
    weight: 1,
    when: ({ o }) => !o.race && !o.isLatched,
    act(play) {
      const { o } = play;
      for (const { short } of o.gates) short.push({ look: "time_up", until: o.now + 6000 });
      return post(play, "/race/cues/time_up/try", {}, 200, 503);
    },
  },
  "reorder groups": {
    weight: 2,
    async act(play, n) {
      const { o } = play;
      const order = pick(n, [[2, 1, 3, 4], [4, 1, 2, 3], [1, 4, 3, 2]]);
      const { status } = await post(play, "/groups/resort", { order: [0, ...order] }, 200, 409);
      if (status === 200) o.order = order.map((id) => o.order[id - 1]!);
    },
  },
};

const RACE: Record<string, Action> = {
  "stage by API": stageByApi((n) => ({
    startInMs: pick(n, [900, 2500, 4000, 6000, 9000]),
    tones: pick(n, [0, 3, 3]),
    hidden: n >= 500,
  })),
  "stage with no instant": stageByApi(() => ({})),
  "start manually": {
    weight: 5,
    when: (play) => mayStage(play) && play.t.track.gateways.every(({ port }) => port.isOpen),
    async act(play, n) {
      const { o } = play;
      const body = {
        tones: 3,
        delayMs: pick(n, [1000, 4000]),
        randomMs: n % 3 % 2,
        raceSeconds: 0,
      };
      if (o.isLatched) return await post(play, "/race/start", body, 409);
      const startAt = o.now + 2900 + body.delayMs;
      const { status } = await post(play, "/race/start", body, 200, 503);
      if (status === 200) o.stage("manual", startAt);
    },
  },
  "stage on the timer": {
    weight: 15,
    when: (play) => mayStage(play) && play.hasTimer && hearsTimer(play),
    async act({ t, o }, n) {
      const staging = { tones: pick(n, [0, 3, 3]), delayMs: pick(n, [0, 1000, 2500, 5000]) };
      o.stage("rotorhazard", t.timer.model.stage({ ...staging, hidden: n >= 500, raceSeconds: 0 }));
      await t.clock.advance(10);
    },
  },
  start: {
    weight: 15,
    when: ({ o: { race } }) =>
      race?.source === "api" &&
      (race.phase === "staging" ? race.startAt === Infinity : !!race.isFalseStart),
    act(play) {
      if (isStaging(play)) play.o.startAt(play.o.now);
      return play.t.report("start");
    },
  },
  abort: {
    weight: 3,
    when: (play) => isStaging(play) && isClear(play),
    async act({ t, o }) {
      const { source } = o.race!;
      o.cancelGreen();
      o.race = undefined;
      o.show(["abort"]);
      if (source !== "rotorhazard") return await t.post("/race/stop");
      t.timer.model.stop();
      await t.clock.advance(10);
    },
  },
  "abort unheard": {
    weight: 10,
    when: (play) =>
      isStaging(play) && play.o.race!.source === "rotorhazard" && hearsTimer(play) &&
      play.o.race!.startAt - play.o.now > 1500,
    async act({ t, o }) {
      o.isTimerSilent = true;
      t.timer.setReachable(false);
      t.timer.model.stop();
      o.cancelGreen();
      await t.until(o.race!.startAt + 300);
    },
  },
  "false start": {
    weight: 2,
    when: ({ o }) => !!o.race && o.race.phase !== "void",
    act({ t, o }) {
      o.cancelGreen();
      Object.assign(o.race!, { phase: "void", isFalseStart: true });
      o.show(["abort"]);
      return t.post("/race/false-start");
    },
  },
  "short cue": {
    weight: 8,
    when: (play) => is("racing")(play) && isHeard(play),
    act({ t, o }, n) {
      const looks = ["lap", "leader", "pilot_done"];
      for (const { short } of o.gates) {
        short.push(...looks.map((look) => ({ look, until: o.now + 5000 })));
      }
      if (o.race!.source === "rotorhazard") return t.timer.model.pass(n % 4);
      return t.report(pick(n, looks), { seat: n % 4 });
    },
  },
  "time up or winner": {
    weight: 2,
    when: (play) => is("racing")(play) && play.o.race!.source !== "rotorhazard" && isClear(play),
    act({ t, o }, n) {
      const type = pick(n, ["time_up", "winner"]);
      o.showInTurn(type);
      return t.report(type, { seat: 0 });
    },
  },
  "stop the race": {
    weight: 5,
    when: (play) => is("racing")(play) && isHeard(play) && isClear(play),
    async act({ t, o }) {
      const { source } = o.race!;
      o.race = undefined;
      o.showInTurn("stop");
      if (source !== "rotorhazard") return await t.post("/race/stop");
      t.timer.model.stop();
      await t.clock.advance(10);
    },
  },
  "clear the race": {
    weight: 4,
    when: (play) => (!play.o.race || is("void")(play)) && isHeard(play) && isClear(play),
    async act({ t, o }) {
      if (o.race?.source === "rotorhazard") {
        o.showInTurn("stop");
        t.timer.model.stop();
        t.timer.model.save();
        await t.clock.advance(10);
      }
      o.race = undefined;
      o.showInTurn("idle");
      await t.report("idle");
    },
  },
};

export const ACTIONS = { ...COMMANDS, ...RACE, ...FAULTS };
