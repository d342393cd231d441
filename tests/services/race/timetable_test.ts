import assert from "node:assert/strict";
import { RequestError } from "../../../services/base/errors.ts";
import { parseInput } from "../../../services/base/lenient.ts";
import { createLog } from "../../../services/base/log.ts";
import { Timetable } from "../../../services/race/timetable.ts";
import { TimetableInputSchema } from "../../../services/race/timetable_entry.ts";
import { Database } from "../../../services/state/database.ts";
import { Repository } from "../../../services/state/repository.ts";
import { FakeClock } from "../../support/fake_clock.ts";

const MINUTE = 60_000;

function site(startsAt: string, zone = "Europe/Berlin") {
  const clock = new FakeClock(Date.parse(startsAt));
  const database = new Database(":memory:");
  const open = () => {
    const timetable = new Timetable({
      clock,
      log: createLog("error"),
      repository: new Repository(database),
      checkScene(key) {
        if (key === "gone") throw new RequestError("invalid", "scene not found");
      },
      runScene(key) {
        self.runs.push(`${key} ${new Date(clock.wallTime()).toISOString().slice(5, 16)}`);
        return key === "failing" ? Promise.reject(new Error("blackout is on")) : Promise.resolve();
      },
      isRaceOn: () => self.racing,
    });
    timetable.start();
    return timetable;
  };
  const self = {
    clock,
    runs: [] as string[],
    racing: false,
    timetable: undefined as unknown as Timetable,
    add: (entry: object) => self.timetable.save(parseInput(TimetableInputSchema, entry)),
    /** Steps the wall clock a few minutes at a time, which is quicker than living through it. */
    async skip(minutes: number, step = 5) {
      for (let passed = 0; passed < minutes; passed += step) {
        clock.wallTimeAtZero += step * MINUTE - 5000;
        await clock.advance(5000);
      }
    },
    restart(downMinutes = 0) {
      self.timetable.close();
      clock.wallTimeAtZero += downMinutes * MINUTE;
      self.timetable = open();
    },
  };
  self.timetable = open();
  self.timetable.setTimeZone(zone);
  return self;
}

Deno.test("A scene runs on the second, on its weekdays within its dates, in the site's zone", async () => {
  const track = site("2026-05-01T17:59:52Z");
  track.add({ scene: "dusk", time: "20:00", weekdays: [5, "7", 1], to: "2026-05-03" });
  track.add({ scene: "later", time: "8:00", from: "2026-05-04" });
  track.add({ scene: "off", time: "20:00", enabled: false });
  assert.deepEqual(track.timetable.list().map(({ next }) => next), [
    "2026-05-04T08:00",
    "2026-05-01T20:00",
    null,
  ]);
  await track.clock.advance(7999);
  assert.equal(track.runs.length, 0);
  await track.clock.advance(1);
  await track.skip(3.2 * 24 * 60, 10);
  assert.deepEqual(track.runs, ["dusk 05-01T18:00", "dusk 05-03T18:00", "later 05-04T06:00"]);
});

Deno.test("A time that daylight saving skips or repeats runs exactly once", async () => {
  for (const [day, expected] of [["03-29", "01:30"], ["10-25", "00:30"]]) {
    const track = site(`2026-${day}T00:00:00Z`);
    track.add({ scene: "night", time: "02:30" });
    await track.skip(4 * 60);
    assert.deepEqual(track.runs, [`night ${day}T${expected}`]);
  }
});

Deno.test("Restarts and a clock set back repeat nothing, and only a short outage is made up for", async () => {
  const track = site("2026-05-01T11:55:00Z", "UTC");
  for (const time of ["11:54", "12:00", "12:30", "13:00"]) track.add({ scene: time, time });
  await track.skip(5);
  track.restart(-3);
  await track.skip(5);
  track.restart(60);
  await track.clock.advance(5000);
  assert.deepEqual(track.runs, ["12:00 05-01T12:00", "13:00 05-01T13:02"]);
});

Deno.test("A time that falls in a race waits for its end, but not for more than an hour", async () => {
  for (const [raceMinutes, expected] of [[30, ["show 05-01T12:30"]], [90, []]] as const) {
    const track = site("2026-05-01T11:55:00Z", "UTC");
    track.add({ scene: "show", time: "12:00" });
    track.racing = true;
    await track.skip(raceMinutes);
    assert.equal(track.runs.length, 0);
    assert.equal(track.timetable.list()[0]!.waitingForRace, expected.length > 0);
    track.racing = false;
    await track.skip(20);
    assert.deepEqual(track.runs, expected);
  }
});

Deno.test("A run that fails is listed with its reason", async () => {
  const track = site("2026-05-01T11:55:00Z", "UTC");
  track.add({ scene: "failing", time: "12:00" });
  await track.skip(10);
  assert.deepEqual(track.timetable.list()[0]!.last, {
    at: "2026-05-01T12:00",
    error: "blackout is on",
  });
});

Deno.test("Bad entries and zones are refused by name, and nothing is stored", () => {
  const track = site("2026-05-01T11:55:00Z");
  const refusals: [object, RegExp][] = [
    [{ time: "24:00" }, /time must be/],
    [{ weekdays: [0] }, /weekday/],
    [{ from: "2026-02-30" }, /from must be a date/],
    [{ from: "2026-05-02", to: "2026-05-01" }, /before the first/],
    [{ scene: "gone" }, /scene not found/],
  ];
  for (const [change, message] of refusals) {
    assert.throws(() => track.add({ scene: "a", time: "12:00", ...change }), message);
  }
  assert.throws(() => track.timetable.setTimeZone("Mars/Olympus"), /not a time zone/);
  assert.deepEqual([track.timetable.list(), track.timetable.timeZone], [[], "Europe/Berlin"]);
});
