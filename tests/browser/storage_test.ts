import assert from "node:assert/strict";
import { fixture } from "../services/storage/data_folder.ts";
import { eventually } from "../support/eventually.ts";
import { browserTest } from "./support.ts";

browserTest("An operator reads the import report, backs up, switches shows and restores", async (
  { page, open, check, host },
) => {
  const press = (name: string) => page.getByRole("button", { name, exact: true }).last().tap();
  const confirm = () => page.locator("#confirm [data-confirm]").tap();
  const sceneCountIs = (count: number) => eventually(() => host.scenes.list().length === count);
  host.storage.importFolder(fixture("reference-data"));
  await open("settings/backup");
  await page.getByText("Imported 12 devices").waitFor();
  await check();
  await press("Details");
  await page.getByRole("dialog").getByText("--gateway /dev/ttyUSB0").waitFor();
  await press("Close");
  await press("Dismiss");
  await page.getByText("Imported 12 devices").waitFor({ state: "hidden" });

  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: "Download backup" }).tap();
  const file = await (await downloading).path();

  await press("New saved show");
  await page.getByRole("dialog").getByLabel("Name").fill("Sports hall");
  await page.getByLabel("Nothing").check();
  await press("Add saved show");
  await page.getByRole("listitem").filter({ hasText: "Sports hall" })
    .getByRole("button", { name: "Switch" }).tap();
  await confirm();
  await sceneCountIs(0);

  await page.getByLabel("Restore from a backup").setInputFiles(file);
  await press("Restore backup");
  await confirm();
  await sceneCountIs(45);
  await press("Undo");
  await sceneCountIs(0);
  assert.equal(host.storage.shows.current.name, "Sports hall");

  await page.getByLabel("Drop files here").setInputFiles(
    fixture("import/rh-plugin-owner/plugin-export.json"),
  );
  await page.getByRole("dialog").getByText("Imported 6 devices, 3 groups").waitFor();
  await check();
});
