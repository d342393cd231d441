// Fits matter.js to Deno and to a computer that may lose power or have no network.
import "./library_config.ts";
import { globSync, rmSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import {
  Crypto,
  Entropy,
  Environment,
  LogFormat,
  Logger,
  LogLevel,
  Network,
  type NetworkInterface,
  StandardCrypto,
} from "@matter/main";
import { NodeJsNetwork } from "@matter/nodejs";

/** With no other network, a controller on this computer can still find the bridge. */
class NetworkOrLoopback extends NodeJsNetwork {
  override getNetInterfaces(configuration?: NetworkInterface[]): NetworkInterface[] {
    const outward = super.getNetInterfaces(configuration);
    return outward.length > 0
      ? outward
      : Object.keys(networkInterfaces()).map((name) => ({ name }));
  }
}

export function prepareEnvironment(folder: string): void {
  const environment = Environment.default;
  // Under Deno, the library's Node crypto starts but cannot pair.
  const crypto = new StandardCrypto(globalThis.crypto);
  environment.set(Crypto, crypto);
  environment.set(Entropy, crypto);
  environment.set(Network, new NetworkOrLoopback());
  environment.vars.set("storage.path", folder);
  // Standard output carries the reports, and the levels below this one print the pairing code.
  Logger.format = LogFormat.PLAIN;
  Logger.level = LogLevel.WARN;
  Logger.destinations.default!.write = (text: string): void => console.error(text);
}

/**
 * Waits until no other bridge uses the folder. The library's own lock names a process id, which
 * after a power cut may belong to another program and would then keep the bridge out for good.
 */
export async function lockFolder(folder: string): Promise<Disposable> {
  const lock = await Deno.open(join(folder, "bridge.lock"), { create: true, write: true });
  await lock.lock(true);
  for (const path of globSync("*/matter.{lock,pid}", { cwd: folder })) rmSync(join(folder, path));
  return lock;
}

/** The interfaces that have joined a network. A container's virtual cables have no IPv4 address. */
export function joinedInterfaces(): string[] {
  return Object.entries(networkInterfaces())
    .filter(([, addresses]) => addresses?.some(({ family }) => family === "IPv4"))
    .map(([name]) => name);
}
