import assert from "node:assert/strict";
import { decodeRadioFrame } from "../../protocol/air.ts";
import { fromHex } from "../../protocol/bytes.ts";
import { Indicator } from "../../protocol/constants.ts";
import { tick } from "../../protocol/requests.ts";
import {
  ADDRESS,
  type Bench,
  benchTest,
  clicks,
  GATEWAY,
  hear,
  NODE,
  nodeTest,
  setGroup,
} from "./bench.ts";

const macOf = (index: number) => `02aabb4400${index.toString(16).padStart(2, "0")}`;
const FLEET = [1, 2, 3].map(macOf);
const switchOn = (macs: string[]) => macs.flatMap((mac) => [`node ${mac} 12`, `on ${mac}`]);

/** The announcement of a node that is not on the bench. */
const announcement = (mac: string, group = 0) =>
  `hear ${mac.slice(6)}ffffff81020c${group.toString(16).padStart(2, "0")}${mac}`;

async function requests(bench: Bench, ...commands: string[]) {
  return (await bench.do(...commands)).air.flatMap((hex) => {
    const frame = decodeRadioFrame(fromHex(hex));
    return frame && "request" in frame ? [frame.request] : [];
  });
}

async function pairings(bench: Bench, ...commands: string[]) {
  return (await requests(bench, ...commands))
    .flatMap((request) =>
      request.op === "SET_GROUP" ? [`${request.receiver} ${request.groupId}`] : []
    );
}

async function states(bench: Bench, macs: string[], ...commands: string[]) {
  await bench.do(...commands);
  const shown = [];
  for (const mac of macs) shown.push(await bench.show(mac));
  return shown;
}

const groups = async (bench: Bench, macs: string[], ...commands: string[]) =>
  (await states(bench, macs, ...commands)).map(({ group }) => group);

/** With NODE leading `fleet`, which was switched on long before. */
function headlessTest(title: string, body: (bench: Bench) => Promise<void>, fleet = FLEET) {
  benchTest(title, async (bench) => {
    await bench.do(...switchOn([NODE, ...fleet]), "run 6000", ...clicks(5), "run 15000");
    await body(bench);
  });
}

benchTest("Five clicks probe, and 1.5 s of silence make a master that ticks", async (bench) => {
  await bench.do(...switchOn([NODE]), "run 6000");
  for (const count of [2, 4, 6]) {
    assert.deepEqual((await bench.do(...clicks(count), "run 3000")).air, []);
  }
  const { replies } = await bench.do(...clicks(5), "run 1200");
  assert.deepEqual([replies.map(({ op }) => op), await groups(bench, [NODE])], [
    ["IDENTIFY_REPLY"],
    [0],
  ]);
  const node = await bench.show(NODE, "run 700");
  assert.deepEqual([node.group, node.lights.indicator], [1, Indicator.HEADLESS_ENTER]);
  const later = await requests(bench, "run 10000").then(() => requests(bench, "run 60000"));
  assert.deepEqual(later.map(({ op }) => op), ["SYNC", "SYNC"]);
});

headlessTest("A click shows the next scene on every node, the master too", async (bench) => {
  const all = [NODE, ...FLEET];
  assert.deepEqual((await groups(bench, all)).toSorted(), [1, 2, 3, 4]);
  // A small clock error is taken out by 15 ms a tick.
  const staggered = await states(bench, all, ...clicks(1), "run 60000");
  for (const { group, lights, effectMs } of staggered) {
    assert.deepEqual([lights.segment.mode, lights.phaseMs], [3, 400 * group]);
    assert.equal(effectMs + 400 * group, staggered[0]!.effectMs + 400);
  }
  const next = async () =>
    (await states(bench, all, ...clicks(1), "run 400")).map(({ lights }) => lights);
  for (const color of [[255, 0, 0], [0, 255, 0]]) {
    for (const { segment } of await next()) assert.deepEqual(segment.color1, color);
  }
  await next();
  for (const { lights } of await states(bench, all, "run 31000")) {
    assert.equal(lights.brightness, 0);
  }
  for (const { brightness } of await next()) assert.equal(brightness, 128);
  for (const { segment } of await next()) assert.equal(segment.mode, 3);
});

headlessTest("A hold dims the fleet once, on release, and keeps the stagger", async (bench) => {
  await bench.do(...clicks(1), "run 400");
  assert.deepEqual(await requests(bench, `set ${NODE} button 1`, "run 1000"), []);
  const sent = await requests(bench, `set ${NODE} button 0`, "run 2000");
  assert.deepEqual(sent.map(({ op }) => op), ["CONTROL", "HEADLESS"]);
  for (const { lights, group } of await states(bench, [NODE, ...FLEET], "run 31000")) {
    assert.deepEqual([lights.brightness, lights.phaseMs], [72, 400 * group]);
  }
});

headlessTest("A node with a fresh battery gets its old group and the scene", async (bench) => {
  const before = await groups(bench, FLEET, ...clicks(1), ...clicks(1), ...clicks(1));
  const [node] = await states(bench, [FLEET[1]!], `on ${FLEET[1]}`, "run 4500");
  assert.deepEqual([node!.group, node!.lights.segment.color1], [before[1], [0, 255, 0]]);
});

