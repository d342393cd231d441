import { networkInterfaces } from "node:os";

export function isLoopback(hostname: string): boolean {
  return /^(localhost\.?|\[?::1\]?|(::ffff:)?127(\.\d{1,3}){3})$/i.test(hostname);
}

export function lanAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap((entries) => entries ?? [])
    .filter(({ family, internal }) => family === "IPv4" && !internal)
    .map(({ address }) => address);
}

/** The address that a program on this machine reaches the host by. */
export function localOrigin(hostname: string, port: number): string {
  const name = hostname === "0.0.0.0" ? "127.0.0.1" : hostname === "::" ? "::1" : hostname;
  return `http://${name.includes(":") ? `[${name}]` : name}:${port}`;
}

export interface Listener {
  readonly hostname: string;
  readonly port: number;
}

/** The origins at which other machines reach a listener; none if it is on loopback. */
export function lanOrigins({ hostname, port }: Listener, addresses: () => string[]): string[] {
  if (isLoopback(hostname)) return [];
  const hosts = hostname === "0.0.0.0" || hostname === "::" ? addresses() : [hostname];
  return hosts.map((host) => `http://${host.includes(":") ? `[${host}]` : host}:${port}`);
}
