import { Worker } from "node:worker_threads";

/** Bytes that a datagram has at these places. */
export type Signature = readonly { readonly at: number; readonly bytes: readonly number[] }[];

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  /** Longer datagrams are cut to this. */
  readonly keepBytes: number;
  /** A datagram that fits none of these never reaches the main thread. */
  readonly only?: readonly Signature[];
  /** It also hears this IPv4 group, or broadcasts, on the networks of `host`. */
  readonly multicast?: string;
  readonly broadcast?: boolean;
}

export interface UdpListener {
  readonly address: string;
  readonly port: number;
  send(bytes: Uint8Array, to: { address: string; port: number }): void;
  close(): Promise<void>;
}

export type WorkerOrder = "close" | { bytes: Uint8Array; address: string; port: number };

export type WorkerReport =
  | { readonly kind: "listening"; readonly address: string; readonly port: number }
  | {
    readonly kind: "datagram";
    readonly bytes: Uint8Array;
    readonly sender: string;
    readonly port: number;
  }
  | { readonly kind: "error"; readonly message: string }
  | { readonly kind: "closed" };

/**
 * Receives UDP on a thread of its own. Deno allocates 64 kB for every datagram, and on the main
 * thread a flood would cause garbage collections long enough to make a cue late.
 */
export async function listenForUdp(
  options: ListenOptions,
  handlers: {
    onDatagram(bytes: Uint8Array, sender: string, port: number): void;
    onError(error: Error): void;
  },
): Promise<UdpListener> {
  const worker = new Worker(new URL("./udp_worker.ts", import.meta.url), { workerData: options });
  const listening = Promise.withResolvers<{ address: string; port: number }>();
  const closed = Promise.withResolvers<void>();
  let onError = (error: Error): void => listening.reject(error);
  worker.on("error", (error: Error) => {
    closed.resolve();
    onError(error);
  });
  worker.on("message", (report: WorkerReport) => {
    switch (report.kind) {
      case "listening":
        return listening.resolve(report);
      case "datagram":
        return handlers.onDatagram(report.bytes, report.sender, report.port);
      case "error":
        return onError(new Error(report.message));
      case "closed":
        return closed.resolve();
    }
  });
  const close = async (): Promise<void> => {
    worker.postMessage("close");
    await closed.promise;
    await worker.terminate();
  };
  try {
    const { address, port } = await listening.promise;
    onError = handlers.onError;
    return { address, port, close, send: (bytes, to) => worker.postMessage({ bytes, ...to }) };
  } catch (error) {
    await close();
    throw error;
  }
}
