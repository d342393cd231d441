import { connect, type Socket } from "node:net";
import { urlToHttpOptions } from "node:url";

/** WLED drops a connection that stays silent for 3 s. */
const KEEP_MS = 1500;

/** A connection opened ahead of a request, so that the handshake does not make a cue late. */
export class SpareConnection {
  #held: { socket: Socket; letGo(): void } | undefined;

  constructor(private readonly baseUrl: string) {}

  /** A failure is left for the request itself to find and report. */
  open(signal?: AbortSignal): void {
    if (this.#held || signal?.aborted) return;
    const { hostname, port } = urlToHttpOptions(new URL(this.baseUrl));
    const socket = connect({ host: hostname ?? undefined, port: Number(port ?? 80) });
    const drop = (): void => void this.take()?.destroy();
    const timer = setTimeout(drop, KEEP_MS);
    signal?.addEventListener("abort", drop);
    socket.setNoDelay().on("error", () => {}).on("end", drop).on("close", drop);
    this.#held = {
      socket,
      letGo(): void {
        clearTimeout(timer);
        signal?.removeEventListener("abort", drop);
        socket.off("end", drop).off("close", drop);
      },
    };
  }

  take(): Socket | undefined {
    const held = this.#held;
    this.#held = undefined;
    held?.letGo();
    return held?.socket.destroyed ? undefined : held?.socket;
  }
}