headlessTest(
  "A master with a fresh battery probes, and takes up its fleet and scene",
  async (bench) => {
    const before = await groups(bench, FLEET, ...clicks(1), ...clicks(1), "run 6000");
    const swept = await pairings(bench, `on ${NODE}`, "run 10000");
    assert.deepEqual(swept.toSorted(), FLEET.map((mac, i) => `${mac.slice(6)} ${before[i]}`));
    const node = await bench.show(NODE);
    assert.deepEqual([node.group, node.lights.segment.color1], [1, [255, 0, 0]]);
  },
);

headlessTest(
  "A paired node keeps its group, which no other is given; a silent one has 3 tries",
  async (bench) => {
    assert.deepEqual(await pairings(bench, announcement(macOf(1), 2), "run 3000"), []);
    assert.deepEqual(
      await pairings(bench, announcement(macOf(2)), "run 9000"),
      Array(3).fill("440002 3"),
    );
    const forged = announcement(macOf(3)).replace(/03$/, "04");
    assert.deepEqual(await pairings(bench, forged, "run 3000"), []);
  },
  [],
);

headlessTest("Forty nodes are paired, and no more", async (bench) => {
  const macs = Array.from({ length: 41 }, (_, index) => macOf(index));
  const given = await groups(bench, macs, ...switchOn(macs), "run 70000");
  const wanted = [0, ...Array.from({ length: 40 }, (_, index) => index + 2)];
  assert.deepEqual(given.toSorted((a, b) => a - b), wanted);
}, []);

headlessTest("Five more clicks end it, and forget the fleet", async (bench) => {
  await bench.do(announcement(macOf(1)), "run 6000");
  const node = await bench.show(NODE, ...clicks(5));
  assert.deepEqual([node.group, node.lights.indicator], [0, Indicator.HEADLESS_EXIT]);
  assert.deepEqual(await requests(bench, `on ${NODE}`, "run 40000"), []);
  await bench.do(...clicks(5), "run 3000");
  assert.equal((await pairings(bench, announcement(macOf(2)), "run 2000"))[0], "440002 2");
}, []);

headlessTest(
  "A gateway's first tick ends it for good, whatever it still had to send",
  async (bench) => {
    const { air, replies } = await bench.do(
      announcement(macOf(1)),
      "run 10",
      hear(tick(0)),
      "run 40000",
    );
    assert.deepEqual([air.length, replies.map(({ op }) => op)], [2, [
      "IDENTIFY_REPLY",
      "IDENTIFY_REPLY",
    ]]);
    assert.deepEqual(await requests(bench, `on ${NODE}`, "run 40000"), []);
    assert.equal((await pairings(bench, ...clicks(5), "run 5000"))[0], "440001 2");
  },
  [],
);

headlessTest("A gateway that pairs it becomes its master", async (bench) => {
  const node = await bench.show(NODE, hear(setGroup(7)), "run 5000");
  assert.deepEqual([node.group, node.master], [7, "a1b2c3"]);
}, []);

benchTest(
  "A probe is refused by a master that talks to anyone, and by a dead radio",
  async (bench) => {
    await bench.do(...switchOn([NODE]), "run 6000", ...clicks(5), "run 500");
    const other = hear({ op: "SET_GROUP", receiver: "998877", groupId: 1 });
    const dead = [`set ${NODE} dead 1`, `on ${NODE}`, ...clicks(5), "run 10000"];
    for (const cause of [[other, "run 2000"], dead]) {
      const node = await bench.show(NODE, ...cause);
      assert.deepEqual([node.group, node.lights.indicator], [0, Indicator.PROBE_REJECTED]);
    }
  },
);

nodeTest("Five clicks do nothing to a node whose gateway is on", async (bench) => {
  await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY}`, "run 100000");
  const node = await bench.show(NODE, ...clicks(5));
  assert.deepEqual([node.group, node.lights.indicator], [3, Indicator.ACTION_LOCKED]);
});

headlessTest("A scene that a radio fault cut off is sent again", async (bench) => {
  const fault = [`set ${NODE} dead 1`, ...clicks(1), "run 6000", `set ${NODE} dead 0`, "run 3000"];
  for (const { lights } of await states(bench, [NODE, ...FLEET], ...fault)) {
    assert.equal(lights.segment.mode, 3);
  }
});

benchTest("Of two masters that start together, one leads the other", async (bench) => {
  const both = [NODE, macOf(1)];
  await bench.do(...switchOn(both));
  for (let round = 0; round < 25; round++) {
    const boot = both.flatMap((mac) => [`stock ${mac} overrides/Headless Active=1`, `on ${mac}`]);
    assert.deepEqual(
      (await groups(bench, both, ...boot, "run 12000")).toSorted(),
      [1, 2],
      `round ${round}`,
    );
  }
});

benchTest("A stock headless master goes on as ours, with its fleet and scene", async (bench) => {
  const stock = `stock ${NODE} overrides/Headless Active=1 overrides/Headless Current Scene=2 ` +
    "overrides/Headless Broadcast Bri=40 Headless Slaves/#440001=9 Headless Slaves/#44zz01=5";
  await bench.do(`node ${NODE} 12`, stock, `on ${NODE}`, ...switchOn([macOf(1)]));
  const { group, master, lights } = await bench.show(macOf(1), "run 10000");
  assert.deepEqual([group, master, lights.brightness, lights.segment.color1], [9, ADDRESS, 40, [
    0,
    255,
    0,
  ]]);
});
