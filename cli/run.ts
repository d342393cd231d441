import { homedir } from "node:os";
import { errorMessage, RequestError } from "../services/base/errors.ts";
import { loadModule } from "../services/base/first_use.ts";
import { createLog } from "../services/base/log.ts";
import { aboutText } from "./about.ts";
import { type Invocation, parseArguments, UsageError } from "./arguments.ts";
// Not on first use: behind a dynamic import, Deno compiles the packages anew at every start.
import { serveCommand } from "./serve.ts";

const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

/** Runs one command line and gives its exit code. A failure is one line on standard error. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  try {
    const invocation = parseArguments(args, { env: Deno.env.toObject(), home: homedir() });
    return await dispatch(invocation) ? EXIT.ok : EXIT.failed;
  } catch (error) {
    const isUsage = error instanceof UsageError;
    const hint = isUsage ? hintOf(error.cause) ?? "See racelink --help." : hintOf(error);
    const message = errorMessage(error).replace(/\p{Cc}+/gu, " ");
    console.error(`racelink: ${hint ? `${message.replace(/\.$/, "")}. ${hint}` : message}`);
    return isUsage ? EXIT.usage : EXIT.failed;
  }
}

function hintOf(error: unknown): string | undefined {
  return error instanceof RequestError ? error.details.hint : undefined;
}

async function dispatch(invocation: Invocation): Promise<boolean> {
  if (!("settings" in invocation)) {
    console.log(aboutText(invocation.command));
    return true;
  }
  const log = createLog(invocation.settings.logLevel);
  if (invocation.command !== "serve") {
    const { runSubcommand } = await loadModule<typeof import("./subcommand.ts")>(
      import.meta.resolve("./subcommand.ts"),
    );
    return await runSubcommand(invocation, log);
  }
  await serveCommand(invocation.settings, log);
  return true;
}
