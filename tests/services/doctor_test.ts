import assert from "node:assert/strict";
import { type Examination, examine } from "../../services/doctor/doctor.ts";
import { portForbidden } from "../../services/radio/links/port_error.ts";
import { SimulatedTrack } from "../../services/simulator/track.ts";
import { dataFolder } from "./storage/data_folder.ts";

async function findingsOf(folder: ReturnType<typeof dataFolder>, given: Partial<Examination> = {}) {
  const { clock } = folder;
  const track = new SimulatedTrack({ clock });
  track.addGateway();
  const findings = await clock.run(examine({
    dataDir: folder.dir,
    hostname: "127.0.0.1",
    port: 0,
    gateways: [],
    user: "pi",
    ports: track,
    nmcli: () => Promise.resolve({ code: 0, stdout: "", stderr: "" }),
    clock,
    ...given,
  }));
  return Object.fromEntries(
    findings.map(({ subject, status, detail, cure }) => [subject, `${status} ${detail} ${cure}`]),
  );
}

Deno.test("The doctor finds a sound folder and gateway, and leaves the folder alone", async () => {
  using folder = dataFolder("format_1");
  const files = () => [...Deno.readDirSync(folder.dir)].map(({ name }) => name).sort();
  const before = files();
  const found = await findingsOf(folder);
  assert.match(found.Database!, /^ok sound; devices: 12, scenes: 45/);
  assert.match(found.Gateway!, /^ok .* answers on 867.7 MHz/);
  assert.match(found["Web port"]!, /^ok/);
  assert.deepEqual(files(), before);
});

Deno.test("The doctor gives a cure for each fault", async () => {
  using folder = dataFolder();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  Deno.writeTextFileSync(folder.path("racelink.db"), "damaged".repeat(100));
  const found = await findingsOf(folder, {
    port: taken.addr.port,
    ports: {
      list: () => Promise.resolve(["ttyUSB0"]),
      open: (name) => Promise.reject(portForbidden(name, "dialout")),
    },
  });
  assert.match(found.Database!, /^fail .* is damaged .*newest good snapshot/);
  assert.match(found["Web port"]!, /^fail .*already in use.*--port/);
  assert.match(found.Gateway!, /^fail No permission.*usermod -aG dialout/);
  assert.match(found.nmcli!, /^warn pi lacks.*polkit/s);
  const blocked = await findingsOf(folder, { dataDir: folder.path("racelink.db/show") });
  assert.match(blocked["Data folder"]!, /^fail .* is a file.*--data-dir/);
});

Deno.test("The doctor tries the Python host's port when USB has no gateway", async () => {
  using folder = dataFolder();
  folder.write("standalone_config.json", { options: { psi_comms_port: "ttyAMA0" } });
  const track = new SimulatedTrack({ clock: folder.clock });
  const ports = { list: () => Promise.resolve([]), open: (name: string) => track.open(name) };
  assert.match((await findingsOf(folder, { ports })).Gateway!, /^warn .*no gateway at ttyAMA0/);
  track.addGateway({ port: "ttyAMA0" });
  folder.open().close();
  assert.match((await findingsOf(folder, { ports })).Gateway!, /^ok ttyAMA0 answers/);
});
