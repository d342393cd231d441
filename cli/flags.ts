import { LOG_LEVELS } from "../services/base/log.ts";

export interface Flag {
  /** What the value is called in the help. A flag without one is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly help: string;
}

export const FLAGS = {
  "host": { value: "ADDRESS", help: "Listen here (127.0.0.1); 0.0.0.0 lets tablets pair" },
  "port": { value: "N", help: "Web port (5077)" },
  "data-dir": { value: "DIR", help: "Data folder (~/.racelink; simulated: ~/.racelink-demo)" },
  "gateway": { value: "PORT", help: "Serial path or tcp://HOST:PORT; repeatable (search USB)" },
  "probe-all": { help: "Search every free USB serial port, whatever its USB id" },
  "simulate": { help: "Run on a simulated track, with no hardware" },
  "rotorhazard": { value: "URL", help: "Follow this RotorHazard race timer" },
  "osc-port": { value: "N", help: "Take OSC commands on this UDP port" },
  "sacn-port": { value: "N", help: "Take DMX by sACN on this UDP port; desks use 5568" },
  "artnet-port": { value: "N", help: "Take DMX by Art-Net on this UDP port; desks use 6454" },
  "mqtt": { value: "URL", help: "Connect to this MQTT broker" },
  "no-upkeep": { help: "No background polls, clock ticks or restoring of looks" },
  "open": { help: "Let anyone on the network in, without pairing" },
  "log-level": { value: "LEVEL", help: `${LOG_LEVELS.join(", ")} (info)` },
  "help": { short: "h", help: "Show this text" },
  "version": { short: "v", help: "Show the version" },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

export const COMMANDS = {
  import: {
    value: "DIR",
    help: "Take over a folder, or a file, of the Python host or RotorHazard",
  },
  backup: { value: "FILE", help: "Save the current saved show as one file" },
  restore: { value: "FILE", help: "Replace the current saved show with a backup" },
  doctor: { help: "Check this machine, and say how to cure each fault" },
} as const satisfies Record<string, Flag>;

export function environmentName(flag: FlagName): string {
  return `RACELINK_${flag.toUpperCase().replaceAll("-", "_")}`;
}

export function helpText(): string {
  const rows = (entries: Record<string, Flag>, prefix: string): string =>
    Object.entries(entries).map(([name, { value, short, help }]) => {
      const usage = `${short ? `-${short}, ` : ""}${prefix}${name} ${value ?? ""}`;
      return `  ${usage.padEnd(20)}${help}`;
    }).join("\n");
  return `RaceLink runs the LED gates and start blocks of a drone race.

Usage: racelink [command] [flags]

With no command it starts the host, at http://127.0.0.1:5077/racelink/.

Commands:
${rows(COMMANDS, "")}

Flags, with their defaults in brackets:
${rows(FLAGS, "--")}

Each setting can also come from the environment: --data-dir is RACELINK_DATA_DIR,
--simulate is RACELINK_SIMULATE=1, and RACELINK_GATEWAY takes a list with commas.
A flag wins over the environment.`;
}
