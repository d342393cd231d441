import assert from "node:assert/strict";
import * as fc from "fast-check";
import { newDevice, newGroup, UNCONFIGURED } from "../../../services/state/fleet_records.ts";
import { formatFleetCsv, readFleetCsv } from "../../../services/storage/fleet_csv.ts";

const [ONE, TWO] = ["A0B0C0110001", "A0B0C0110002"];
const fleet = {
  groups: [UNCONFIGURED, newGroup("Start"), newGroup("Twin"), newGroup("Twin")],
  devices: [
    newDevice({ addr: ONE, type: 12, name: "Left", groupId: 1 }),
    newDevice({ addr: TWO, type: 12, name: "Right", groupId: 3 }),
  ],
};
const read = (text: string) => readFleetCsv(new TextEncoder().encode(text), fleet);
const exported = (name: string) =>
  formatFleetCsv([
    {
      addr: ONE,
      name,
      group: "Start",
      type: "Gate",
      online: true,
      batteryVolts: 4,
      signalDbm: -60,
    },
  ]);

Deno.test("An export keeps addresses and names as text in a spreadsheet", () => {
  assert.equal(
    exported("=1+1"),
    "\uFEFFaddress,name,group,type,online,battery_v,signal_dbm\r\n" +
      "A0:B0:C0:11:00:01,'=1+1,Start,Gate,yes,4.00,-60\r\n",
  );
});

Deno.test("Any name comes back from an export as it was", async () => {
  const letter = fc.constantFrom(..."='+-@\",;\t\n aü🏁<");
  const name = fc.string({ unit: letter, minLength: 1 }).filter((text) => text === text.trim());
  await fc.assert(fc.property(name, (text) => read(exported(text)).devices[0]?.name === text), {
    seed: 1,
    numRuns: 300,
  });
});

Deno.test("A sheet is read with any separator, column order and case, below a title", () => {
  for (const separator of [",", ";", "\t"]) {
    const text = '\uFEFFMy fleet\r\n\r\n"GROUP"|Notes| MAC Address |Name\r\n' +
      'finish|x|a0-b0-c0-11-00-01|"Gate, 1; Süd"\r\n|||\r\nFinish||110002|\r\n';
    assert.deepEqual(read(text.replaceAll("|", separator)), {
      newGroups: ["finish"],
      devices: [
        { addr: ONE, name: "Gate, 1; Süd", groupId: 4 },
        { addr: TWO, name: "Right", groupId: 4 },
      ],
      unknown: [],
    });
  }
});

Deno.test("A device stays in its group when another has the same name", () => {
  assert.deepEqual(read(`address,group\n${TWO},twin\n${ONE},0\nFFEEDD,New`), {
    newGroups: [],
    devices: [{ addr: ONE, name: "Left", groupId: 0 }],
    unknown: ["FFEEDD"],
  });
});

Deno.test("A faulty sheet is refused with the line at fault", () => {
  for (
    const [rows, expected] of Object.entries({
      "1.2E+11,A,": /Line 2: "1.2E\+11" is not an address/,
      [`${ONE},A,\n\n110001,B,`]: /Line 4: 110001 is also on line 2/,
      [`${ONE},A,9`]: /Line 2: there is no group number 9/,
      [`${ONE},"A,`]: /Line 2: a quote is not closed/,
      [`${ONE},A,B,Start`]: /Line 2: too many cells/,
      [`${ONE},${"x".repeat(300)},`]: /Line 2: a name is longer/,
    })
  ) assert.throws(() => read(`address,name,group\n${rows}`), expected);
  assert.throws(() => read("PK\x03\x04"), /no row of headings/);
});
