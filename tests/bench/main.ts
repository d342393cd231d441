// `deno task bench` runs every measure; `deno task bench poll move` runs those.
// `deno task bench extension` runs only the comparison of our firmware with stock.
// `deno task bench club` plays a club day instead, and takes the options in club.ts.
// `deno task bench mixed` plays such days in pairs, with and without extended gates.
import { errorMessage } from "../../services/base/errors.ts";
import { clubOptions, clubReport } from "./club.ts";
import { pairedDays } from "./club_pairs.ts";
import { extension } from "./extension.ts";
import { MEASURES } from "./measures.ts";

function refuse(message: string): never {
  console.error(message);
  Deno.exit(2);
}

const optionsOf = (args: string[]) =>
  Promise.try(() => clubOptions(args)).catch((error) => refuse(errorMessage(error)));

async function mixed(args: string[]) {
  const options = await optionsOf(args);
  for await (const [head = [], ...rows] of pairedDays(options, options.seeds)) {
    for (const row of [head, head.map(() => "---"), ...rows]) console.log(`| ${row.join(" | ")} |`);
    console.log();
  }
}

async function club(args: string[]) {
  const options = await optionsOf(args);
  console.log("| Measure | Measured |\n| --- | --- |");
  for (const row of await clubReport(options)) console.log(`| ${row.join(" | ")} |`);
}

async function besideStock() {
  console.log("\n| Measure | Stock | Goal | Extended |\n| --- | --- | --- | --- |");
  for await (const row of extension()) console.log(`| ${row.join(" | ")} |`);
}

async function measure(names: string[]) {
  const unknown = names.filter((name) => !(name in MEASURES));
  if (unknown.length > 0) {
    const known = Object.keys(MEASURES).join(", ");
    refuse(
      `No measure ${
        unknown.join(", ")
      }. Choose club, mixed or extension by itself, or from: ${known}`,
    );
  }
  console.log("| Measure | Python host | Goal | Measured |\n| --- | --- | --- | --- |");
  for (const [name, measure] of Object.entries(MEASURES)) {
    if (names.length > 0 && !names.includes(name)) continue;
    for (const row of await measure()) console.log(`| ${row.join(" | ")} |`);
  }
}

if (Deno.args[0] === "club") await club(Deno.args.slice(1));
else if (Deno.args[0] === "mixed") await mixed(Deno.args.slice(1));
else if (Deno.args.join() === "extension") await besideStock();
else {
  await measure(Deno.args);
  if (Deno.args.length === 0) await besideStock();
}
