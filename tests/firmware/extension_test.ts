// The extension in the C++ core: against the simulator's node and gateway, and where only it can show.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { encodeRadioFrame } from "../../protocol/air.ts";
import { frameAirtimeMs } from "../../protocol/airtime.ts";
import { fromHex, toHex } from "../../protocol/bytes.ts";
import {
  BROADCAST,
  EXTENSION_MARK,
  ExtensionFlag,
  GREEN_NOTICE_FLAGS,
} from "../../protocol/constants.ts";
import {
  checkFlags,
  type ExtensionMessage,
  fits,
  type GroupControl,
} from "../../protocol/extension.ts";
import type { LightFields, Rgb } from "../../protocol/light_fields.ts";
import { withoutMark } from "../../protocol/replies.ts";
import { envelope, type Request, tick, trigger } from "../../protocol/requests.ts";
import { encodeHostFrame, type GatewayCommand } from "../../protocol/usb.ts";
import { seededRandom } from "../../services/base/random.ts";
import { STOCK_CONDITIONS } from "../../services/simulator/conditions.ts";
import { SimulatedNode } from "../../services/simulator/node.ts";
import { SimulatedTrack } from "../../services/simulator/track.ts";
import { FakeClock } from "../support/fake_clock.ts";
import * as any from "./arbitraries.ts";
import {
  ADDRESS,
  asShown,
  control,
  type DeviceState,
  gatewayTest,
  hear,
  LIT,
  MASTER,
  NODE,
  nodeTest,
  setGroup,
  usb,
  withoutNulls,
} from "./bench.ts";

const GREEN = { mode: 0, brightness: 255, color1: [0, 255, 0] } as const;
const green: GroupControl = {
  op: "CONTROL",
  receiver: BROADCAST,
  groupId: 3,
  flags: LIT,
  fields: GREEN,
};
const call = (guardMs: number) =>
  envelope({ kind: "call", guardMs, nodes: [{ address: ADDRESS, slot: 2 }] });

const controls = fc.tuple(
  fc.oneof(fc.constant(LIT), any.flags.map((bits) => bits & ~ExtensionFlag.OWN_COLORS)),
  any.fields,
  fc.oneof(fc.constant([255]), fc.shuffledSubarray([1, 3, 7], { minLength: 1 })),
  fc.option(fc.array(any.color, { minLength: 3, maxLength: 3 })),
).map(([flags, shared, groups, colors]) =>
  groups.map((groupId, index): GroupControl => {
    const fields = colors ? { mode: shared.mode, color1: colors[index] } : shared;
    return { op: "CONTROL", receiver: BROADCAST, groupId, flags, fields };
  })
);
const plainGreens = fc.tuple(controls, any.byte).map(([looks, brightness]) =>
  looks.map((look) => ({ ...look, flags: GREEN_NOTICE_FLAGS, fields: { ...GREEN, brightness } }))
);
const [ms, guardMs, slot] = [fc.nat(700), fc.nat(15), fc.nat(11)];
const kind = <const Kind>(name: Kind) => fc.constant(name);
const message: fc.Arbitrary<ExtensionMessage> = fc.oneof(
  fc.record({ kind: kind("batch"), controls }),
  fc.record({ kind: kind("flash"), ms, controls }),
  fc.record({ kind: kind("flash"), ms, controls }),
  fc.record({ kind: kind("at"), ms, controls }),
  fc.record({ kind: kind("at"), ms, controls: plainGreens }),
  fc.record({
    kind: kind("other_at"),
    ms,
    cue: fc.oneof(
      fc.record({ op: kind("TRIGGER"), brightness: any.byte }),
      fc.record({
        op: kind("PRESET"),
        groupId: any.groupId,
        flags: any.flags,
        presetId: any.byte,
        brightness: any.byte,
      }),
    ),
  }),
  fc.record({ kind: kind("cancel") }),
  fc.record({
    kind: kind("poll"),
    guardMs,
    wantsDigest: fc.boolean(),
    slots: fc.subarray([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], { minLength: 4 }),
  }),
  fc.record({
    kind: kind("call"),
    guardMs,
    nodes: fc.tuple(
      fc.shuffledSubarray([ADDRESS, "445566", "778899"], { minLength: 1 }),
      fc.uniqueArray(slot, { minLength: 3, maxLength: 3 }),
    ).map(([addresses, slots]) => addresses.map((address, at) => ({ address, slot: slots[at]! }))),
  }),
).filter(fits);
const step = fc.record({
  request: fc.oneof(
    { weight: 5, arbitrary: any.request },
    { weight: 8, arbitrary: message.map(envelope) },
    {
      weight: 1,
      arbitrary: fc.nat(3).map((after) => ({ ...tick(99), flags: checkFlags(2 * after) })),
    },
  ),
  waitMs: fc.nat(700),
});

