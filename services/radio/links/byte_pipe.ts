import { setImmediate as nextTurn } from "node:timers/promises";

export interface Reader {
  /** Passes on what comes. Rejects when the port is lost, and resolves once it is closed. */
  listen(onBytes: (bytes: Uint8Array) => void): Promise<void>;
  close(): Promise<unknown>;
}

export interface BytePipe extends Reader {
  /** 0 when the port has no room. */
  write(bytes: Uint8Array): number | Promise<number>;
}

export const CHUNK_BYTES = 4096;
export const UNPLUGGED = "the device was unplugged";
/** A silent port gives an empty read after 100 ms. A removed one gives it at once, for ever. */
const INSTANT_READ_MS = 20;
const INSTANT_READS_WHEN_REMOVED = 20;

/** `read` gives 0 when nothing came. */
export function repeatedReader(
  read: (buffer: Uint8Array) => Promise<number>,
  release?: () => Promise<unknown>,
): Reader {
  let isClosed = false;
  return {
    async listen(onBytes) {
      const buffer = new Uint8Array(CHUNK_BYTES);
      let instantReads = 0;
      while (!isClosed) {
        const startedAt = performance.now();
        const count = await read(buffer);
        if (count) onBytes(buffer.slice(0, count));
        const wasInstant = !count && performance.now() - startedAt < INSTANT_READ_MS;
        instantReads = wasInstant ? instantReads + 1 : 0;
        if (instantReads >= INSTANT_READS_WHEN_REMOVED) throw new Error(UNPLUGGED);
        // Starting a read wakes a thread, which the frame that answers these bytes need not wait for.
        if (count) await nextTurn();
      }
    },
    async close() {
      isClosed = true;
      await release?.();
    },
  };
}
