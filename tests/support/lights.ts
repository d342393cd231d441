import { draftScene } from "../../services/scenes/parse/inputs.ts";
import type { TestHost } from "./test_host.ts";

export const RED = [255, 0, 0];
export const GREEN = [0, 255, 0];
export const BLUE = [0, 0, 255];

export const ALL = { kind: "broadcast" };
export const groups = (...value: number[]) => ({ kind: "groups", value });
export const delay = (duration_ms: number) => ({ kind: "delay", duration_ms });
export const SYNC = { kind: "sync" };

export function solid(target: object, color1: number[], flags_override = {}) {
  return {
    kind: "wled_control",
    target,
    params: { mode: 0, brightness: 200, color1 },
    flags_override,
  };
}

export const armed = (target: object, color: number[]) =>
  solid(target, color, { arm_on_sync: true });

export function cascade(color: number[], step_ms = 100) {
  const offset = { mode: "linear", base_ms: 0, step_ms };
  return [{ kind: "offset_group", target: ALL, offset, actions: [armed(ALL, color)] }, SYNC];
}

/** Runs a draft to its end, and gives its result. */
export async function play(t: TestHost, actions: object[], body = {}) {
  return (await t.post("/scenes/draft/run", { actions, ...body })).result;
}

/** Starts a draft without waiting. The result is awaited with `t.clock.run`. */
export function begin(t: TestHost, key: string, actions: object[], body = {}, options = {}) {
  return t.host.show.run({ ...draftScene({ label: key, actions, ...body }), key }, {
    source: "api",
    ...options,
  });
}

/** What each simulated node truly shows: its colour, or null while it is dark. */
export function colours(t: TestHost) {
  return t.track.nodes.map(({ lights }) => lights.brightness > 0 ? lights.segment.color1 : null);
}

export function brightnesses(t: TestHost) {
  return t.track.nodes.map(({ lights }) => lights.brightness);
}

/** Collects the times at which nodes turn a colour, by MAC. */
export function watchFor(t: TestHost, colour: number[]) {
  const times = new Map<string, number[]>();
  const isShowing = new Map<string, boolean>();
  t.track.lightChanges.on(({ mac, at, lights }) => {
    const shows = lights.brightness > 0 && String(lights.segment.color1) === String(colour);
    if (shows && !isShowing.get(mac)) times.set(mac, [...times.get(mac) ?? [], at]);
    isShowing.set(mac, shows);
  });
  return (index: number) => times.get(t.track.nodes[index]!.mac) ?? [];
}