/** A flash leaves the fields that nothing had set as they were, and the native program starts them at 0. */
function comparable({ segment, ...rest }: DeviceState["lights"]) {
  const isSet = (value: LightFields[keyof LightFields]) =>
    Number(`${value}`.replace(/,/g, "")) !== 0;
  const entries = Object.entries(segment).filter(([, value]) => value !== false && isSet(value));
  return { ...rest, segment: Object.fromEntries(entries) };
}

/** Gives, for each step, the simulated node's state after it and what it sent in slots. */
async function play(steps: { request: Request; waitMs: number }[], bootColor: Rgb | undefined) {
  const clock = new FakeClock();
  const sent: { at: number; hex: string }[] = [];
  const spec = { mac: NODE.toUpperCase(), extended: true, bootColor, batteryMv: 11_900 };
  const node = new SimulatedNode(
    { ...spec, signalAtNode: { rssi: 0, snr: 0 } },
    { clock, random: seededRandom(1), conditions: STOCK_CONDITIONS },
    () => ({
      isRadio: true,
      start() {},
      stop() {},
      send() {},
      sendInSlot: (frame) =>
        sent.push({ at: clock.now(), hex: toHex(encodeRadioFrame(frame)).toLowerCase() }),
    }),
  );
  const played = [];
  for (const { request, waitMs } of steps) {
    const from = clock.now();
    node.receive({ sender: MASTER, request });
    const changes: unknown[] = [];
    const stopCounting = node.lightChanged.on((change) => changes.push(change));
    // A radio hears nothing while it transmits, so a reply must be out before the next packet.
    await clock.advance(request.op === "SET_GROUP" ? 400 : waitMs);
    const reply = sent.at(-1);
    const endsAt = reply ? reply.at + Math.ceil(frameAirtimeMs(reply.hex.length / 2)) : 0;
    await clock.advance(Math.max(endsAt - clock.now(), 0));
    stopCounting();
    played.push({
      request,
      waitMs: clock.now() - from,
      lights: comparable(asShown(node.lights)),
      replies: sent.splice(0).map(({ at, hex }) => ({ afterMs: at - from, hex })),
      changedByItself: changes.length > 0,
    });
  }
  return played;
}

nodeTest(
  "The C++ node and the simulated one agree on random use of the extension",
  async (bench) => {
    const bootColor = (await bench.show(NODE)).lights.segment.color1;
    const sequence = fc.array(step, { minLength: 60, maxLength: 60 });
    const seen = { statuses: 0, digests: 0, twice: 0, changesByItself: 0 };
    for (const steps of await fc.sample(sequence, { seed: 20, numRuns: 60 })) {
      const expected = await play([{ request: setGroup(3), waitMs: 0 }, ...steps], bootColor);
      await bench.do(`on ${NODE}`);
      const answers = await bench.execute(
        expected.flatMap(({ request, waitMs }) => [hear(request), `run ${waitMs}`, `show ${NODE}`]),
      );
      expected.forEach((wanted, index) => {
        const [heard, ran, shown] = answers.slice(3 * index);
        const replies = ran!.air.filter(({ hex }) => hex.slice(12, 14) !== "fe")
          .map(({ at, hex }) => ({ afterMs: at - heard!.now, hex }));
        const lights = comparable(withoutNulls<DeviceState>(shown!.result).lights);
        assert.deepEqual({ ...wanted, lights, replies }, wanted);
        for (const { hex } of replies) seen[hex.slice(12, 14) === "8f" ? "digests" : "statuses"]++;
        seen.twice += Number(replies.length > 1);
        seen.changesByItself += Number(wanted.changedByItself);
      });
    }
    for (const [corner, count] of Object.entries(seen)) {
      assert.ok(
        count >= (corner === "twice" ? 10 : 50),
        `${count} ${corner}`,
      );
    }
  },
);

nodeTest(
  "A node marks its answer only when it is asked whether it has the extension",
  async (bench) => {
    for (const op of ["STATUS", "DEVICES"] as const) {
      const request = { op, receiver: ADDRESS, groupId: 3 };
      const [plain] = await bench.ask(request);
      const [marked] = await bench.ask({ ...request, asksExtension: true });
      assert.deepEqual(withoutMark(plain!), { reply: plain, isMarked: false });
      assert.deepEqual(withoutMark(marked!), { reply: plain, isMarked: true });
    }
  },
);

nodeTest(
  "A timed command counts from the packet's end, though the loop reads it later",
  async (bench) => {
    const notice = hear(envelope({ kind: "at", ms: 200, controls: [green] }));
    assert.notEqual((await bench.show(NODE, `${notice} 0 0 13`, "run 186")).lights.brightness, 255);
    assert.deepEqual((await bench.show(NODE, "run 1")).lights.segment.color1, GREEN.color1);
  },
);

