// RACELINK_FUZZ_SEED and RACELINK_FUZZ_ROUNDS widen the search.
import assert from "node:assert/strict";
import { tmpdir } from "node:os";
import { API_ROOT, openApiPath } from "../../routes/api/openapi.ts";
import { type Random, seededRandom } from "../../services/base/random.ts";
import { sampleImage } from "../../services/simulator/wled/sample_image.ts";
import { collectPresses, filledIn, type Press, pressesIn } from "./hostile/form_examples.ts";
import { jsonExample } from "./hostile/json_examples.ts";
import {
  BROKEN_BODIES,
  damage,
  type Json,
  mutate,
  PATH_PARTS,
  pick,
  TEXTS,
} from "./hostile/mutations.ts";
import { type Attempt, Probe } from "./hostile/probe.ts";
import { furnishedWorld, PRESETS_FILE, type World } from "./hostile/world.ts";

const SEED = Number(Deno.env.get("RACELINK_FUZZ_SEED") ?? 1);
const ROUNDS = Number(Deno.env.get("RACELINK_FUZZ_ROUNDS") ?? 8);
const QUERY_NAMES = ["limit", "sort", "role", "origin", "code", "position", "leave", "macs"];
/** A slip can neither leave the machine nor start a program. */
const CONFINED = {
  permissions: { net: ["127.0.0.1"], write: [tmpdir()], read: true, env: true, sys: true },
};

type Route = Pick<Attempt, "method" | "route">;
type Input = Partial<Attempt>;
/** Makes a route's input: valid, or else spoilt. */
type Inputs = (isSpoilt: boolean) => Input;

function routesOf({ t }: World, isApi: boolean): Route[] {
  const routes = t.app.routes
    .filter(({ method, path }) => method !== "ALL" && path.startsWith(API_ROOT) === isApi)
    .map(({ method, path }) => [`${method} ${path}`, { method, route: path }] as const);
  return [...new Map(routes).values()];
}

async function uploadInputs(world: World, route: string, random: Random) {
  const download = async (path: string) => await (await world.send(path)).text();
  const files: [RegExp, () => Promise<string> | string | Uint8Array][] = [
    [/(api|ui)\/restore$/, () => download(`${API_ROOT}/backup`)],
    [/ui\/scenes\/import$/, () => download(`${API_ROOT}/scenes/${world.scene}/export`)],
    [/\.csv$/, () => download("/racelink/devices.csv")],
    [/presets\/upload$/, () => PRESETS_FILE],
    [/picture$/, () => Deno.readFileSync(new URL("../fixtures/field.jpg", import.meta.url))],
    [/upload$/, () => sampleImage()],
  ];
  const file = await files.find(([pattern]) => pattern.test(route))?.[1]();
  return file && ((isSpoilt: boolean): Input => {
    const body = new FormData();
    const [content, name] = isSpoilt && random() < 0.3
      ? [file, pick(random, TEXTS)]
      : [isSpoilt ? damage(random, file) : file, "file"];
    body.set("file", new File([content as BlobPart], name));
    return { body };
  });
}

async function assail(world: World, probe: Probe, target: Route, inputs: Inputs, random: Random) {
  const attempt = (input: Input) =>
    probe.try({ ...target, path: world.path(target.route), ...input });
  const valid = inputs(false);
  const answer = await attempt(valid);
  const hasFields = String(valid.body ?? "") !== "";
  for (let round = 0; round < ROUNDS; round++) {
    if (hasFields) await attempt(inputs(true));
    if (round % 2 === 0 && target.route.includes(":")) {
      const path = world.path(target.route, (id) => random() < 0.8 ? pick(random, PATH_PARTS) : id);
      await attempt({ ...inputs(false), path });
    }
    if (round % 4 === 0 && hasFields) await attempt(pick(random, BROKEN_BODIES));
    if (round % 8 === 0 && round < 64) {
      const query = QUERY_NAMES.map((name) => `${name}=${pick(random, PATH_PARTS)}`).join("&");
      const path = `${world.path(target.route)}?${query}`;
      await attempt({ ...pick(random, BROKEN_BODIES), path });
    }
  }
  return answer;
}

