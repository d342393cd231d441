// What can go wrong on a race day.
import { type Action, hearsTimer, isAtStart, isStaging, pick, type Play } from "./action.ts";
import { OTHER_MASTERS } from "./wifi_gates.ts";

const STORING_MS = 1500;

const mayRestart = (play: Play) => !isAtStart(play);

function restart(play: Play, downMs: number, how: () => Promise<void>) {
  const { o } = play;
  const missesStart = isStaging(play) && o.race!.source !== "rotorhazard";
  if (missesStart) o.miss();
  else if (isStaging(play)) o.allow(["idle"]);
  // Nor is the time left of an abort look.
  o.allow(["idle"], o.gates.filter(({ lasting }) => lasting.includes("abort")));
  // A false start is not stored.
  if (o.race) o.race.isFalseStart = false;
  o.isHostDown = true;
  o.troubleAt = o.now + downMs;
  return how().then(() => {
    o.isHostDown = false;
    o.changing();
    play.timerBackAt = o.now + 3000;
  });
}

function halt(kind: "freeze" | "sleep"): Action {
  return {
    weight: 2,
    when: ({ o }) => kind === "freeze" || o.race?.startAt !== Infinity,
    async act(play, n) {
      const { t, o } = play;
      const ms = pick(n, kind === "freeze" ? [150, 700, 3000, 8000] : [3000, 8000]);
      if (kind === "sleep" && o.race?.source !== "rotorhazard") o.cancelGreen();
      else if (isStaging(play) && o.race!.source === "rotorhazard") o.allow(["idle"]);
      // It wakes before the instant by its own clock, and the timer's link is then given up.
      if (kind === "sleep" && o.isAnnounced) o.cancelGreen();
      // The abort look is timed by a clock that stands still in a sleep.
      for (const gate of kind === "sleep" ? o.gates : []) gate.abortEndsAt += ms;
      if (kind === "sleep") {
        o.allow(
          ["idle"],
          o.gates.filter((gate) => gate.abortEndsAt < Infinity),
        );
      }
      t.hostClock[kind](ms);
      await t.clock.advance(ms + (kind === "sleep" ? 150 : 1));
      o.troubleAt = o.now;
      // A halted host has stored nothing either.
      if (o.lookChangedAt > o.now - ms - STORING_MS) {
        o.lookChangedAt = Math.max(o.lookChangedAt, o.now);
      }
      play.timerBackAt = o.now + 3000;
    },
  };
}

export const FAULTS: Record<string, Action> = {
  unplug: {
    weight: 4,
    act({ t, o }, n) {
      pick(n, t.track.gateways).unplug();
      // It may be back before the gates are next judged.
      if (t.track.gateways.every(({ port }) => !port.isOpen)) {
        o.troubleAt = Math.max(o.troubleAt, o.now);
      }
    },
  },
  "plug in": {
    weight: 14,
    when: ({ t }) => t.track.gateways.some(({ port }) => !port.isPresent),
    act({ t }, n) {
      pick(n, t.track.gateways.filter(({ port }) => !port.isPresent)).plugIn();
    },
  },
  // Two gates on each gateway stay on, so that a green that went out is seen.
  "swap a battery": {
    weight: 4,
    act({ t }, n) {
      const node = t.track.nodes[pick(n, [2, 3, 6, 7])]!;
      node.switchOff();
      t.clock.after(pick(n, [0, 500, 4000]), () => node.switchOn());
    },
  },
  "another master": {
    weight: 10,
    when: ({ o }) => o.wifiGates.length > 0,
    act({ o }, n) {
      o.taken(pick(n, o.wifiGates));
      pick(n >> 1, OTHER_MASTERS)(pick(n, o.wifiGates));
    },
  },
  "timer falls silent": {
    weight: 3,
    when: (play) => play.hasTimer && hearsTimer(play),
    act(play) {
      const { t, o } = play;
      o.isTimerSilent = true;
      t.timer.setReachable(false);
      if (isStaging(play) && o.race!.source === "rotorhazard") o.allow(["idle"]);
    },
  },
  "timer is back": {
    weight: 12,
    when: ({ o }) => o.isTimerSilent,
    act(play) {
      const { t, o } = play;
      o.isTimerSilent = false;
      t.timer.setReachable(true);
      // An attempt to connect that went unanswered must time out first.
      play.timerBackAt = o.now + 8000;
      if (o.race?.source === "rotorhazard") o.troubleAt = play.timerBackAt;
    },
  },
  freeze: halt("freeze"),
  sleep: halt("sleep"),
  "date jumps": {
    weight: 1,
    when: ({ o }) => o.race?.startAt !== Infinity,
    act(play, n) {
      const { t, o } = play;
      const ms = pick(n, [5000, 3_600_000, -5000, -3_600_000]);
      o.troubleAt = o.now;
      if (ms > 0 && o.race?.source !== "rotorhazard") o.cancelGreen();
      else if (ms > 0 && isStaging(play)) o.allow(["idle"]);
      o.lookChangedAt = Math.max(o.lookChangedAt, o.now);
      // The link to the timer is made anew.
      if (!o.race || o.race.phase === "void") {
        play.timerBackAt = Math.max(play.timerBackAt, o.now + 3000);
      }
      t.hostClock.jump(ms);
    },
  },
  restart: {
    weight: 2,
    when: mayRestart,
    act(play, n) {
      const downMs = pick(n, [0, 1000, 6000]);
      return restart(play, downMs, () => play.t.restart(() => play.t.clock.advance(downMs)));
    },
  },
  // Looks are stored a moment after they change, and a crash may lose that moment.
  crash: {
    weight: 3,
    when: (play) => mayRestart(play) && play.o.now - play.o.lookChangedAt > STORING_MS,
    act(play, n) {
      // Gates that have had a notice turn green, but the next host cannot know that.
      if (play.o.isAnnounced && isStaging(play)) play.o.miss();
      return restart(play, n * 5, () => play.t.crash(n * 5));
    },
  },
};
