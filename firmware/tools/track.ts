// Runs the native firmware behind a pty for a host to use, and takes its commands from the keyboard.
import { createInterface } from "node:readline";
import process from "node:process";
import { DeviceType } from "../../protocol/constants.ts";
import { make, NativeProgram } from "./native.ts";

const GATEWAY = "021122A1B2C3";
const GATES = 8;

await make("native");
await using program = new NativeProgram(["--pty"]);
const path = await program.ptyPath();
const nodes = Array.from({ length: GATES + 1 }, (_, index) => ({
  mac: `02AABB00000${index + 1}`,
  type: index < GATES ? DeviceType.NODE_WLED_REV4 : DeviceType.NODE_WLED_STARTBLOCK_REV3,
}));
await program.execute([
  `gateway ${GATEWAY}`,
  `on ${GATEWAY}`,
  ...nodes.flatMap(({ mac, type }) => [`node ${mac} ${type}`, `on ${mac}`]),
]);
console.log(`${GATES} gates and a start block are on air. In another terminal:

  deno task start --gateway ${path} --data-dir /tmp/racelink-native

Type "show ${nodes[0]?.mac}" to see a node, "on ${nodes[0]?.mac}" to restart it, Ctrl-D to stop.`);

for await (const line of createInterface({ input: process.stdin })) {
  try {
    const [answer] = await program.execute([line]);
    console.log(answer?.result ?? "Done");
  } catch (error) {
    console.error(error instanceof Error ? error.message : error);
  }
}
