import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { ANY_GROUP } from "../../../protocol/constants.ts";
import { seededRandom } from "../../../services/base/random.ts";
import { WLED_DEVICES } from "../../../services/lights/light_records.ts";
import { BLACKOUT_POLL_MS, POLL_MS } from "../../../services/lights/wled_controller.ts";
import { WIFI_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { eventually } from "../../support/eventually.ts";
import { control, DARK, GREEN, lightsRig, RED } from "./rig.ts";

Deno.test("A light that hangs delays neither the packet nor another light", async () => {
  await using rig = lightsRig();
  const [hung, healthy] = [await rig.device(), await rig.device()];
  await rig.add(hung);
  await rig.add(healthy);
  hung.fault = "unplugged";
  for (const brightness of [10, 20, 30]) {
    assert.equal((await rig.send(control(1, { brightness }))).ok, true);
    await eventually(() => healthy.model.brightness === brightness);
  }
  await eventually(() => hung.writes.length === 1);
  assert.deepEqual([rig.clock.now(), rig.logged], [0, []]);
});

Deno.test("A light that timed out is named as missed, and catches up when it returns", async () => {
  await using rig = lightsRig({ upkeep: true, timeoutMs: 700 });
  const light = await rig.device();
  const { addr } = await rig.add(light);
  const undelivered: string[] = [];
  rig.lights.undelivered.on(({ name, reason }) => undelivered.push(`${name}: ${reason}`));
  light.fault = "unplugged";
  await rig.send(control(1, { mode: 2, color1: RED }));
  await eventually(() => rig.lights.controllerOf(addr).problem?.includes("no answer"));
  assert.partialDeepStrictEqual(await rig.send(control(1, { brightness: 9 })), { missed: [addr] });
  assert.equal("missed" in await rig.send(control(2, { brightness: 9 })), false);
  light.fault = "none";
  await rig.runUntil(() => rig.lights.controllerOf(addr).problem === null, 500);
  const { fx, col } = light.model.segments[0]!;
  assert.deepEqual([light.model.brightness, fx, col[0]], [9, 2, RED]);
  assert.deepEqual(undelivered, ["WLED: Not reached: no answer in 700 ms"]);
});

Deno.test("Changes made during a request are merged into one more, never sent beside it", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  await rig.add(light);
  const gate = Promise.withResolvers<void>();
  let requests = 0;
  light.intercept = async () => void (++requests === 1 && await gate.promise);
  await rig.send(control(1, { brightness: 1 }));
  await eventually(() => requests === 1);
  await rig.send(control(1, { color1: GREEN }));
  for (let brightness = 2; brightness <= 100; brightness++) {
    await rig.send(control(1, { brightness }));
  }
  assert.equal(requests, 1);
  gate.resolve();
  await eventually(() => light.model.brightness === 100);
  assert.deepEqual([requests, light.model.segments[0]?.col[0]], [2, GREEN]);
});

Deno.test("A 503 is retried without the light counting as lost", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  await rig.add(light);
  let refusals = 2;
  light.intercept = () => refusals-- > 0 ? Response.json({ error: 3 }, { status: 503 }) : undefined;
  await rig.send(control(1, { brightness: 42 }));
  await rig.runUntil(() => light.model.brightness === 42, 100);
  assert.deepEqual(rig.logged, []);
});

Deno.test("A restarted device gets its look back, or its darkness", async () => {
  await using rig = lightsRig({ upkeep: true });
  const light = await rig.device();
  await rig.add(light);
  await rig.send(control(1, { mode: 2, color1: GREEN }));
  await rig.send(control(1, { brightness: 60 }));
  for (const brightness of [60, 0]) {
    await rig.delivered();
    await rig.clock.advance(POLL_MS / 2);
    light.model.boot();
    await rig.runUntil(() => light.model.brightness === brightness, 500);
    assert.equal(light.model.segments[0]?.fx, 2);
    await rig.send(DARK);
  }
});

Deno.test("Under blackout a restarted device is darkened at the next quick poll", async () => {
  await using rig = lightsRig({ upkeep: true, isBlackout: () => true });
  const light = await rig.device();
  await rig.add(light);
  await rig.clock.advance(POLL_MS);
  await rig.send(DARK);
  await rig.delivered();
  light.model.boot();
  await rig.clock.advance(BLACKOUT_POLL_MS);
  await eventually(() => light.model.brightness === 0);
});

