import assert from "node:assert/strict";
import type { NodeLights } from "../../../../protocol/node_lights.ts";
import { BUILT_IN_CUES } from "../../../../services/race/cue_looks.ts";
import { nodesInGroups, testHost, type TestHostOptions } from "../../../support/test_host.ts";

/** The built-in cue that a node shows, told by its pattern; red steps by their lit LEDs. */
function cueShown({ segment, brightness }: NodeLights) {
  if (brightness === 0) return "dark";
  const [name] = Object.entries(BUILT_IN_CUES).find(([, { look }]) => look.mode === segment.mode) ??
    ["other"];
  if (name === "start") return `${segment.color1}` === "0,255,0" ? "start" : "other";
  return name === "staging" ? `red ${Math.floor((segment.speed! + 1) / 3)}` : name;
}

/** A host with three groups of one node each, and a record of what each node came to show. */
export async function raceRig(options: TestHostOptions = {}) {
  const rig = await testHost({ nodes: nodesInGroups(3), ...options });
  const changes: { mac: string; at: number; cue: string; color: string }[] = [];
  const bootColors = new Map(
    rig.track.nodes.map(({ mac, lights }) => [mac, `${lights.segment.color1}`]),
  );
  rig.track.lightChanges.on(({ mac, at, lights }) => {
    const change = { mac, at, cue: cueShown(lights), color: `${lights.segment.color1}` };
    const last = changes.findLast((other) => other.mac === mac) ??
      { cue: "other", color: bootColors.get(mac) };
    if (last.cue !== change.cue || last.color !== change.color) changes.push(change);
  });
  const seen = (node = 0) => changes.filter(({ mac }) => mac === rig.track.nodes[node]!.mac);
  return Object.assign(rig, {
    seen,
    cues: (node = 0) => seen(node).map(({ cue }) => cue),
    report: (type: string, rest: object = {}) => rig.post("/race/events", { type, ...rest }),
    /** Stages through the API, and gives the instant of the start. */
    async stage(startInMs: number, rest: object = {}) {
      const startAt = rig.clock.now() + startInMs;
      await rig.post("/race/events", { type: "staging", startInMs, ...rest });
      return startAt;
    },
    assertShownAt(cue: string, at: number, node = 0) {
      const errors = seen(node).filter((change) => change.cue === cue).map((change) =>
        change.at - at
      );
      assert.ok(errors.length === 1 && Math.abs(errors[0]!) <= 5, `${cue} off by [${errors}] ms`);
    },
    assertNothingArmed() {
      assert.deepEqual(
        rig.track.nodes.filter(({ lights }) => lights.armed || lights.countdown),
        [],
      );
    },
    async addScene(label: string, actions: object[], rest: object = {}) {
      return (await rig.post("/scenes", { label, actions, playback: "precise", ...rest })).scene
        .key;
    },
  });
}

export function solid(color1: unknown, rest: object = {}) {
  const params = { mode: 0, brightness: 200, color1 };
  return { kind: "wled_control", target: { kind: "broadcast" }, params, ...rest };
}
