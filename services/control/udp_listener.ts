import { Worker } from "node:worker_threads";

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  /** Longer datagrams are cut to this. */
  readonly keepBytes: number;
}

export interface UdpListener {
  readonly port: number;
  close(): Promise<void>;
}

export type WorkerReport =
  | { readonly kind: "listening"; readonly port: number }
  | { readonly kind: "datagram"; readonly bytes: Uint8Array; readonly sender: string }
  | { readonly kind: "error"; readonly message: string }
  | { readonly kind: "closed" };

/**
 * Receives UDP on a thread of its own. Deno allocates 64 kB for every datagram, and on the main
 * thread a flood would cause garbage collections long enough to make a cue late.
 */
export async function listenForUdp(
  options: ListenOptions,
  handlers: { onDatagram(bytes: Uint8Array, sender: string): void; onError(error: Error): void },
): Promise<UdpListener> {
  const worker = new Worker(new URL("./udp_worker.ts", import.meta.url), { workerData: options });
  const listening = Promise.withResolvers<number>();
  const closed = Promise.withResolvers<void>();
  let onError = (error: Error): void => listening.reject(error);
  worker.on("error", (error: Error) => {
    closed.resolve();
    onError(error);
  });
  worker.on("message", (report: WorkerReport) => {
    switch (report.kind) {
      case "listening":
        return listening.resolve(report.port);
      case "datagram":
        return handlers.onDatagram(report.bytes, report.sender);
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
    const port = await listening.promise;
    onError = handlers.onError;
    return { port, close };
  } catch (error) {
    await close();
    throw error;
  }
}
