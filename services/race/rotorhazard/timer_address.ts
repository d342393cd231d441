import * as v from "valibot";
import type { Clock } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import { TimerSession } from "./session.ts";

const DEFAULT_PORT = 5000;
const STATUS_TIMEOUT_MS = 2000;
const SYNC_TIMEOUT_MS = 5000;

const Status = v.object({
  status: v.object({
    server_info: v.object({ release_version: v.pipe(v.string(), v.maxLength(40)) }),
    state: v.object({ num_nodes: v.number() }),
  }),
});

export interface TimerReport {
  url: string;
  /** Null when the timer's status page gave nothing; following does not need it. */
  version: string | null;
  seats: number | null;
  clockErrorMs: number;
}

/** Takes an address as people type or paste it: "timer.local", "10.0.0.5:5000/run". */
export function timerOrigin(address: string): string {
  const text = address.trim().replace(/^ws(s?):\/\//i, "http$1://");
  const hasScheme = text.includes("://");
  const url = URL.parse(hasScheme ? text : `http://${text}`);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new RequestError("invalid", `"${address.slice(0, 80)}" is not a timer's address`, {
      field: "url",
      hint: "Use the address of RotorHazard's own page, such as http://192.168.1.20:5000.",
    });
  }
  if (!hasScheme && !/^[^/]*:\d+(\/|$)/.test(text)) url.port = String(DEFAULT_PORT);
  return url.origin;
}

async function readStatus(url: string): Promise<v.InferOutput<typeof Status> | undefined> {
  try {
    const signal = AbortSignal.timeout(STATUS_TIMEOUT_MS);
    const body = await (await fetch(`${url}/api/status`, { signal, redirect: "error" })).json();
    return v.is(Status, body) ? body : undefined;
  } catch {
    // Only the version and the seat count come from here; the socket decides the test.
    return undefined;
  }
}

function syncOnce(url: string, clock: Clock): Promise<number> {
  return new Promise((resolve, reject) => {
    const finish = (settle: () => void): void => {
      cancelTimeout();
      // Not inside the session's own callback, which goes on to set its timers.
      queueMicrotask(() => session.close());
      settle();
    };
    const fail = (reason: string): void =>
      finish(() =>
        reject(
          new RequestError("unavailable", `No RotorHazard timer at ${url}: ${reason}`, {
            field: "url",
            hint: "Open that address in a browser on this network. The usual port is 5000.",
          }),
        )
      );
    const cancelTimeout = clock.after(SYNC_TIMEOUT_MS, () => fail("it does not tell its time"));
    const session = new TimerSession(url, clock, {
      synced: ({ roundTripMs }) => finish(() => resolve(roundTripMs / 2)),
      closed: fail,
      update: () => {},
      malformed: () => {},
    });
  });
}

/** The connection test: opens a second connection, reads the clock once, and leaves. */
export async function testTimer(address: string, clock: Clock): Promise<TimerReport> {
  const url = timerOrigin(address);
  const clockErrorMs = await syncOnce(url, clock);
  const status = (await readStatus(url))?.status;
  return {
    url,
    version: status?.server_info.release_version ?? null,
    seats: status?.state.num_nodes ?? null,
    clockErrorMs,
  };
}
