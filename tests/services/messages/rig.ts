import type { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { eventually } from "../../support/eventually.ts";
import { play } from "../../support/lights.ts";
import type { TestHostOptions } from "../../support/test_host.ts";
import { raceRig } from "../race/support/race_rig.ts";

/** A host beside a web server and a UDP socket that note what they are told. */
export async function messageRig(options?: TestHostOptions) {
  // Fake time runs on while real answers are awaited, so the gateway's tick could meet any packet.
  const rig = await raceRig({ gateway: { autoSync: false }, ...options });
  const requests: { line: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const web = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ line: `${method} ${url}`, headers, body: await text(request).catch(String) });
    if (url === "/hang") return;
    response.writeHead(Number(url?.slice(1)) || 200, { location: "/elsewhere" }).end();
  });
  await new Promise<void>((resolve) => web.listen(0, "127.0.0.1", resolve));
  const datagrams: Buffer[] = [];
  const udp = createSocket("udp4").on("message", (datagram) => datagrams.push(datagram));
  await new Promise<void>((resolve) => udp.bind(0, "127.0.0.1", resolve));
  const dispose = rig[Symbol.asyncDispose];
  const udpAt = `127.0.0.1:${udp.address().port}`;
  // The sending thread starts between cues, which takes fake time that a waiting test does not give.
  await play(rig, [{ kind: "message", url: `udp://${udpAt}`, body: "ready" }]);
  await eventually(() => datagrams.pop());
  await rig.clock.advance(1000);
  const origin = `http://127.0.0.1:${(web.address() as AddressInfo).port}`;
  return Object.assign(rig, {
    requests,
    datagrams,
    udpAt,
    http: (path: string, rest: object = {}) => ({ kind: "message", url: origin + path, ...rest }),
    /** The error of each action, or "ok". */
    async outcomes(key: string, draft?: object): Promise<string[]> {
      const { result } = await rig.post(`/scenes/${key}/run`, draft);
      return result.actions.map(({ error }: { error?: string }) => error ?? "ok");
    },
    async [Symbol.asyncDispose]() {
      await dispose();
      udp.close();
      web.closeAllConnections();
      await new Promise((resolve) => web.close(resolve));
    },
  });
}
