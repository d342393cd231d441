import assert from "node:assert/strict";
import { parseArguments, type Settings, UsageError } from "../../cli/arguments.ts";
import { COMMANDS, FLAGS, helpText } from "../../cli/flags.ts";

const parse = (line: string, env = {}) =>
  parseArguments(line.split(" ").filter(Boolean), { env, home: "/home/pi" });
const settings = (line: string, env = {}) => (parse(line, env) as { settings: Settings }).settings;

Deno.test("Without flags the host is on loopback, port 5077, in ~/.racelink", () => {
  const { hostname, port, dataDir, gateways, simulate, upkeep, open } = settings("");
  assert.deepEqual(
    [hostname, port, dataDir, gateways, simulate, upkeep, open],
    ["127.0.0.1", 5077, "/home/pi/.racelink", [], false, true, false],
  );
});

Deno.test("The demo has a folder of its own unless one is named", () => {
  assert.equal(settings("--simulate").dataDir, "/home/pi/.racelink-demo");
  assert.equal(settings("--simulate -- --data-dir=~/mine").dataDir, "/home/pi/mine");
});

Deno.test("The demo runs on a machine whose environment names a real gateway", () => {
  const { simulate, gateways } = settings("", {
    RACELINK_SIMULATE: "yes",
    RACELINK_GATEWAY: "COM3",
  });
  assert.deepEqual([simulate, gateways], [true, []]);
});

Deno.test("Every setting can come from the environment, and a flag wins", () => {
  const env = {
    RACELINK_HOST: "::1",
    RACELINK_PORT: "80",
    RACELINK_DATA_DIR: "/data",
    RACELINK_GATEWAY: "/dev/a, tcp://mast:4000",
    RACELINK_SIMULATE: "no",
    RACELINK_ROTORHAZARD: "http://timer:5000",
    RACELINK_OSC_PORT: "9000",
    RACELINK_MQTT: "broker",
    RACELINK_NO_UPKEEP: "1",
    RACELINK_OPEN: "true",
    RACELINK_LOG_LEVEL: "DEBUG",
  };
  assert.deepEqual(settings("--port 81", env), {
    hostname: "::1",
    port: 81,
    dataDir: "/data",
    gateways: ["/dev/a", "tcp://mast:4000"],
    simulate: false,
    rotorhazard: "http://timer:5000",
    oscPort: 9000,
    mqtt: "mqtt://broker",
    upkeep: false,
    open: true,
    logLevel: "debug",
  });
  assert.deepEqual(settings("--gateway COM3 --gateway COM4", env).gateways, ["COM3", "COM4"]);
  assert.equal(settings("", { RACELINK_OPEN: "0" }).open, false);
});

Deno.test("A wrong command line is refused with the word at fault", () => {
  for (
    const [line, expected] of Object.entries({
      "--prot 80": /unknown flag --prot/,
      "--simulate --gateway COM3": /leave --gateway out/,
      "--port": /--port needs a value/,
      "--data-dir --simulate": /--data-dir needs a value/,
      "--port 70000": /--port: "70000" is not a port/,
      "--gateway tcp://mast": /--gateway: .*tcp:\/\/mast/,
      "--mqtt http://user:secret@broker": /^(?!.*secret)--mqtt/,
      "--log-level loud": /one of debug, info/,
      "bakup x": /unknown command "bakup"/,
      "backup": /backup takes one FILE/,
      "import a b": /import takes one DIR/,
    })
  ) {
    assert.throws(() => parse(line), (e) => e instanceof UsageError && expected.test(e.message));
  }
  assert.throws(() => parse("", { RACELINK_OPEN: "maybe" }), /RACELINK_OPEN: "maybe"/);
});

Deno.test("The help and the manual name every flag and command", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/install.md", import.meta.url));
  for (const word of [...Object.keys(FLAGS).map((name) => `--${name}`), ...Object.keys(COMMANDS)]) {
    assert.ok(helpText().includes(word) && manual.includes(word), word);
  }
});
