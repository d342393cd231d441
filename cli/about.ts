// Imports no package, so that the launcher can answer --help and --version before any is fetched.
import manifest from "../package.json" with { type: "json" };
import { helpText } from "./flags.ts";

export function aboutText(command: "help" | "version"): string {
  return command === "help" ? helpText() : `racelink ${manifest.version}`;
}

if (import.meta.main) console.log(aboutText(Deno.args[0] === "version" ? "version" : "help"));