/** Runs `assailAll`, then checks what must hold for the whole run. */
async function survive(isApi: boolean, assailAll: (world: World, probe: Probe) => Promise<void>) {
  const folder = Deno.makeTempDirSync({ prefix: "racelink-" });
  try {
    await using world = await furnishedWorld(folder);
    const probe = new Probe(world);
    await assailAll(world, probe);
    const faults = [...probe.faults].map(([fault, example]) => `${fault}\n    ${example}`);
    assert.equal(faults.length, 0, `Seed ${SEED}:\n${faults.join("\n")}`);
    // The data folder is a/data, so that "../.." still ends up where it is seen.
    const namesIn = (path: string) => [...Deno.readDirSync(path)].map(({ name }) => name);
    assert.deepEqual([namesIn(folder), namesIn(`${folder}/a`)], [["a"], ["data"]]);
    const names = routesOf(world, isApi).map(({ method, route }) => `${method} ${route}`);
    const neverAccepted = names.filter((name) => !probe.accepted.has(name));
    assert.ok(
      neverAccepted.length < names.length / 8,
      `The examples are too poor to get past validation:\n${neverAccepted.join("\n")}`,
    );
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

Deno.test("Every JSON route refuses bad input clearly and changes nothing", CONFINED, () => {
  const random = seededRandom(SEED);
  return survive(true, async (world, probe) => {
    const { paths } = await world.t.get("/openapi.json");
    const exported = await world.t.get(`/scenes/${world.scene}/export`);
    for (const target of routesOf(world, true)) {
      const { method, route } = target;
      const operation = paths[openApiPath(route.slice(API_ROOT.length))][method.toLowerCase()];
      const schema = operation.requestBody?.content["application/json"]?.schema;
      const json: Inputs = (isSpoilt) => {
        if (!schema) return {};
        const body = route.endsWith("/scenes/import")
          ? exported
          : jsonExample(world, route, schema, random);
        return { body: JSON.stringify(isSpoilt ? mutate(random, body) : body) };
      };
      await assail(world, probe, target, await uploadInputs(world, route, random) || json, random);
    }
  });
});

function encodeForm(fields: Record<string, Json>): URLSearchParams | FormData {
  const entries = Object.entries(fields)
    .flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));
  if (!entries.some(([, value]) => value instanceof File)) return new URLSearchParams(entries);
  const form = new FormData();
  for (const [name, value] of entries) form.append(name, value);
  return form;
}

Deno.test("Every page and press refuses bad input clearly and changes nothing", CONFINED, () => {
  const random = seededRandom(SEED);
  const oddFields = [...TEXTS, ...Array(8).fill(new File(["x"], "field.txt"))];
  return survive(false, async (world, probe) => {
    const routes = routesOf(world, false);
    const pages = routes.filter(({ method }) => method === "GET");
    const presses: Press[] = await collectPresses(
      world,
      pages.map(({ route }) => world.path(route)),
    );
    for (const target of routes) {
      const { method, route } = target;
      const pattern = new RegExp(`^${route.replace(/:\w+(\{[^}]*\})?/g, "[^/?]+")}(\\?|$)`);
      const seen = presses.filter(({ url }) => method === "POST" && pattern.test(url));
      const form: Inputs = (isSpoilt) => {
        if (seen.length === 0) return {};
        const { url, fields } = pick(random, seen);
        const valid = filledIn(world, route, fields);
        const body = encodeForm(isSpoilt ? mutate(random, valid, oddFields) : valid);
        return { path: url, body };
      };
      const upload = method === "POST" && await uploadInputs(world, route, random);
      presses.push(...pressesIn(await assail(world, probe, target, upload || form, random)));
    }
  });
});
