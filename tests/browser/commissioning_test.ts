import assert from "node:assert/strict";
import { ACCEPTANCE_RECORDS } from "../../services/commissioning/records.ts";
import { browserTest } from "./support.ts";

browserTest("A builder checks the track, and any record prints on one page", async (
  { page, open, check, host },
) => {
  const pagesOn = async (format: string) =>
    new TextDecoder("latin1").decode(await page.pdf({ format })).match(/\/Type\s*\/Page\b/g)!
      .length;
  await open("settings/commissioning");
  await page.getByRole("button", { name: "Start the check" }).tap();
  for (const [index, step] of ["red", "green", "blue", "pixel", "blackout", "recovery"].entries()) {
    await page.getByText(`Step ${index + 1} of 7`).waitFor();
    if (step === "pixel") {
      await page.getByRole("button", { name: "Skips or stops short" }).first().tap();
      await page.getByRole("button", { name: "Skips or stops short", pressed: true }).waitFor();
      await check();
    }
    await page.locator(`#next-${step}`).tap();
  }
  await page.getByRole("button", { name: "Finish" }).tap();
  await page.getByLabel("Checked by").fill("<i>Track crew");
  await page.getByRole("button", { name: "Make the record" }).tap();
  await page.getByText("Checked by <i>Track crew").waitFor();
  await page.getByText("The walking pixel skips").waitFor();
  await check();
  assert.equal(await pagesOn("A4"), 1);

  const [record] = host.repository.list(ACCEPTANCE_RECORDS);
  const long = "W".repeat(256);
  for (const faultyCount of [0, 200]) {
    const lights = Array.from({ length: 200 }, (_, index) => (
      { ...record!.lights[0]!, name: long, group: long, faults: index < faultyCount ? [long] : [] }
    ));
    host.repository.put(ACCEPTANCE_RECORDS, { ...record!, show: long, notes: long, lights });
    await open(`commissioning/${record!.id}`);
    assert.deepEqual([await pagesOn("A4"), await pagesOn("Letter")], [1, 1]);
  }
});
