import { delimiter, join } from "node:path";

export function findProgram(name: string): string | undefined {
  for (const folder of (Deno.env.get("PATH") ?? "").split(delimiter)) {
    try {
      if (Deno.statSync(join(folder, name)).isFile) return join(folder, name);
    } catch {
      // Not in this folder; try the next.
    }
  }
}

/** Test options that skip the test, and print how to install `program`, where it is missing. */
export function needs(program: string, debianPackage = program): { ignore: boolean } {
  const ignore = findProgram(program) === undefined;
  if (ignore) console.log(`Missing ${program}. Install it with: apt-get install ${debianPackage}`);
  return { ignore };
}
