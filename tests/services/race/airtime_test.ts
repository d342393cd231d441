import assert from "node:assert/strict";
import { isNotice } from "../../../protocol/requests.ts";
import { DEFAULT_NETWORK_ID as ID } from "../../../services/state/fleet_records.ts";
import { clubOptions, racingDay, upkeepUse } from "../../bench/club.ts";
import { clubTrack, isExtended, planDay, schedule } from "../../bench/club_day.ts";
import { dayFigures } from "../../bench/club_pairs.ts";
import { ALL, colours, play, RED, solid } from "../../support/lights.ts";
import type { TestHost } from "../../support/test_host.ts";
import { lookOf } from "../../support/true_looks.ts";

const club = (...args: string[]) => clubOptions(["--loss=2", ...args]);
const isNear = (estimate: number, measured: number) => Math.abs(estimate / measured - 1) < 0.15;
const page = async (t: TestHost, path: string) => await (await fetch(t.url(path))).text();

/** Plays one heat, and gives the short cues that the first gate showed. */
async function shortCuesOfHeat(t: TestHost) {
  const seen: string[] = [];
  const stopListening = t.track.nodes[0]!.lightChanged.on(({ lights }) =>
    seen.push(lookOf(lights))
  );
  const [heat] = planDay(t.clock.now(), club());
  schedule(t, heat!);
  await t.clock.advance(heat!.until - t.clock.now());
  stopListening();
  return seen.filter((look) => ["lap", "leader", "pilot_done"].includes(look));
}

Deno.test("On the 1 % channel heats share the hour evenly, within the limit, and gates are still polled", async () => {
  const day = await racingDay(club("--hours=2"));
  const shown = day.shortCues.map((tally) => tally.shown);
  assert.ok(day.peakUse <= 1, `${day.peakUse}`);
  assert.ok(Math.min(...shown) >= Math.max(1, Math.max(...shown) / 2), `${shown}`);
  assert.ok(day.unpolledMs < 30 * 60_000, `${day.unpolledMs}`);
  assert.ok(isNear(day.estimate.hourMs, day.hourMs), `${day.estimate.hourMs} for ${day.hourMs}`);
});

Deno.test("Notices give way only beside stock gates, and the more the fuller the hour", async () => {
  const copiesInSecondHeat = async (heats_per_hour: number, ...args: string[]) => {
    await using t = await clubTrack(club(...args));
    await t.clock.advance(60_000);
    await t.post("/airtime/plan", { heats_per_hour });
    await shortCuesOfHeat(t);
    let copies = 0;
    t.host.radios.sent.on(({ request, outcome }) =>
      copies += Number(isNotice(request) && outcome.ok)
    );
    await shortCuesOfHeat(t);
    assert.ok((await t.get("/airtime")).networks[0].by_purpose.extension > 0);
    return copies;
  };
  assert.deepEqual([
    await copiesInSecondHeat(12, "--extended=6"),
    await copiesInSecondHeat(20, "--extended=6"),
    await copiesInSecondHeat(20, "--extended=12"),
    await copiesInSecondHeat(20, "--extended=6", "--channel=6"),
  ], [2, 0, 3, 3]);
});

Deno.test("A mixed track's stock gates fare as on a stock track, and the hour still has room", async () => {
  const mix = clubOptions(["--hours=2", "--extended=6", "--spread=1"]);
  const [stockDay, day] = [await racingDay({ ...mix, extended: 0 }), await racingDay(mix)];
  assert.ok(day.peakUse < 0.995, `${day.peakUse}`);
  const isStock = (_: unknown, gate: number) => !isExtended(gate, mix);
  const [alone, beside] = [dayFigures(stockDay, isStock), dayFigures(day, isStock)];
  const both = JSON.stringify([alone, beside]);
  const [before, now] = [stockDay, day].map(({ shortCues }) => shortCues.map(({ shown }) => shown));
  assert.ok(Math.min(...now) >= Math.min(...before), `${now} for ${before}`);
  // Other packets are lost on the two days, and so other cues and repairs.
  assert.ok(beside.cues > alone.cues - 0.1, both);
  assert.ok(beside.green > 99 && beside.unpolled < 30, both);
  // In so short a day, one gate that misses both copies of a look makes a quarter of a per cent.
  assert.ok(beside.wrong < alone.wrong + 0.75, both);
  assert.equal(dayFigures(day, (...gate) => !isStock(...gate)).onInstant, 100);
});

