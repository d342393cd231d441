import * as v from "valibot";
import { type Cancel, every } from "../../services/base/clock.ts";
import { RequestError } from "../../services/base/errors.ts";
import { LIMITS } from "../../services/base/limits.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { eventRecord, eventResponse } from "./event_stream.ts";

/** A page takes twice this much silence for a lost connection. It also keeps its WiFi awake. */
const BEAT_MS = 1000;
const MAX_BACKLOG = 64;

export function raceToneEndpoints({ race, clock }: Host): Endpoint[] {
  let streams = 0;
  const open = (): ReadableStream<Uint8Array> => {
    if (streams >= LIMITS.liveClients) {
      throw new RequestError("too_many", `${streams} pages play the tones`, {
        hint: "Close some.",
      });
    }
    let subscriptions: Cancel[] = [];
    const end = (): void => {
      if (subscriptions.length > 0) streams--;
      for (const cancel of subscriptions.splice(0)) cancel();
    };
    return new ReadableStream<Uint8Array>({
      start(client): void {
        const send = (event: string, data: object): void => {
          client.enqueue(new TextEncoder().encode(eventRecord(event, data)));
          if ((client.desiredSize ?? 0) > 0) return;
          client.close();
          end();
        };
        streams++;
        subscriptions = [
          race.tones.coming.on((tone) => send("tone", tone)),
          every(clock, BEAT_MS, () => send("beat", {})),
        ];
        send("beat", {});
      },
      cancel: end,
    }, { highWaterMark: MAX_BACKLOG });
  };
  return [
    endpoint({
      method: "GET",
      path: "/race/tones",
      summary: "Server-sent events: each tone of a manual race, half a second ahead",
      role: "run",
      answer: "text/event-stream",
      handle: ({ context }) => eventResponse(context.req.raw, open),
    }),
    endpoint({
      method: "GET",
      path: "/race/clock",
      summary: "The clock on which tones are announced, in ms",
      answer: { now: v.number() },
      handle: () => ({ now: clock.now() }),
    }),
  ];
}
