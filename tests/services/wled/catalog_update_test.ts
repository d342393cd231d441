import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import shipped from "../../../data/wled_catalog.json" with { type: "json" };
import { checkLists, formatCatalog, updateCatalog } from "../../../services/wled/catalog_update.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

function listsOf16() {
  const { effects, palettes } = shipped.versions["16"];
  const byId = Array.from({ length: 220 }, (_, id) => effects.find((effect) => effect.id === id));
  return {
    eff: byId.map((effect) => effect?.name ?? "RSVD"),
    fxdata: byId.map((effect) => effect?.metadata ?? ""),
    pal: palettes.map(({ name }) => name),
  };
}

Deno.test("Regenerating from the same release gives the shipped file, byte for byte", () => {
  const { file, review } = updateCatalog(shipped, "16.0.1", checkLists(listsOf16()));
  assert.equal(formatCatalog(file), Deno.readTextFileSync(join(ROOT, "data/wled_catalog.json")));
  assert.deepEqual(review, []);
});

Deno.test("Marks follow effects by name, and whatever changed is listed for a fresh look", () => {
  const lists = listsOf16();
  lists.fxdata[2] = "!,Depth;!,!;!;01";
  [lists.eff[142], lists.fxdata[142], lists.eff[3]] = ["Wipe", lists.fxdata[3]!, "Comet"];
  lists.eff[6] = "RSVD";
  const { file, review } = updateCatalog(shipped, "17.0.0", lists);
  assert.deepEqual(review, [
    "2 Breathe: its controls changed, still marked exact",
    "3 Comet: new, not marked",
    "142 Wipe: moved from id 3, still marked exact",
    "6 Sweep: gone, was exact",
  ]);
  const syncOf = (id: number) => file.versions["17"]!.effects.find((e) => e.id === id)!.sync;
  assert.deepEqual([syncOf(3), syncOf(142)], [undefined, "exact"]);
  assert.deepEqual(file.versions["16"], shipped.versions["16"]);
});

Deno.test("Lists of an unexpected shape stop the update with the reason", () => {
  const lists = listsOf16();
  assert.throws(() => checkLists({ ...lists, eff: { error: 3 } }), /eff is not a list/);
  assert.throws(() => checkLists({ ...lists, fxdata: ["", ""] }), /220 entries but fxdata has 2/);
  assert.throws(() => checkLists({ ...lists, eff: lists.eff.with(1, "Blink@!") }), /effect 1/);
  assert.throws(() => checkLists({ ...lists, pal: lists.eff }), /pal starts with "Solid"/);
  assert.throws(() => updateCatalog(shipped, "undefined", lists), /not a WLED version/);
});

Deno.test("The task reads a live device or saved answers, and keeps the file if it stops", async () => {
  const folder = await Deno.makeTempDir();
  const catalog = join(folder, "catalog.json");
  await Deno.writeTextFile(catalog, formatCatalog(shipped));
  const answers: Record<string, unknown> = { ...listsOf16(), info: { ver: "17.1.0" } };
  await using device = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => Response.json(answers[url.split("/").at(-1)!]),
  );
  const task = (source: string) =>
    new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", "cli/update_catalog.ts", source, "--catalog", catalog],
      cwd: ROOT,
    }).output();

  assert.equal((await task(`http://127.0.0.1:${device.addr.port}/`)).code, 0);
  const written = await Deno.readTextFile(catalog);
  assert.equal(JSON.parse(written).versions["17"].release, "17.1.0");

  await Deno.writeTextFile(join(folder, "eff.json"), '["Solid","Bli');
  const { code, stderr } = await task(folder);
  assert.equal(code, 1);
  assert.match(new TextDecoder().decode(stderr), /eff.json is damaged at line 1/);
  assert.equal(await Deno.readTextFile(catalog), written);
  await Deno.remove(folder, { recursive: true });
});
