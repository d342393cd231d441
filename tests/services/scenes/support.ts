import { requestAirtimeMs } from "../../../protocol/airtime.ts";
import { toHex } from "../../../protocol/bytes.ts";
import { bootLights, type NodeLights, receive } from "../../../protocol/node_lights.ts";
import { encodeRequest, type Request } from "../../../protocol/requests.ts";
import { assessScene } from "../../../services/scenes/assess.ts";
import { draftScene, type SceneInput } from "../../../services/scenes/parse/inputs.ts";
import type { PlanContext, PlanDevice } from "../../../services/scenes/plan.ts";
import { PresetLibrary } from "../../../services/scenes/preset_library.ts";
import { SceneLibrary } from "../../../services/scenes/scene_library.ts";
import { Database } from "../../../services/state/database.ts";
import { newDevice, newGroup } from "../../../services/state/fleet_records.ts";
import { Repository } from "../../../services/state/repository.ts";

export { ALL, delay, groups, SYNC } from "../../support/lights.ts";

export const RED = { mode: 0, brightness: 255, color1: [255, 0, 0] };
export const GREEN = { mode: 0, brightness: 255, color1: [0, 255, 0] };
export const ARM = { arm_on_sync: true };

export const effect = (target: object, params: object, flags_override: object = {}) => (
  { kind: "wled_control", target, params, flags_override }
);
export const wledPreset = (target: object, params: object, flags_override: object = {}) => (
  { kind: "wled_preset", target, params, flags_override }
);
export const cascade = (target: object, step_ms: number, ...actions: object[]) => (
  { kind: "offset_group", target, offset: { mode: "linear", step_ms }, actions }
);

/** An online gate that has heard `history`. */
export function gate(number: number, groupId: number, history: Request[] = []): PlanDevice {
  const lights = history.reduce(
    (lights: NodeLights, request) => receive(lights, request, { groupId, now: 0 }),
    bootLights({ bootColor: [0, 0, 255] }),
  );
  const addr = `A0B0C0${String(number).padStart(6, "0")}`;
  return {
    ...newDevice({ addr, type: 12, groupId, name: `Gate ${number}` }),
    online: true,
    lights,
  };
}

/** One gate in each of the groups 1 to `count`. */
export function gates(count: number, history: Request[] = []): PlanDevice[] {
  return Array.from({ length: count }, (_, index) => gate(index + 1, index + 1, history));
}

export function world(devices: PlanDevice[], more: Partial<PlanContext> = {}): PlanContext {
  const durationMs = (request: Request) => requestAirtimeMs(request) + 10;
  return { devices, presets: [], heat: [], now: 0, durationMs, ...more };
}

export function assess(input: SceneInput, context: PlanContext) {
  const names = Array.from({ length: 11 }, (_, id) => newGroup(`Group ${id}`));
  return assessScene(draftScene(input), context, names);
}

export function hex(request: Request): string {
  return toHex(encodeRequest(request));
}

export function openLibraries() {
  const repository = new Repository(new Database(":memory:"));
  const deps = { repository, clock: { wallTime: () => Date.UTC(2026, 4, 1, 12) } };
  return {
    ...deps,
    scenes: new SceneLibrary(deps),
    presets: new PresetLibrary(deps),
    [Symbol.dispose]: () => repository.database.close(),
  };
}
