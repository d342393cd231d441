import type { EventEmitter } from "node:events";
import { isIPv4 } from "node:net";
import { type Clock, sleep } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";

/** Gives the URLs of the WLED devices that announce themselves on the network. */
export type Browse = (signal: AbortSignal) => Promise<string[]>;

/** Multicast over WiFi is often lost, so the question is asked several times. */
const QUESTIONS = 3;
const LISTEN_MS = 800;

/** `socketOptions` go to the `multicast-dns` package. */
export function mdnsBrowser(clock: Clock, socketOptions: object = {}): Browse {
  return async (signal) => {
    const { default: { Bonjour } } = await import("bonjour-service");
    let failure: unknown;
    const bonjour = new Bonjour(socketOptions, (error: unknown) => failure = error);
    // The library leaves socket errors unhandled, which would end the host.
    const { server } = bonjour as unknown as { server: { mdns: EventEmitter } };
    server.mdns.on("error", (error) => failure = error);
    const browser = bonjour.find({ type: "wled" });
    for (let asked = 1; asked <= QUESTIONS && !signal.aborted && !failure; asked++) {
      await sleep(clock, LISTEN_MS, signal);
      if (asked < QUESTIONS) browser.update();
    }
    const urls = browser.services.flatMap(({ addresses = [], referer, port }) => {
      const address = addresses.find(isIPv4) ?? referer?.address;
      return address ? [new URL(`http://${address}:${port}`).origin] : [];
    });
    await new Promise((resolve) => bonjour.destroy(resolve));
    if (!failure) return [...new Set(urls)];
    throw new RequestError(
      "unavailable",
      `Could not search the network: ${errorMessage(failure)}`,
      {
        hint: "Add the light by its address instead.",
        cause: failure,
      },
    );
  };
}
