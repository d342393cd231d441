import assert from "node:assert/strict";
import { seededRandom } from "../../services/base/random.ts";
import { dataFolder } from "../services/storage/data_folder.ts";
import { startHostProcess } from "../support/host_process.ts";

const KILLS = 50;
const FOLDERS = 2;
const WRITERS = [
  { route: "scenes", list: "scenes", field: "label", rest: { actions: [{ kind: "sync" }] } },
  { route: "rl-presets", list: "presets", field: "label", rest: { params: { mode: 2 } } },
  { route: "groups/create", list: "groups", field: "name", rest: {} },
];

async function killRepeatedly(kills: number, seed: number) {
  using folder = dataFolder();
  const random = seededRandom(seed);
  const args = ["--data-dir", folder.dir, "--gateway", folder.path("no-gateway")];
  const answered = WRITERS.map((): string[] => []);
  for (let round = 0; round <= kills; round++) {
    await using host = await startHostProcess(args);
    assert.deepEqual((await host.api("notices")).notices, []);
    for (const [index, { route, list, field }] of WRITERS.entries()) {
      const records = (await host.api(route.replace("/create", "")))[list];
      const stored = new Set(records.map((record: Record<string, string>) => record[field]));
      assert.deepEqual(answered[index]!.filter((name) => !stored.has(name)), [], `round ${round}`);
    }
    if (round === kills) break;

    // The kill follows one answer at once, while the other writers are in mid-request.
    let answersLeft = 1 + Math.floor(random() * 12);
    await Promise.all(WRITERS.map(async ({ route, field, rest }, index) => {
      for (let count = 0;; count++) {
        const name = `write ${round}-${count}`;
        const answer = await host.api(route, { [field]: name, ...rest }).catch(() => undefined);
        if (!answer) return assert.ok(answersLeft <= 0, "the host went away by itself");
        assert.equal(answer.ok, true, answer.error);
        answered[index]!.push(name);
        if (--answersLeft === 0) host.stop("SIGKILL");
      }
    }));
  }
}

Deno.test(`Nothing that was answered is lost when the host is killed ${KILLS} times`, async () => {
  await Promise.all(
    Array.from({ length: FOLDERS }, (_, seed) => killRepeatedly(KILLS / FOLDERS, seed)),
  );
});
