import assert from "node:assert/strict";
import { decodeStartBlockRow } from "../../../protocol/start_block.ts";
import { displayName, startBlockRow } from "../../../services/scenes/start_blocks.ts";
import { ALL, assess, gate, groups, world } from "./support.ts";

Deno.test("Callsigns are spelt in letters that a display has", () => {
  const names = {
    "Jürgen": "JUERGEN",
    "Ju\u0308rgen": "JUERGEN",
    "Straße": "STRASSE",
    "Zoë Ångström": "ZOE ANGSTROEM",
    "Дмитрий": "DMITRIY",
    "さくら": "SAKURA",
    "x@y  z": "X Y Z",
    "🔥Ace🔥": "ACE",
    "🔥": "FIRE",
    "A very long callsign indeed": "A VERY LONG CALLSIGN",
  };
  for (const [callsign, shown] of Object.entries(names)) assert.equal(displayName(callsign), shown);
});

Deno.test("A channel always takes two bytes", () => {
  const channels = ["r1", " e", "", "日本", "R\n8"].map((channel) =>
    startBlockRow([{ slot: 1, callsign: "", channel }], 1).channel
  );
  assert.deepEqual(channels, ["R1", "E-", "--", "RI", "R8"]);
});

Deno.test("Each start block gets its own slots of the current heat, and the estimate counts the fragments", () => {
  const block = (number: number, first: number) => (
    {
      ...gate(number, 9),
      type: 50,
      specials: { startblock_slots: 2, startblock_first_slot: first },
    }
  );
  const heat = [{ slot: 3, callsign: "Maverick", channel: "R3" }];
  const context = world([gate(1, 1), block(2, 1), block(3, 3)], { heat });
  for (const [playback, target] of [["classic", ALL], ["precise", groups(9)]] as const) {
    const { schedule, report } = assess(
      { playback, actions: [{ kind: "startblock", target }] },
      context,
    );
    const rows = schedule.packets.map(({ request }) => {
      assert(request.op === "STREAM");
      return Object.values({ to: request.receiver, ...decodeStartBlockRow(request.payload) }).join(
        " ",
      );
    });
    assert.deepEqual(rows, [
      "000002 1 -- ",
      "000002 2 -- ",
      "000003 3 R3 MAVERICK",
      "000003 4 -- ",
    ]);
    assert.equal(report.total.packets, 5);
  }
});
