import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import BonjourService from "bonjour-service";
import { mdnsBrowser } from "../../../services/lights/mdns.ts";
import { eventually } from "../../support/eventually.ts";
import { FakeClock } from "../../support/fake_clock.ts";

async function loopbackSocket() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return socket;
}

/** Points one end of the exchange at the other, so that nothing is multicast. */
const towards = (socket: unknown, port: number) => (
  { socket, port, ip: "127.0.0.1", multicast: false, bind: false }
);

Deno.test("The search asks for WLED's service and gives each answer's IPv4 URL", async () => {
  const clock = new FakeClock();
  const [ours, theirs] = [await loopbackSocket(), await loopbackSocket()];
  const responder = new BonjourService.Bonjour(towards(theirs, ours.address().port));
  responder.publish({ name: "Tent", type: "wled", port: 8080, probe: false });
  let [questions, answers] = [0, 0];
  theirs.on("message", (packet) => questions += Number(packet.includes("_wled")));
  const found = mdnsBrowser(clock, towards(ours, theirs.address().port))(AbortSignal.any([]));
  ours.on("message", () => answers++);
  await eventually(() => questions > 0 && answers > 1);
  await clock.advance(5000);
  const urls = await found;
  await new Promise((resolve) => responder.unpublishAll(() => responder.destroy(resolve)));
  assert.equal(urls.length, 1);
  assert.match(urls[0]!, /^http:\/\/[\d.]+:8080$/);
});

Deno.test("A search whose socket fails says so instead of ending the host", async () => {
  const clock = new FakeClock();
  const socket = await loopbackSocket();
  const found = mdnsBrowser(clock, towards(socket, socket.address().port))(AbortSignal.any([]));
  const refused = assert.rejects(found, /Could not search the network: taken/);
  await eventually(() => clock.pendingTimers > 0);
  socket.emit("error", Object.assign(new Error("taken"), { code: "EADDRINUSE" }));
  await clock.advance(5000);
  await refused;
});
