export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = typeof LOG_LEVELS[number];

export type Log = Readonly<Record<LogLevel, (message: string, cause?: unknown) => void>>;

export function createLog(threshold: LogLevel, write: (line: string) => void = console.error): Log {
  const at = (level: LogLevel) => (message: string, cause?: unknown): void => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold)) return;
    const time = new Date().toTimeString().slice(0, 8);
    // Names in a message come from users, and must not forge a line or drive the terminal.
    const text = message.replace(/\p{Cc}/gu, " ");
    write(`${time} ${level.toUpperCase().padEnd(5)} ${text}${describe(cause, level)}`);
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

function describe(cause: unknown, level: LogLevel): string {
  if (cause === undefined) return "";
  if (!(cause instanceof Error)) return `: ${cause}`;
  return `: ${level === "error" ? cause.stack ?? cause.message : cause.message}`;
}
