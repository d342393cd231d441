import assert from "node:assert/strict";
import { sampleImage } from "../../../services/simulator/wled/sample_image.ts";
import { testHost } from "../../support/test_host.ts";
import { fileForm } from "../../support/update_rig.ts";

Deno.test("A press on the Updates page whose form is refused adds and deletes nothing", async () => {
  await using t = await testHost();
  const image = (await t.post("/fw/upload", fileForm("a.bin", sampleImage(), "firmware"))).file;
  const presets = (await t.post("/presets/upload", fileForm("a.json", '{"1":{"n":"Go"}}'))).file;
  const files = () => Promise.all([t.get("/fw/uploads"), t.get("/presets/list")]);
  const before = await files();
  const body = fileForm("b.bin", sampleImage({ version: "16.0.2" }));
  for (const value of ["one", "two"]) body.append("fwId", value);
  const paths = [
    "upload",
    "sample",
    `uploads/${image.id}/delete`,
    `presets/${presets.name}/delete`,
  ];
  for (const path of paths) {
    const response = await fetch(t.url(`/racelink/ui/updates/${path}`), { method: "POST", body });
    assert.equal(response.status, 400, await response.text());
    assert.deepEqual(await files(), before, path);
  }
});