Deno.test("A drifting effect clock is set again, however often the light is polled", async () => {
  await using rig = lightsRig({ upkeep: true });
  const light = await rig.device();
  await rig.add(light);
  await rig.send(control(1, { mode: 2 }));
  await rig.delivered();
  light.model.write({ tb: 777_000 });
  for (let poll = 0; poll < 6; poll++) {
    await rig.clock.advance(POLL_MS / 5);
    await rig.delivered();
  }
  assert.ok(Math.abs(light.model.effectClockMs - rig.clock.now()) < POLL_MS);
});

Deno.test("Another device at a light's address is never written to; the light is found again", async () => {
  await using rig = lightsRig({ upkeep: true });
  const [light, stranger] = [await rig.device(), await rig.device()];
  const { addr } = await rig.add(light);
  const controller = rig.lights.controllerOf(addr);
  rig.repository.put(WLED_DEVICES, { ...controller.record, url: stranger.url });
  await rig.send(control(1, { brightness: 7 }));
  await eventually(() => controller.problem?.includes("another device"));
  rig.announced.push(stranger.url, light.url);
  await rig.runUntil(() => light.model.brightness === 7, 2000);
  assert.deepEqual([controller.record.url, stranger.writes], [light.url, []]);
});

Deno.test("A device that is lent out gets no request until it is handed back", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const { addr } = await rig.add(light);
  await rig.lights.exclusive(addr, async () => {
    assert.partialDeepStrictEqual(await rig.send(control(1, { brightness: 5 })), {
      missed: [addr],
    });
    await rig.delivered();
    assert.deepEqual(light.writes, []);
  });
  await eventually(() => light.model.brightness === 5);
});

Deno.test("Under random refusals and restarts, segments end up showing their last commands", async () => {
  await using rig = lightsRig({ upkeep: true });
  const random = seededRandom(7);
  const pick = (count: number) => Math.floor(random() * count);
  const light = await rig.device({ segments: [5, 5] });
  await rig.add(light, 1, 0);
  await rig.add(light, 2, 1);
  await rig.send(control(ANY_GROUP, { brightness: 1, mode: 0 }));
  const wanted = [{ bri: 1, fx: 0 }, { bri: 1, fx: 0 }];
  for (let step = 0; step < 60; step++) {
    light.fault = random() < 0.4 ? "busy" : "none";
    await rig.clock.advance(4000);
    if (random() < 0.1) light.model.boot();
    const [segment, value, isEffect] = [pick(2), 1 + pick(40), random() < 0.5];
    await rig.send(control(segment + 1, isEffect ? { mode: value } : { brightness: value }));
    wanted[segment]![isEffect ? "fx" : "bri"] = value;
    if (random() < 0.5) await rig.runUntil(() => true);
  }
  light.fault = "none";
  await rig.runUntil(() => {
    assert.deepEqual(light.model.segments.map(({ bri, fx }) => ({ bri, fx })), wanted);
    return light.model.brightness === 255;
  }, 1000);
});

Deno.test("A cue's connection is opened ahead of it, and one that the device closed is not used", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const clients: Socket[] = [];
  const relay = createServer((client) => {
    clients.push(client.on("error", () => {}));
    const device = connect(Number(new URL(light.url).port), "127.0.0.1").on("error", () => {});
    client.on("close", () => device.destroy()).pipe(device).pipe(client);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  using _ = { [Symbol.dispose]: () => void relay.close() };
  const address = `127.0.0.1:${(relay.address() as AddressInfo).port}`;
  await rig.lights.add({ address, segment: null, name: "", groupId: 1 });
  for (const [brightness, isClosed] of [[10, false], [20, true]] as const) {
    clients.length = 0;
    const { scheduler } = rig.radios.get(WIFI_NETWORK_ID);
    const endAt = rig.clock.now() + 1000;
    const sent = scheduler.send(control(1, { brightness }), { priority: "cue", endAt });
    await rig.clock.advance(900);
    await eventually(() => clients.length === 1);
    assert.notEqual(light.model.brightness, brightness);
    if (isClosed) await once(clients[0]!.end(), "close");
    const outcome = await rig.clock.run(sent);
    assert.deepEqual(outcome.ok && await rig.finish(outcome.missedLater!), []);
    assert.deepEqual([light.model.brightness, clients.length], [brightness, isClosed ? 2 : 1]);
  }
});
