import assert from "node:assert/strict";
import { decodeRadioFrame } from "../../protocol/air.ts";
import { fromHex } from "../../protocol/bytes.ts";
import { COMPILER } from "./bench.ts";
import { FLEET, ptyShow, until } from "./pty_show.ts";

Deno.test("The host finds the extension in native nodes, and uses it", COMPILER, async (t) => {
  await using show = await ptyShow(FLEET.slice(0, 3));
  const { api, post, runTask, look, untilAll } = show;
  /** What the gateway has sent since the last look: an opcode, or a kind of the extension's. */
  const sent = async () =>
    (await look()).flatMap(({ air }) => air).flatMap(({ hex }) => {
      const frame = decodeRadioFrame(fromHex(hex));
      if (!frame || !("request" in frame)) return [];
      return frame.request.op === "EXTENSION" ? frame.request.message.kind : frame.request.op;
    });
  const untilSent = (kind: string, prod?: () => Promise<unknown>) =>
    until(async () => {
      await prod?.();
      return (await sent()).some((each) => each === kind);
    });

  await t.step("It polls them in slots", async () => {
    await until(
      async () =>
        (await api("devices")).devices.every((row: { extended: boolean }) => row.extended),
    );
    await sent();
    await runTask("status");
    const kinds = await sent();
    assert.ok(kinds.includes("poll") && !kinds.includes("STATUS"), `${kinds}`);
    assert.equal((await api("task")).task.result.updated, 3);
  });

  await t.step("It tells them of a start, and flashes a lap that ends by itself", async () => {
    const isGreen = ({ lights }: { lights: { segment: { mode?: number; color1?: unknown } } }) =>
      lights.segment.mode === 0 && `${lights.segment.color1}` === "0,255,0";
    await post("race/events", { type: "staging", startInMs: 2500 });
    await untilSent("at");
    await untilAll(isGreen);
    // A lap that comes just after the green is left out.
    let lap = 0;
    await untilSent("flash", () => post("race/events", { type: "lap", seat: 0, lap: ++lap }));
    await untilAll(isGreen);
  });
});
