import type { Access } from "./access.ts";
import { isLoopback, type Listener } from "./addresses.ts";

const OPEN_WARNING =
  "Warning: --open is set. Anyone who can reach this port can run the lights and change or delete the show.";

/** What the terminal says about access once the server listens; nothing for plain loopback. */
export async function describeAccess(access: Access, listener: Listener): Promise<string[]> {
  access.listeningOn(listener);
  const lines = access.open ? [OPEN_WARNING] : [];
  if (isLoopback(listener.hostname)) return lines;
  const origins = access.origins();
  const { code, url } = access.invitation("edit", origins[0] ?? "");
  if (origins.length === 0) {
    lines.push(
      "This computer is on no network yet. Settings, Access shows its address once it is.",
    );
  } else {
    const { renderUnicodeCompact } = await import("uqr");
    lines.push(
      ...origins.map((origin) => `On the network: ${origin}/racelink/`),
      renderUnicodeCompact(url, { border: 2 }),
      `Scan this with a tablet, or open ${url}`,
    );
  }
  return access.open ? lines : [...lines, `Pairing code: ${code}`];
}