nodeTest("A blocked loop makes no timed command early, or very late", async (bench) => {
  const notice = hear(envelope({ kind: "at", ms: 200, controls: [green] }));
  const isGreen = async (...commands: string[]) =>
    (await bench.show(NODE, ...commands)).lights.brightness === 255;
  // The age is that of the notice before, which this one has overwritten in the radio.
  assert.equal(await isGreen(`${notice} 0 0 66`, "run 500"), false);
  assert.equal(await isGreen(notice, "stall 450", "run 10"), false);
  assert.equal(await isGreen(notice, "stall 449"), true);
});

nodeTest("Only its own master can tell a node to act later", async (bench) => {
  const notice = hear(envelope({ kind: "at", ms: 50, controls: [green] }), "999999");
  assert.notEqual((await bench.show(NODE, notice, "run 100")).lights.brightness, 255);
});

nodeTest(
  "A node that is late for its slot leaves it empty, unless the guard is wide",
  async (bench) => {
    const replies = async (guardMs: number) =>
      (await bench.do(`${hear(call(guardMs))} 0 0 26`, "run 200")).replies;
    assert.deepEqual(await replies(6), []);
    const [reply] = await replies(15);
    assert.ok(reply?.op === "STATUS_REPLY" && reply.configByte & EXTENSION_MARK);
  },
);

nodeTest("A node that has rebooted answers no call until it is paired", async (bench) => {
  await bench.ask({ op: "CONFIG", receiver: ADDRESS, option: 3, data: [1, 0, 0, 0] });
  assert.deepEqual((await bench.do(`on ${NODE}`, hear(call(6)), "run 200")).replies, []);
  await bench.ask(setGroup(3));
  assert.equal((await bench.ask(call(6))).length, 1);
});

nodeTest("No damaged packet of the extension crashes a node", async (bench) => {
  const random = seededRandom(3);
  const below = (limit: number) => Math.floor(random() * limit);
  const frames = (await fc.sample(message, { seed: 4, numRuns: 3000 })).map((sample) => {
    const bytes = [...encodeRadioFrame({ sender: MASTER, request: envelope(sample) }), below(256)];
    bytes[7 + below(bytes.length - 7)] = below(256);
    return [`hear ${toHex(bytes.slice(0, bytes.length - below(3)))}`, `run ${below(30)}`];
  });
  await bench.execute(frames.flat());
  await bench.do("run 20000");
  assert.equal((await bench.ask(call(6))).length, 1);
});

const hold = (waitMs: number, request: Request): GatewayCommand => ({
  op: "GW_HOLD",
  waitMs,
  request,
});
const LONG = { op: "STREAM", receiver: ADDRESS, payload: new Uint8Array(40) } as const;
/** Each frame with the time before it. */
const HOLDS: Record<string, [waitMs: number, Request | GatewayCommand][]> = {
  "says that it can hold a packet": [[0, { op: "GW_GET_FEATURES" }]],
  "sends a held packet at its time, and others meanwhile": [[0, hold(200, green)], [
    20,
    control(0),
  ]],
  "drops a held packet when told": [[0, hold(200, green)], [199, { op: "GW_DROP_HELD" }]],
  "holds only the latest packet": [[0, hold(100, green)], [10, hold(200, control(LIT))]],
  "says how long a held packet had to wait": [[0, hold(50, green)], [30, control(0)]],
  "gives up a held packet that is kept waiting": [[0, hold(50, green)], [30, LONG]],
  "refuses other packets while the held one is on air": [[0, hold(50, trigger(9))], [60, green]],
};

for (const [title, frames] of Object.entries(HOLDS)) {
  gatewayTest(`The gateway ${title}, as the simulated one does`, async (bench) => {
    const clock = new FakeClock();
    const track = new SimulatedTrack({ clock });
    const link = track.addGateway({ extended: true, overheadMs: 0 }).port.open();
    const [told, aired] = [[] as string[], [] as { at: number; type: number | undefined }[]];
    link.received.on((bytes) => told.push(toHex(bytes).toLowerCase()));
    track.airPackets.on(({ startedAt: at, bytes }) => aired.push({ at, type: bytes[6] }));
    for (const [waitMs, frame] of frames) {
      await clock.advance(waitMs);
      link.write(encodeHostFrame(frame));
    }
    await clock.advance(600);
    await track.close();

    const [{ now } = { now: 0 }] = await bench.execute(["run 0"]);
    const native = await bench.do(
      ...frames.flatMap(([waitMs, frame]) => [`run ${waitMs}`, usb(frame)]),
      "run 600",
    );
    // The native air moves in whole milliseconds, so a wait for another packet may differ by one.
    const outcomes = (events: string[]) =>
      events.filter((hex) => !hex.startsWith("0002f1")).map((hex) =>
        hex.replace(/^(0003fb01)1[56]/, "$1")
      );
    assert.deepEqual(outcomes(native.usb), outcomes(told));
    assert.deepEqual(native.air.map((hex) => fromHex(hex)[6]), aired.map(({ type }) => type));
    native.sent.forEach(({ at }, index) =>
      assert.ok(Math.abs(at - now - aired[index]!.at) <= index)
    );
  });
}
