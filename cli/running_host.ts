// A running host holds the database, so commands reach it through its JSON API instead. It leaves
// its address in the data folder for them, and a key: on a LAN address they count as strangers.
import { join } from "node:path";
import { errorMessage, RequestError } from "../services/base/errors.ts";
import type { Log } from "../services/base/log.ts";
import { removeIfPresent, statIfPresent } from "../services/storage/files.ts";

const ADDRESS_FILE = "racelink.url";
const KEY_FILE = "racelink.key";
const PROBE_TIMEOUT_MS = 3000;
const TIMEOUT_MS = 60_000;

export { localOrigin } from "../services/access/addresses.ts";

export function publishAddress(
  dataDir: string,
  origin: string,
  log: Log,
  key?: string,
): Disposable {
  const [path, keyPath] = [join(dataDir, ADDRESS_FILE), join(dataDir, KEY_FILE)];
  try {
    removeIfPresent(keyPath);
    if (key) Deno.writeTextFileSync(keyPath, `${key}\n`, { mode: 0o600, createNew: true });
    Deno.writeTextFileSync(path, `${origin}\n`);
  } catch (error) {
    // A full disk must not keep the lights off.
    log.warn("The backup and restore commands will not find this host", error);
  }
  return { [Symbol.dispose]: () => [path, keyPath].forEach((each) => removeIfPresent(each)) };
}

function published(dataDir: string, file: string): string | undefined {
  const path = join(dataDir, file);
  return statIfPresent(path) && Deno.readTextFileSync(path).trim();
}

/** Undefined if none answers: the address is left behind when a host is killed. */
export async function findRunningHost(dataDir: string): Promise<string | undefined> {
  try {
    const origin = published(dataDir, ADDRESS_FILE);
    const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS);
    if (origin) await fetch(`${origin}/racelink/api/health`, { method: "HEAD", signal });
    return origin;
  } catch {
    return undefined;
  }
}

/** GETs `route`, or POSTs `body` to it. A refusal is thrown with the host's own words. */
export async function askRunningHost(
  dataDir: string,
  route: string,
  body?: Uint8Array<ArrayBuffer>,
): Promise<Response> {
  const key = published(dataDir, KEY_FILE);
  const response = await fetch(`${published(dataDir, ADDRESS_FILE)}/racelink/api/${route}`, {
    headers: key ? { Authorization: `Bearer ${key}` } : {},
    method: body ? "POST" : "GET",
    body,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((cause: unknown) => {
    const message = `The host that is using ${dataDir} does not answer (${errorMessage(cause)})`;
    throw new RequestError("unavailable", message, { hint: "Stop it and try again.", cause });
  });
  if (response.ok) return response;
  const refusal: { error?: string; hint?: string } = await response.json();
  throw new RequestError("failed", refusal.error ?? response.statusText, { hint: refusal.hint });
}
