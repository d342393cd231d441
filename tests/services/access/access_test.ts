import assert from "node:assert/strict";
import { Access } from "../../../services/access/access.ts";
import { GUESS_WINDOW_MS, MAX_GUESSES } from "../../../services/access/guess_limiter.ts";
import { CODE_GRACE_MS } from "../../../services/access/pairing_codes.ts";
import { describeAccess } from "../../../services/access/describe_access.ts";
import { Database } from "../../../services/state/database.ts";
import { Repository } from "../../../services/state/repository.ts";
import { FakeClock } from "../../support/fake_clock.ts";

const client = "192.0.2.7";

function setUp({ open = false, addresses = ["192.0.2.1"] } = {}) {
  const clock = new FakeClock();
  const repository = new Repository(new Database(":memory:"));
  const access = new Access({ repository, clock, open, addresses: () => addresses });
  const pair = (code: string) => access.pair({ code, client, name: "Tablet" });
  return { clock, repository, access, pair };
}

Deno.test("A token is stored only as a hash, outside backups, and works after a restart", () => {
  const { clock, repository, access } = setUp();
  const { token } = access.issue({ name: "Deck", role: "run", kind: "script" });
  assert.ok(!JSON.stringify(repository.database.readAll()).includes(token.slice(3)));
  assert.deepEqual(repository.dump("show"), {});
  const restarted = new Access({ repository: new Repository(repository.database), clock });
  assert.equal(restarted.authenticate(token, client)?.role, "run");
});

Deno.test("A code gives its own role however it is typed, and expires after its first use", async () => {
  const { clock, access, pair } = setUp();
  const { code } = access.invitation("view", "");
  await clock.advance(10 * CODE_GRACE_MS);
  const typed = ` ${code.toLowerCase().replace("-", " ").replaceAll("0", "o")}`;
  assert.equal(access.authenticate(pair(typed), client)?.role, "view");
  await clock.advance(CODE_GRACE_MS);
  assert.throws(() => pair(code), /wrong or has expired/);
  assert.notEqual(access.invitation("view", "").code, code);
});

Deno.test("A revoked tablet can use neither its token nor its code", () => {
  const { access, pair } = setUp();
  const { code } = access.invitation("edit", "");
  const token = pair(code);
  access.revoke(access.grants()[0]!.id);
  assert.equal(access.authenticate(token, client), undefined);
  assert.throws(() => pair(code), /wrong or has expired/);
});

Deno.test("Guessing is held off for a minute, but not for others or for a token in use", async () => {
  const { clock, access, pair } = setUp();
  const issue = () => access.issue({ name: "Deck", role: "run", kind: "script" }).token;
  const [inUse, unused] = [issue(), issue()];
  access.authenticate(inUse, client);
  for (let guess = 0; guess < MAX_GUESSES; guess++) access.authenticate(`rl_${guess}`, client);
  const { code } = access.invitation("edit", "");
  assert.throws(() => pair(code), { kind: "too_many" });
  assert.throws(() => access.authenticate(unused, client), { kind: "too_many" });
  assert.ok(access.authenticate(inUse, client));
  assert.ok(access.authenticate(unused, "192.0.2.8"));
  await clock.advance(GUESS_WINDOW_MS);
  assert.ok(pair(code));
});

Deno.test("The terminal gets addresses and a working code only when others can connect", async () => {
  const { access, pair } = setUp();
  assert.deepEqual(await describeAccess(access, { hostname: "127.0.0.1", port: 5077 }), []);
  const printed = (await describeAccess(access, { hostname: "0.0.0.0", port: 5077 })).join("\n");
  assert.match(printed, /█/);
  assert.ok(pair(/http:\/\/192\.0\.2\.1:5077\/racelink\/pair\?code=(\S+)/.exec(printed)![1]!));
});

Deno.test("An open host prints a warning and no code", async () => {
  const { access } = setUp({ open: true });
  const printed = (await describeAccess(access, { hostname: "0.0.0.0", port: 5077 })).join("\n");
  assert.match(printed, /^Warning: --open/);
  assert.doesNotMatch(printed, /code/);
});