Deno.test("Checks keep upkeep within a quarter of the hour, however many are missed", async () => {
  const use = await upkeepUse(clubOptions(["--extended=11"]));
  assert.ok(use <= 0.25, `${use}`);
});

Deno.test("On the 10 % channel no cue is left out, and the estimate holds", async () => {
  const day = await racingDay(club("--hours=1", "--channel=6"));
  assert.deepEqual(day.shortCues.filter((tally) => tally.airtime > 0), []);
  assert.ok(isNear(day.estimate.hourMs, day.hourMs), `${day.estimate.hourMs} for ${day.hourMs}`);
});

Deno.test("The fewer heats are planned, the more each gets: finishes, then lead changes, then laps", async () => {
  const kinds = [];
  for (const heats_per_hour of [20, 12, 8, 4]) {
    await using t = await clubTrack(club());
    await t.post("/airtime/plan", { heats_per_hour });
    // The first race shows every kind once.
    assert.equal(new Set(await shortCuesOfHeat(t)).size, 3);
    kinds.push([...new Set(await shortCuesOfHeat(t))].sort().join());
    const { shown, airtime } = t.host.race.flashes;
    assert.ok(airtime > 0 && shown < 40, `${shown} shown, ${airtime} left out`);
  }
  assert.deepEqual(kinds, ["", "pilot_done", "leader,pilot_done", "lap,leader,pilot_done"]);
});

Deno.test("Airtime spent before a heat is saved on its short cues, and never on the operator or a latch", async () => {
  await using t = await clubTrack(club("--loss=0"));
  await shortCuesOfHeat(t);
  t.host.radios.get(ID).budget.add(18_000);
  assert.deepEqual(await shortCuesOfHeat(t), []);
  t.host.radios.get(ID).budget.add(20_000);
  assert.ok((await play(t, [solid(ALL, RED)], { playback: "precise" })).ok);
  assert.deepEqual(colours(t)[0], RED);
  await t.post("/safety-stop", { on: true });
  assert.equal(lookOf(t.track.nodes[0]!.lights), "safety");
});

Deno.test("A race that goes on for an hour has its gates polled and its cues all the way", async () => {
  await using t = await clubTrack(club("--loss=0"));
  await t.post("/race/events", { type: "staging", startInMs: 2000, raceSeconds: 0 });
  for (let lap = 0; lap < 50; lap++) {
    await t.clock.advance(60_000);
    await t.post("/race/events", { type: "lap", seat: 0 });
  }
  await t.clock.advance(6 * 60_000);
  const before = t.host.race.flashes.shown;
  await t.post("/race/events", { type: "lap", seat: 0 });
  await t.clock.advance(500);
  assert.equal(t.host.race.flashes.shown, before + 1);
  const { devices } = await t.get("/devices");
  assert.ok(devices.every(({ presence }: { presence: string }) => presence === "online"));
});

Deno.test("Where airtime is short, the Race page and the check offer one press that cures it", async () => {
  await using t = await clubTrack(club("--loss=0"));
  await shortCuesOfHeat(t);
  const cure = `/racelink/ui/networks/${ID}/more-airtime`;
  for (const path of ["/racelink/race", "/racelink/ui/check"]) {
    const html = await page(t, path);
    assert.ok(html.includes(cure) && /shared with LoRaWAN/.test(html), path);
  }
  const { by_purpose } = (await t.get("/airtime")).networks[0];
  for (const purpose of ["ticks", "polls", "looks", "starts", "short_cues"]) {
    assert.ok(by_purpose[purpose] > 0, purpose);
    assert.ok((await page(t, "/racelink/race")).includes(`<rect class="${purpose}"`), purpose);
  }

  await t.post("/airtime", { duty_percent: 1 });
  assert.equal((await page(t, "/racelink/race")).includes(cure), false);
  await t.post("/airtime/reset");
  assert.equal((await fetch(t.url(cure), { method: "POST" })).status < 300, true);
  await t.clock.until(() => !t.host.fleet.tasks.isBusy);
  assert.deepEqual(new Set(t.track.nodes.map(({ rf }) => rf.freqHz)), new Set([869_525_000]));
  assert.equal((await page(t, "/racelink/race")).includes(cure), false);
  await shortCuesOfHeat(t);
  assert.equal(t.host.race.flashes.airtime, 0);
});
