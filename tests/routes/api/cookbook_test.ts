import assert from "node:assert/strict";
import { needs } from "../../support/needs.ts";
import { testHost } from "../../support/test_host.ts";

Deno.test(
  "Every example of the cookbook gives the answer that it shows",
  needs("curl"),
  async () => {
    const page = await Deno.readTextFile(new URL("../../../docs/api.md", import.meta.url));
    const script = /### Cookbook[^]*?```sh\n([^]*?)```/.exec(page)![1]!;
    const examples = [...script.matchAll(/^(curl .*(?:\n {2}.*)*)(?:\n#> (.*))?/gm)];
    assert.equal(examples.length, script.match(/\bcurl /g)!.length);

    await using t = await testHost({ simulate: true });
    t.clock.wallTimeAtZero = Date.now();
    for (const [, command = "", expected = ""] of examples) {
      assert.match(command, / \$API\//);
      const { success, stdout } = await new Deno.Command("sh", {
        args: ["-c", command],
        cwd: t.dataDir,
        clearEnv: true,
        env: { API: t.url("/racelink/api"), PATH: Deno.env.get("PATH") ?? "" },
      }).output();
      const answer = new TextDecoder().decode(stdout);
      assert.ok(success && answer.includes(expected), `${command}\n${answer}`);
    }
  },
);
