import assert from "node:assert/strict";
import { parseInput } from "../../../../services/base/lenient.ts";
import {
  ClockSettingsSchema,
  RACE_CLOCKS,
} from "../../../../services/lights/clock/clock_records.ts";
import { TIME_ZONE } from "../../../../services/race/timetable_entry.ts";
import { USERMOD_WIRING } from "../../../support/wled_cases.ts";
import { lightsRig } from "../rig.ts";
import { startClocks } from "./rig.ts";

const [hours, minutes] = USERMOD_WIRING;
const COLON = 28;
const GLYPHS = "ABCDEF BC ABDEG ABCDG BCFG ACDFG ACDEFG ABC ABCDEFG ABCDFG".split(" ");

/** Four digits from the left on LEDs 0 to 27, one LED a segment, on 9 March 2026. */
async function clockAt(hour: number, minute: number, second = 0) {
  const rig = lightsRig({ upkeep: true });
  rig.clock.wallTimeAtZero = Date.UTC(2026, 2, 9, hour, minute, second);
  rig.repository.put(TIME_ZONE, "UTC");
  const light = await rig.device({ segments: [30] });
  const { addr } = await rig.add(light);
  const { race, clocks } = startClocks(rig);
  const read = (isInverted: boolean) => {
    const isDrawn = (led: number) => !!light.model.livePixels?.[led * 3] !== isInverted;
    const digits = [0, 7, 14, 21].map((first) => {
      const glyph = [..."ABCDEFG"].filter((_, segment) => isDrawn(first + segment)).join("");
      return glyph ? GLYPHS.indexOf(glyph) : " ";
    });
    return `${digits[0]}${digits[1]}${isDrawn(COLON) ? ":" : ""}${digits[2]}${digits[3]}`;
  };
  return {
    ...{ ...rig, light, race },
    save: (settings: object) =>
      clocks.save(
        addr,
        parseInput(ClockSettingsSchema, { mode: "time_of_day", colons: COLON, ...settings }),
      ),
    shows: (text: string, isInverted = false) =>
      rig.runUntil(() => (assert.equal(read(isInverted), text), true), 50),
    async [Symbol.asyncDispose]() {
      await rig.finish(clocks.close());
      await rig[Symbol.asyncDispose]();
    },
  };
}

Deno.test("The usermod's strings begin with the ones digit, and a stored wiring still with the left one", async () => {
  await using rig = await clockAt(16, 42);
  rig.save({ hours: `"${hours}"`, minutes });
  await rig.shows("16:42");
  rig.repository.put(RACE_CLOCKS, {
    ...{ mac: rig.light.options.mac, wiring: `${hours}\n${minutes}`, colons: `${COLON}` },
    ...{
      mode: "time_of_day",
      between_races: "effect",
      color: "#ff2000",
      protocol: "dnrgb",
      port: null,
    },
  });
  await rig.shows("61:24");
});

Deno.test("Masks show twelve hours, the date and the year, on the usermod's strings and on a wiring", async () => {
  await using rig = await clockAt(0, 5);
  const wiring = [0, 7, 14, 21].map((first) =>
    [0, 1, 2, 3, 4, 5, 6].map((n) => first + n).join(";")
  ).join(":");
  const strings = { hours, minutes, days: hours, months: minutes };
  for (const display of [strings, { wiring }]) {
    for (
      const [mask, text] of [["h:m", "12:05"], ["k:m", "24:05"], ["d:M", "09:03"], ["Hm", "0005"]]
    ) {
      rig.save({ ...display, mask });
      await rig.shows(text!);
    }
    rig.save({ ...display, leading_zero: false });
    await rig.shows(" 0:05");
  }
  rig.save({ years: `${minutes}:${hours}` });
  await rig.shows("2026");
  rig.save({ years: minutes, mask: "y" });
  await rig.shows("  26");
});

Deno.test("Inverted digits are dark on a lit strip, and colons can blink", async () => {
  await using rig = await clockAt(16, 42);
  rig.save({ hours, minutes, inverted: true, blink_colons: true });
  await rig.shows("16:42", true);
  assert.equal(rig.light.model.livePixels?.[29 * 3], 255);
  await rig.shows("1642", true);
});

Deno.test("A clock shows though the light was set to override streams, before or meanwhile", async () => {
  await using rig = await clockAt(16, 42);
  rig.light.model.write({ lor: 2 });
  rig.save({ hours, minutes });
  await rig.shows("16:42");
  await rig.delivered();
  rig.light.model.write({ lor: 2 });
  await rig.runUntil(() => rig.light.model.livePixels, 500);
});

Deno.test("A display that cannot show what is asked is refused, with the field to mend", async () => {
  await using rig = await clockAt(16, 42);
  const cases: [object, string, RegExp][] = [
    [{}, "wiring", /wiring is required/],
    [{ hours, wiring: minutes }, "wiring", /not both/],
    [{ hours, minutes: hours }, "minutes", /already belongs to hours group 1/],
    [{ hours: "1;2;3" }, "hours", /needs 7 segments/],
    [{ hours, mask: "H:m" }, "minutes", /have no LEDs/],
    [{ hours, days: hours, mask: "Hd" }, "mask", /same LEDs/],
    [{ hours, mask: "H:i" }, "mask", /takes only/],
    [{ wiring: hours, mask: "Y" }, "mask", /needs 4 digits, not 2/],
  ];
  for (const [settings, field, message] of cases) {
    assert.throws(() => rig.save(settings), (error: Error) => {
      assert.match(error.message, message);
      return JSON.stringify(error).includes(`"field":"${field}"`);
    });
  }
});
