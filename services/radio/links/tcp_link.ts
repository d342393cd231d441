import { once } from "node:events";
import { connect } from "node:net";
import { Emitter } from "../../base/emitter.ts";
import { errorMessage, RequestError } from "../../base/errors.ts";
import type { Link } from "../link.ts";
import { PortError } from "./port_error.ts";

const CONNECT_TIMEOUT_MS = 1500;

export function isTcpPort(name: string): boolean {
  return /^tcp:\/\//i.test(name);
}

export function parseTcpPort(name: string): { host: string; port: number } {
  const url = URL.parse(name);
  if (!url?.hostname || !Number(url.port)) {
    throw new RequestError("invalid", `The gateway address ${name} needs a host and a port`, {
      field: "gateway",
      hint: "Write it like tcp://192.168.1.20:3333.",
    });
  }
  return { host: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port) };
}

/** A gateway behind a raw serial server such as ser2net. */
export async function openTcpLink(name: string): Promise<Link> {
  const socket = connect(parseTcpPort(name));
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
  } catch (cause) {
    socket.destroy();
    const isTimeout = cause instanceof Error && cause.name === "AbortError";
    throw new PortError(
      "missing",
      `Cannot reach the gateway at ${name} (${isTimeout ? "no answer" : errorMessage(cause)}). ` +
        "Check the network and that its serial server is running.",
      cause,
    );
  }
  socket.setNoDelay(true);
  let isClosed = false;
  let reason = "the other end closed the connection";
  const link: Link = {
    name,
    received: new Emitter(),
    lost: new Emitter(),
    write: (frame) => void (isClosed || socket.write(frame)),
    close() {
      isClosed = true;
      socket.destroy();
      return Promise.resolve();
    },
  };
  socket.on("data", (chunk: Uint8Array) => link.received.emit(chunk));
  socket.on("error", (error) => reason = error.message);
  socket.on("close", () => {
    if (isClosed) return;
    isClosed = true;
    link.lost.emit(reason);
  });
  return link;
}
