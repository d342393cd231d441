import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createLog } from "../../../services/base/log.ts";
import { openStorage, type StorageOptions } from "../../../services/storage/storage.ts";
import { FakeClock } from "../../support/fake_clock.ts";

export const fixture = (name: string) =>
  fileURLToPath(new URL(`../../fixtures/${name}`, import.meta.url));

/** A temporary folder, optionally a copy of a fixture, that storage can be opened on. */
export function dataFolder(copyOf?: string) {
  const dir = Deno.makeTempDirSync({ prefix: "racelink-test-" });
  if (copyOf) cpSync(fixture(copyOf), dir, { recursive: true });
  const clock = new FakeClock();
  const log = createLog("error");
  return {
    dir,
    clock,
    path: (name: string) => join(dir, name),
    write: (name: string, json: unknown) =>
      Deno.writeTextFileSync(join(dir, name), JSON.stringify(json)),
    open(options: Partial<StorageOptions> = {}) {
      const storage = openStorage({ dataDir: dir, clock, log, ...options });
      return { ...storage, [Symbol.dispose]: storage.close };
    },
    [Symbol.dispose]: () => Deno.removeSync(dir, { recursive: true }),
  };
}
