// The Matter bridge's process. The host starts it, and it ends when its standard input closes, as
// that does however the host ends.
import process from "node:process";
import { createInterface } from "node:readline";
import type { BridgeReport, BridgeSetup } from "../messages.ts";

const CLOSE_LIMIT_MS = 2000;

let close: (() => Promise<void>) | undefined;

function report(message: BridgeReport): void {
  console.log(JSON.stringify(message));
}

async function end(code: number): Promise<never> {
  setTimeout(() => Deno.exit(code), CLOSE_LIMIT_MS);
  await close?.().catch(console.error);
  Deno.exit(code);
}

function fail(problem: string): Promise<never> {
  report({ problem });
  return end(1);
}

/** The library wraps a fault several times, and the innermost one says what to cure. */
function rootCause(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const inner = error instanceof AggregateError ? error.errors[0] : error.cause;
  return inner ? rootCause(inner) : error.message.split("\n")[0] ?? "";
}

async function run(setup: BridgeSetup): Promise<void> {
  // Deno cannot see this import, so it fetches the library only now that the input is watched.
  const { Bridge }: typeof import("./bridge.ts") = await import(import.meta.resolve("./bridge.ts"))
    .catch((error) =>
      fail(`matter.js could not be loaded. Its first start needs the internet. ${rootCause(error)}`)
    );
  const bridge = await Bridge.open(setup);
  close = () => bridge.close();
  await bridge.run((pairing) => report({ pairing }));
}

createInterface({ input: process.stdin })
  .once("line", (line) => run(JSON.parse(line)).catch((error) => fail(rootCause(error))))
  .once("close", () => end(0));
Deno.addSignalListener("SIGINT", () => end(0));
if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", () => end(0));
