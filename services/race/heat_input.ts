import * as v from "valibot";
import type { Rgb } from "../../protocol/light_fields.ts";
import { byte, type Lenient, text } from "../base/lenient.ts";
import { type Heat, MAX_SEATS, rgbOf, seatColor } from "./events.ts";
import { SeatSchema } from "./settings.ts";

const CALLSIGN_LENGTH = 64;

export const ColorSchema: Lenient<Rgb> = v.union([
  v.pipe(
    v.string(),
    v.regex(/^#?[0-9a-f]{6}$/i, 'a colour is written like "#ff5500"'),
    v.transform((hex) => rgbOf(parseInt(hex.slice(-6), 16))),
  ),
  v.strictTuple([byte("red"), byte("green"), byte("blue")]),
  v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0xffffff), v.transform(rgbOf)),
], 'a colour is written like "#ff5500" or [255, 85, 0]');

const PilotSchema = v.object({
  seat: v.nullish(SeatSchema),
  callsign: v.nullish(text("callsign", CALLSIGN_LENGTH), ""),
  channel: v.nullish(text("channel", 2), ""),
  color: v.nullish(ColorSchema),
});

export const HEAT_ENTRIES = {
  name: v.nullish(text("name", CALLSIGN_LENGTH), ""),
  pilots: v.pipe(
    v.array(PilotSchema, "pilots must be a list"),
    v.maxLength(MAX_SEATS, `a heat has at most ${MAX_SEATS} pilots`),
    // A pilot's place in the list is the seat unless one is given; no callsign leaves it empty.
    v.transform((pilots) =>
      pilots
        .map((pilot, index) => ({ ...pilot, seat: pilot.seat ?? index }))
        .filter(({ callsign }) => callsign !== "")
        .map((pilot) => ({ ...pilot, color: pilot.color ?? seatColor(pilot.seat) }))
        .sort((a, b) => a.seat - b.seat)
    ),
    v.check(
      (pilots) => new Set(pilots.map(({ seat }) => seat)).size === pilots.length,
      "two pilots have the same seat",
    ),
  ),
};

export const HeatSchema: Lenient<Heat> = v.object(HEAT_ENTRIES);
