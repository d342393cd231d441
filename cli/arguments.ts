import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { errorMessage } from "../services/base/errors.ts";
import { toBoolean, toInteger } from "../services/base/lenient.ts";
import { LOG_LEVELS, type LogLevel } from "../services/base/log.ts";
import { timerOrigin } from "../services/race/rotorhazard/timer_address.ts";
import { parseGatewayName } from "../services/radio/links/system_ports.ts";
import { COMMANDS, environmentName, type Flag, type FlagName, FLAGS } from "./flags.ts";

export class UsageError extends Error {
  override readonly name = "UsageError";
}

export interface Settings {
  readonly hostname: string;
  readonly port: number;
  readonly dataDir: string;
  readonly gateways: readonly string[];
  readonly probeAll?: boolean;
  readonly simulate: boolean;
  readonly rotorhazard?: string;
  readonly oscPort?: number;
  readonly sacnPort?: number;
  readonly artnetPort?: number;
  readonly mqtt?: string;
  readonly upkeep: boolean;
  readonly open: boolean;
  readonly logLevel: LogLevel;
}

export type Invocation =
  | { readonly command: "help" | "version" }
  | { readonly command: "serve"; readonly settings: Settings }
  | Subcommand;

/** `isDefaultFolder`: neither a flag nor the environment chose the data folder. */
export type Subcommand =
  & { readonly settings: Settings; readonly isDefaultFolder?: boolean }
  & (
    | { readonly command: "doctor" }
    | {
      readonly command: "import" | "backup" | "restore";
      readonly path: string;
    }
  );

export interface Surroundings {
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly home: string;
}

type Given = ReadonlyMap<string, readonly string[]>;

export function parseArguments(args: readonly string[], surroundings: Surroundings): Invocation {
  const { given, words: [command, ...operands] } = tokenize(args);
  if (given.has("help") || command === "help") return { command: "help" };
  if (given.has("version")) return { command: "version" };
  const settings = readSettings(given, surroundings);
  const isDefaultFolder = !settings.simulate && !given.has("data-dir") &&
    !surroundings.env[environmentName("data-dir")]?.trim();
  switch (command) {
    case undefined:
      return { command: "serve", settings };
    case "doctor":
      if (operands.length > 0) throw new UsageError(`doctor takes no "${operands[0]}"`);
      return { command, settings, isDefaultFolder };
    case "import":
    case "backup":
    case "restore":
      if (!operands[0] || operands.length > 1) {
        throw new UsageError(`${command} takes one ${COMMANDS[command].value}`);
      }
      return { command, path: toPath(operands[0], surroundings.home), settings, isDefaultFolder };
    default:
      throw new UsageError(`unknown command "${command}"`);
  }
}

/** `parseArgs` only splits here, because its own refusals run to several lines. */
function tokenize(args: readonly string[]): { given: Given; words: string[] } {
  const flags = new Map<string, Flag>(Object.entries(FLAGS));
  const options = Object.fromEntries([...flags].map(([name, { value, short }]) => [
    name,
    { type: value ? "string" as const : "boolean" as const, ...short ? { short } : {} },
  ]));
  // `deno task` hands on the "--" that npm users put before their flags.
  const { tokens, positionals } = parseArgs({
    args: args.filter((arg) => arg !== "--"),
    options,
    strict: false,
    tokens: true,
  });
  const given = new Map<string, string[]>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const flag = flags.get(token.name);
    if (!flag) throw new UsageError(`unknown flag ${token.rawName}`);
    if (flag.value && (!token.value || token.value.startsWith("--"))) {
      throw new UsageError(`${token.rawName} needs a value: ${token.rawName} ${flag.value}`);
    }
    given.set(token.name, [...given.get(token.name) ?? [], token.value ?? "1"]);
  }
  return { given, words: positionals };
}

function readSettings(given: Given, { env, home }: Surroundings): Settings {
  const all = <Value>(name: FlagName, parse: (text: string) => Value): Value[] => {
    const fromEnvironment = env[environmentName(name)] ?? "";
    const texts = given.get(name) ??
      (name === "gateway" ? fromEnvironment.split(",") : [fromEnvironment]);
    return texts.map((text) => text.trim()).filter((text) => text !== "").map((text) => {
      try {
        return parse(text);
      } catch (error) {
        const source = given.has(name) ? `--${name}` : environmentName(name);
        throw new UsageError(`${source}: ${errorMessage(error)}`, { cause: error });
      }
    });
  };
  const last = <Value>(name: FlagName, parse: (text: string) => Value): Value | undefined =>
    all(name, parse).at(-1);

  const simulate = last("simulate", toSwitch) ?? false;
  if (simulate && given.has("gateway")) {
    throw new UsageError("--simulate brings its own gateways, so leave --gateway out");
  }
  const [sacnPort, artnetPort] = [last("sacn-port", toPort), last("artnet-port", toPort)];
  return {
    hostname: last("host", (text) => text.replace(/^\[(.*)\]$/, "$1")) ?? "127.0.0.1",
    port: last("port", toPort) ?? 5077,
    dataDir: last("data-dir", (text) => toPath(text, home)) ??
      join(home, simulate ? ".racelink-demo" : ".racelink"),
    gateways: simulate ? [] : [...new Set(all("gateway", parseGatewayName))],
    ...last("probe-all", toSwitch) && { probeAll: true },
    simulate,
    rotorhazard: last("rotorhazard", timerOrigin),
    oscPort: last("osc-port", toPort),
    ...sacnPort !== undefined && { sacnPort },
    ...artnetPort !== undefined && { artnetPort },
    mqtt: last("mqtt", toBroker),
    upkeep: !last("no-upkeep", toSwitch),
    open: last("open", toSwitch) ?? false,
    logLevel: last("log-level", toLogLevel) ?? "info",
  };
}

function refuse(text: string, expected: string): never {
  throw new Error(`"${text}" is not ${expected}`);
}

function toSwitch(text: string): boolean {
  return toBoolean(text) ?? refuse(text, "1 or 0");
}

function toPort(text: string): number {
  const port = toInteger(text) ?? -1;
  return port >= 0 && port <= 65_535 ? port : refuse(text, "a port number from 0 to 65535");
}

function toLogLevel(text: string): LogLevel {
  return LOG_LEVELS.find((level) => level === text.toLowerCase()) ??
    refuse(text, `one of ${LOG_LEVELS.join(", ")}`);
}

function toBroker(text: string): string {
  // The password is left out, as a URL parser would cut it at a `/`.
  const [, scheme = "mqtt://", credentials = "", place] = /^(\w+:\/\/)?(.*@)?(.*)$/s.exec(text) ??
    [];
  const url = URL.parse(scheme + place);
  if (url?.hostname && /^(mqtts?|wss?|tcp):$/.test(url.protocol)) {
    return scheme + credentials + place;
  }
  // The value is not repeated, as it may hold a password.
  throw new Error("give the broker as mqtt://HOST:PORT, mqtts://, ws:// or wss://");
}

/** A shell leaves the ~ in `--data-dir=~/show` alone, and so does systemd. */
function toPath(text: string, home: string): string {
  return resolve(text.replace(/^~(?=$|[\\/])/, () => home));
}
