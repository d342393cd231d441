import { runCommandLine } from "./cli/run.ts";

Deno.exit(await runCommandLine(Deno.args));
