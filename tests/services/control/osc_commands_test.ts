import assert from "node:assert/strict";
import { fromBuffer, type OscArgInput, type OscMessageOutput, toBuffer } from "osc-min";
import { oscCommand } from "../../../services/control/osc_commands.ts";

const int = (value: number) => ({ type: "integer", value }) as const;
const float = (value: number) => ({ type: "float", value }) as const;
const translate = (path: string, ...args: OscArgInput[]) =>
  oscCommand(fromBuffer(toBuffer({ address: `/racelink/${path}`, args })) as OscMessageOutput);

Deno.test("A scene is named by key or id, as the argument or the last part of the address", () => {
  const scene = (scene: string) => ({ kind: "scene", scene });
  assert.deepEqual(translate("scene/start", "finish"), scene("finish"));
  assert.deepEqual(translate("scene/start", int(3)), scene("3"));
  assert.deepEqual(translate("scene/start", float(3)), scene("3"));
  assert.deepEqual(translate("scene/start", "0"), scene("0"));
  assert.deepEqual(translate("scene/start/0", float(1)), scene("0"));
  assert.deepEqual(translate("scene/start/finish/"), scene("finish"));
});

Deno.test("A button's release fires nothing, in whatever type a desk sends it", () => {
  const buttons = [
    ...["scene/start/finish", "scene/stop", "sync/send", "system/blackout", "system/blackout/off"],
    ...["group/1/preset/red", "group/1/color/ff0000", "group/1/brightness/255"],
  ];
  for (const path of buttons) {
    for (const release of [int(0), float(0), false, "0", "0.0"]) {
      assert.equal(translate(path, release), null, path);
    }
    for (const press of [[], [int(1)], [float(1)], [true], ["1"], [int(127)]]) {
      assert.notEqual(translate(path, ...press), null, path);
    }
  }
  assert.equal(translate("scene/start", int(0)), null);
  assert.equal(translate("scene/start", "finish", float(0)), null);
  assert.equal(translate("group/1/preset", float(0)), null);
});

Deno.test("Blackout is released only in so many words", () => {
  assert.deepEqual(translate("system/blackout", float(1)), { kind: "blackout", on: true });
  assert.deepEqual(translate("system/blackout", "off"), { kind: "blackout", on: false });
  assert.deepEqual(translate("system/blackout/off", int(1)), { kind: "blackout", on: false });
});

Deno.test("A level is a byte, a fraction or a percentage, and 0 is a level", () => {
  const cases: [OscArgInput, number][] = [
    [int(0), 0],
    [int(1), 1],
    [float(0), 0],
    [float(0.5), 128],
    [float(1), 255],
    [float(200), 200],
    ["200", 200],
    ["0.5", 128],
    ["20 %", 51],
  ];
  for (const [arg, value] of cases) {
    assert.deepEqual(translate("system/brightness", arg), { kind: "brightness", value });
  }
});

Deno.test("A colour comes as three numbers, an OSC colour, a packed integer or text", () => {
  const forms: OscArgInput[][] = [
    [int(255), int(128), int(0)],
    [float(1), float(0.5), float(0), float(1)],
    [float(255), float(128), float(0)],
    [{ red: 255, green: 128, blue: 0, alpha: 255 }],
    [int(0xff8000)],
    ["#FF8000"],
    ["ff8000ff"],
    ["255, 128, 0"],
  ];
  for (const args of forms) {
    const look = { color: [255, 128, 0] };
    assert.deepEqual(translate("group/2/color", ...args), { kind: "look", group: "2", look });
  }
});

Deno.test("What makes no sense is refused with a reason", () => {
  assert.throws(() => translate("scene/begin"), /not an OSC address/);
  assert.throws(() => translate("scene/start"), /key or id is needed/);
  assert.throws(() => translate("scene/start", float(0.4)), /key or id is needed/);
  assert.throws(() => translate("system/blackout", "maybe"), /"on" or "off"/);
  assert.throws(() => translate("group/1/color", int(1), int(2)), /colour is needed/);
  for (const level of [int(256), int(-1), float(NaN), float(Infinity), "bright", null]) {
    assert.throws(() => translate("system/brightness", level), /level/);
  }
});
