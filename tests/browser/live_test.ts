import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";
import { MAX_PRESS_AGE_MS } from "../../routes/ui/machinery/ui.ts";
import { eventually } from "../support/eventually.ts";
import { nodesInGroups } from "../support/test_host.ts";
import { browserTest } from "./support.ts";

/** A relay that can hold all traffic and deliver it later, as WiFi at the edge of its range does. */
async function unreliableLink(targetPort: () => number) {
  const sockets = new Set<Socket>();
  let held: (() => void)[] | undefined;
  const pass = (step: () => void) => held ? held.push(step) : step();
  const server = createServer((client) => {
    const upstream = connect(targetPort(), "127.0.0.1");
    for (const [from, to] of [[client, upstream], [upstream, client]] as const) {
      sockets.add(from);
      from.on("data", (data) => pass(() => to.write(data)));
      from.on("close", () => pass(() => to.end())).on("error", () => to.destroy());
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stall: () => void (held = []),
    recover() {
      for (const step of held ?? []) step();
      held = undefined;
    },
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

browserTest(
  "A stalled or restarted host shows, heals, and never gets an old press",
  async ({ rig, visit }) => {
    using link = await unreliableLink(() => Number(new URL(rig.url()).port));
    const { page, open, tolerate } = await visit({ origin: link.origin });
    tolerate(/net::ERR_|WebSocket/);
    await open("");
    const banner = page.getByText("No connection to RaceLink.");

    link.stall();
    await page.getByRole("button", { name: "red", exact: true }).tap();
    const pressHasAged = pause(MAX_PRESS_AGE_MS + 100);
    await banner.waitFor();
    await page.locator(".toast.bad", { hasText: /No answer|Not sent/ }).waitFor();
    await page.getByRole("button", { name: "Blackout" }).tap();
    await page.locator(".toast.bad", { hasText: "Not sent" }).waitFor();
    await rig.post("/scenes", { label: "Made meanwhile", actions: [] });
    await pressHasAged;
    link.recover();
    await page.getByRole("button", { name: "Made meanwhile" }).waitFor();
    await banner.waitFor({ state: "hidden" });
    assert.deepEqual(rig.host.show.activity.list(), []);

    await rig.restart();
    await rig.post("/scenes", { label: "After the restart", actions: [] });
    await page.getByRole("button", { name: "After the restart" }).waitFor();
  },
  { host: { nodes: nodesInGroups(1) } },
);

browserTest(
  "A tablet is paired by its code, follows changes without losing its place, and is revoked",
  async (
    { page, rig, host, open, check, visit },
  ) => {
    host.access.listeningOn({ hostname: "192.0.2.1", port: 5077 });
    await open("settings/access");
    await page.getByRole("img", { name: /QR code/ }).waitFor();
    const editCode = await page.locator("#pairing-code").innerText();
    await page.getByRole("radio", { name: "Run" }).check();
    await page.getByText("cannot change the saved show").waitFor();
    const code = await page.locator("#pairing-code").innerText();
    assert.notEqual(code, editCode);

    const tablet = await visit({ size: "phone", headers: { "x-forwarded-for": "192.0.2.9" } });
    await tablet.page.goto(rig.url("/racelink/"));
    await tablet.page.getByLabel("Pairing code").fill("AAAA-AAAA");
    await tablet.page.keyboard.press("Enter");
    await tablet.page.getByText("wrong or has expired").waitFor();
    await tablet.check();
    await tablet.page.getByLabel("Pairing code").fill(code.toLowerCase());
    await tablet.page.getByRole("button", { name: "Pair" }).tap();
    await tablet.page.getByRole("radio", { name: "Looks" }).tap();
    const group = tablet.page.getByLabel("Group");
    await group.selectOption({ label: "Group 2" });
    assert.equal(await tablet.page.locator(".edit-only:visible").count(), 0);

    await group.focus();
    host.fleet.groups.rename(1, "Renamed elsewhere");
    await group.getByText("Renamed elsewhere").waitFor({ state: "attached" });
    assert.equal(
      await tablet.page.evaluate("document.activeElement.selectedOptions[0].text"),
      "Group 2",
    );

    await page.getByLabel("What it is for").fill("Stream Deck");
    await page.getByRole("button", { name: "Make token" }).click();
    const token = await page.locator("#token").innerText();
    assert.equal(host.access.authenticate(token, "192.0.2.9")?.name, "Stream Deck");
    await check();
    await page.getByRole("button", { name: "Done" }).click();

    await page.getByRole("listitem").filter({ hasText: "Browser at" }).getByRole("button", {
      name: "Revoke",
    }).click();
    await page.getByRole("alertdialog").getByRole("button", { name: "Revoke" }).click();
    await tablet.page.getByRole("heading", { name: "Pair this device" }).waitFor();
    await eventually(() => host.access.grants().length === 1);
  },
  { size: "desktop", host: { nodes: nodesInGroups(2) } },
);
