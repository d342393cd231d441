import { Buffer } from "node:buffer";
import { clearImmediate, setImmediate } from "node:timers";
import type { OscMessageOutput, OscPacketOutput } from "osc-min";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Inlet } from "./commands.ts";
import { oscCommand } from "./osc_commands.ts";
import { type OscSettings, senderFilter } from "./settings.ts";
import { listenForUdp } from "./udp_listener.ts";

export interface OscServer {
  readonly port: number;
  allow(senders: OscSettings["senders"]): void;
  close(): Promise<void>;
}

export interface OscServerOptions extends Omit<OscSettings, "enabled"> {
  /** The address to listen on. */
  readonly host: string;
  readonly inlet: Inlet;
  readonly log: Log;
}

export const MAX_DATAGRAM_BYTES = 4096;
const INBOX_LIMIT = 512;

/** Listens for OSC over UDP. A bundle's messages act in order and at once, whatever its time tag. */
export async function listenForOsc(options: OscServerOptions): Promise<OscServer> {
  const { host, port, inlet, log } = options;
  const { fromBuffer } = await import("osc-min");
  let isAllowed = senderFilter(options.senders);
  const inbox: { datagram: Buffer; sender: string }[] = [];
  let nextTurn: ReturnType<typeof setImmediate> | undefined;

  function receive(datagram: Buffer, sender: string): void {
    if (!isAllowed(sender)) return inlet.refuse(`${sender} is not among the allowed senders`);
    if (datagram.length > MAX_DATAGRAM_BYTES) {
      return inlet.refuse(`${sender} sent more than ${MAX_DATAGRAM_BYTES} bytes in one packet`);
    }
    // Junk and other devices' traffic are turned away before the costlier parsing.
    if (!datagram.includes("/racelink/")) {
      return inlet.refuse(`${sender} sent something that is not for /racelink/`);
    }
    if (inbox.push({ datagram, sender }) > INBOX_LIMIT) {
      inbox.shift();
      inlet.refuse("Packets came faster than they could be read");
    }
    nextTurn ??= setImmediate(readOne);
  }

  /** One packet for each turn of the event loop, so that a burst cannot hold up a cue. */
  function readOne(): void {
    const packet = inbox.shift();
    nextTurn = inbox.length > 0 ? setImmediate(readOne) : undefined;
    if (!packet) return;
    try {
      const messages = messagesOf(fromBuffer(packet.datagram));
      // The library leaves out the elements of a bundle that it cannot read.
      if (messages.length === 0) {
        inlet.refuse(`${packet.sender} sent a bundle with no readable message`);
      }
      for (const message of messages) inlet.take(() => oscCommand(message));
    } catch (error) {
      inlet.refuse(`${packet.sender} sent a damaged OSC packet: ${errorMessage(error)}`);
    }
  }

  const listener = await listenForUdp({ host, port, keepBytes: MAX_DATAGRAM_BYTES + 1 }, {
    onDatagram: (bytes, sender) => receive(Buffer.from(bytes), sender),
    onError: (error) => log.warn("The OSC socket failed", error),
  }).catch((cause) => {
    throw new RequestError("conflict", `Cannot take OSC on port ${port}: ${errorMessage(cause)}`, {
      field: "port",
      hint: "Another program may be using it. Choose another port.",
      cause,
    });
  });
  return {
    port: listener.port,
    allow: (senders) => void (isAllowed = senderFilter(senders)),
    async close(): Promise<void> {
      await listener.close();
      clearImmediate(nextTurn);
    },
  };
}

function messagesOf(packet: OscPacketOutput): OscMessageOutput[] {
  return packet.oscType === "bundle" ? packet.elements.flatMap(messagesOf) : [packet];
}
