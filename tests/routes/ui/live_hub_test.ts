import assert from "node:assert/strict";
import {
  HEARTBEAT_MS,
  LiveHub,
  SILENCE_LIMIT_MS,
  WINDOW,
} from "../../../routes/ui/machinery/live_hub.ts";
import { FakeClock } from "../../support/fake_clock.ts";

function setUp() {
  const clock = new FakeClock();
  const world = { html: { a: "a1", b: "b1" } as Record<string, string>, renders: 0, busyUntil: 0 };
  const hub = new LiveHub({
    clock,
    render: (key) => (world.renders++, world.html[key]!),
    holdOffMs: () => world.busyUntil - clock.now(),
  });
  const join = (keys: string[], { confirms = true } = {}) => {
    const client = { messages: [] as Record<string, string>[], closed: false };
    const page = hub.join({
      send(message) {
        client.messages.push(JSON.parse(message).regions);
        if (confirms) queueMicrotask(page.confirm);
      },
      close: () => client.closed = true,
    });
    page.watch(keys);
    return Object.assign(client, { page });
  };
  return { clock, world, hub, join };
}

Deno.test("A burst of changes is rendered once for twenty pages, and only what differs is sent", async () => {
  const { clock, world, hub, join } = setUp();
  const clients = Array.from({ length: 20 }, () => join(["a", "b"]));
  await clock.advance(100);
  world.renders = 0;
  world.html.a = "a2";
  for (let count = 0; count < 500; count++) hub.changed();
  assert.equal(world.renders, 0, "nothing is rendered inside the event");
  await clock.advance(60);
  assert.equal(world.renders, 2);
  for (const { messages } of clients) {
    assert.deepEqual(messages, [{ a: "a1", b: "b1" }, { a: "a2" }]);
  }
});

Deno.test("A page that joins later gets the present state of its regions", async () => {
  const { clock, world, join } = setUp();
  join(["a"]);
  await clock.advance(100);
  world.html.a = "changed with no event";
  const late = join(["a"]);
  await clock.advance(100);
  assert.deepEqual(late.messages, [{ a: "changed with no event" }]);
});

Deno.test("A slow page is sent a bounded amount, then only the latest state", async () => {
  const { clock, world, hub, join } = setUp();
  const [slow, quick] = [join(["a"], { confirms: false }), join(["a"])];
  for (let step = 0; step < 100; step++) {
    world.html.a = `a${step}`;
    hub.changed();
    await clock.advance(100);
  }
  assert.equal(slow.messages.length, WINDOW);
  assert.equal(quick.messages.filter(({ a }) => a).length, 100);
  slow.page.confirm();
  assert.deepEqual(slow.messages.slice(WINDOW), [{ a: "a99" }]);
});

Deno.test("A silent page is dropped, and with no pages nothing is rendered or timed", async () => {
  const { clock, world, hub, join } = setUp();
  const silent = join(["a"], { confirms: false });
  await clock.advance(SILENCE_LIMIT_MS + 2 * HEARTBEAT_MS);
  assert.ok(silent.closed);
  world.renders = 0;
  hub.changed();
  await clock.advance(5000);
  assert.deepEqual([hub.pageCount, world.renders, clock.pendingTimers], [0, 0, 0]);
});

Deno.test("Rendering waits for a radio deadline while the heartbeat goes on", async () => {
  const { clock, world, hub, join } = setUp();
  const client = join(["a"]);
  await clock.advance(HEARTBEAT_MS - 30);
  world.html.a = "a2";
  world.busyUntil = clock.now() + 50;
  hub.changed();
  await clock.advance(49);
  assert.deepEqual(client.messages, [{ a: "a1" }, {}]);
  await clock.advance(1);
  assert.deepEqual(client.messages.at(-1), { a: "a2" });
});
