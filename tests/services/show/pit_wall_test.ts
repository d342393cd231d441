import assert from "node:assert/strict";
import { cuePads, MAX_PADS, placePad } from "../../../services/show/pit_wall/cue_pads.ts";
import {
  placeDevice,
  resetLayout,
  trackLayout,
} from "../../../services/show/pit_wall/track_layout.ts";
import { Database } from "../../../services/state/database.ts";
import { DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import { Repository } from "../../../services/state/repository.ts";
import { DeviceType } from "../../../protocol/constants.ts";
import { testHost } from "../../support/test_host.ts";

function addGate(repository: Repository, groupId = 1) {
  const addr = String(repository.list(DEVICES).length).padStart(12, "0");
  repository.put(DEVICES, newDevice({ addr, type: DeviceType.NODE_WLED_REV4, groupId }));
  return addr;
}

Deno.test("The automatic layout keeps any number of gates on the map and apart", () => {
  const repository = new Repository(new Database(":memory:"));
  for (let count = 1; count <= 200; count++) {
    addGate(repository);
    const { spots } = trackLayout(repository);
    assert.equal(spots.length, count);
    assert.ok(
      spots.every(({ x, y }) => Math.min(x, y) >= 3 && Math.max(x, y) <= 97),
      `${count} gates`,
    );
    const gaps = spots.flatMap((a, index) =>
      spots.slice(0, index).map((b) => Math.hypot(a.x - b.x, a.y - b.y))
    );
    assert.ok(gaps.every((gap) => gap > (count <= 40 ? 8 : 4)), `${count} gates`);
  }
});

Deno.test("Once a gate is placed, a new one moves none of the others, until the layout is reset", () => {
  const repository = new Repository(new Database(":memory:"));
  const [first] = [addGate(repository), addGate(repository), addGate(repository)];
  placeDevice(repository, first, { x: 12, y: 34 });
  const before = trackLayout(repository).spots;
  assert.deepEqual([before[0]!.x, before[0]!.y], [12, 34]);
  addGate(repository, 0);
  assert.deepEqual(trackLayout(repository).spots.slice(1), before);
  assert.throws(() => placeDevice(repository, "FFFFFFFFFFFF", { x: 1, y: 1 }), {
    kind: "not_found",
  });
  resetLayout(repository);
  assert.notEqual(trackLayout(repository).spots[1]!.x, 12);
});

Deno.test("Pads keep their order and their absences, take in new scenes, and are bounded", async () => {
  await using t = await testHost();
  const { repository, scenes } = t.host;
  const add = (label: string) => t.post("/scenes", { label, actions: [] });
  const keys = () => cuePads(repository).map(({ key }) => key);
  for (const label of ["a", "b", "c"]) await add(label);
  placePad(repository, "c", 0);
  placePad(repository, "a", "off");
  await add("d");
  scenes.delete("b");
  assert.deepEqual(keys(), ["c", "d"]);
  for (let count = 0; count < MAX_PADS; count++) await add(`more ${count}`);
  assert.equal(keys().length, MAX_PADS);
  assert.throws(() => placePad(repository, "a", 0), { kind: "conflict" });
});
