// The bridge's two calls to the host's public API.
import type { BridgeSetup, DeviceChange, MatterDevice } from "../messages.ts";

/** Around a start, the host keeps a reader waiting. */
const READ_LIMIT_MS = 30_000;
const COMMAND_LIMIT_MS = 5000;

export class HostApi {
  #commands: Promise<unknown> = Promise.resolve();

  constructor(private readonly setup: Pick<BridgeSetup, "origin" | "token">) {}

  async devices(): Promise<MatterDevice[]> {
    const response = await this.#call("devices", { signal: AbortSignal.timeout(READ_LIMIT_MS) });
    const { devices }: { devices: MatterDevice[] } = await response.json();
    return devices;
  }

  /** Changes arrive in the order of the calls. Rejects if the host refuses. */
  change(device: string, change: DeviceChange): Promise<void> {
    const signal = AbortSignal.timeout(COMMAND_LIMIT_MS);
    const body = JSON.stringify({ device, ...change });
    const sent = this.#commands.then(async () => {
      await (await this.#call("commands", { method: "POST", body, signal })).text();
    });
    this.#commands = Promise.allSettled([sent]);
    return sent;
  }

  async #call(route: string, init: RequestInit): Promise<Response> {
    const { origin, token } = this.setup;
    const response = await fetch(`${origin}/racelink/api/matter/${route}`, {
      ...init,
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    });
    if (response.ok) return response;
    throw new Error(`The host answered ${response.status}: ${await response.text()}`);
  }
}
