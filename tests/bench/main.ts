// `deno task bench` runs every measure; `deno task bench poll move` runs those.
import { MEASURES } from "./measures.ts";

const unknown = Deno.args.filter((name) => !(name in MEASURES));
if (unknown.length > 0) {
  console.error(
    `No measure ${unknown.join(", ")}. Choose from: ${Object.keys(MEASURES).join(", ")}`,
  );
  Deno.exit(2);
}
console.log("| Measure | Python host | Goal | Measured |\n| --- | --- | --- | --- |");
for (const [name, measure] of Object.entries(MEASURES)) {
  if (Deno.args.length > 0 && !Deno.args.includes(name)) continue;
  for (const row of await measure()) console.log(`| ${row.join(" | ")} |`);
}
