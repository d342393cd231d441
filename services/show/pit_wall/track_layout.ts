// Where each device stands on the track map.
import { RequestError } from "../../base/errors.ts";
import { type Device, DEVICES, isStartBlock, WIFI_LIGHT } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";

/** Percent of the map's width and height. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Spot extends Point {
  readonly device: Device;
}

const PLACES: Table<Point & { addr: string }> = defineTable("show", "places", ({ addr }) => addr);
/** More than this would overlap on the circuit. */
const MAX_ON_CIRCUIT = 22;
const MAX_IN_INFIELD = 4;
const CIRCUIT_SAMPLES = 96;
const MAP_ASPECT = 1.6;

/** An oval with one side pulled in, which makes it longer and tells top from bottom. */
function circuitAt(turn: number): Point {
  const angle = 2 * Math.PI * turn + Math.PI / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const square = (value: number): number => Math.sign(value) * Math.abs(value) ** 0.7;
  const dent = sin < 0 ? 20 * Math.exp(-((square(cos) / 0.4) ** 2)) : 0;
  return { x: 50 + 42 * square(cos), y: 47 + 38 * square(sin) + dent };
}

const CIRCUIT = Array.from(
  { length: CIRCUIT_SAMPLES },
  (_, index) => circuitAt(index / CIRCUIT_SAMPLES),
);

function alongCircuit(count: number): Point[] {
  const legs = CIRCUIT.map((from, index) => {
    const to = CIRCUIT[index + 1] ?? circuitAt(0);
    return { from, to, length: Math.hypot((to.x - from.x) * MAP_ASPECT, to.y - from.y) };
  });
  const spacing = legs.reduce((sum, { length }) => sum + length, 0) / count;
  const points: Point[] = [];
  let ahead = 0;
  for (const { from, to, length } of legs) {
    for (; ahead < length && points.length < count; ahead += spacing) {
      const share = ahead / length;
      points.push({ x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share });
    }
    ahead -= length;
  }
  return points;
}

function inRows(count: number): Point[] {
  const columns = Math.ceil(Math.sqrt(count * MAP_ASPECT));
  const rows = Math.ceil(count / columns);
  return Array.from({ length: count }, (_, index) => ({
    x: 2 + 96 * (index % columns + 0.5) / columns,
    y: 2 + 94 * (Math.floor(index / columns) + 0.5) / rows,
  }));
}

function rounded({ x, y }: Point): Point {
  return { x: Math.round(x * 10) / 10, y: Math.round(y * 10) / 10 };
}

/** Gates go round the circuit by group; a few start blocks and WiFi lights stand in the infield. */
function automaticLayout(devices: readonly Device[]): { spots: Spot[]; hasCircuit: boolean } {
  const isExtra = (device: Device): boolean => isStartBlock(device) || device.type === WIFI_LIGHT;
  const extras = devices.filter(isExtra);
  const infield = extras.length <= MAX_IN_INFIELD ? extras : [];
  const gates = devices.filter((device) => infield.length === 0 || !isExtra(device));
  const hasCircuit = gates.length <= MAX_ON_CIRCUIT;
  const points = hasCircuit
    ? [
      ...alongCircuit(gates.length),
      ...infield.map((_, index) => ({ x: 50 + 18 * (index - (infield.length - 1) / 2), y: 57 })),
    ]
    : inRows(devices.length);
  const spots = [...gates, ...infield]
    .map((device, index) => {
      const { x, y } = points[index] ?? circuitAt(0);
      return { device, x, y };
    });
  return { spots, hasCircuit };
}

/** Every device's place, and the line they stand on for as long as none was dragged off it. */
export function trackLayout(repository: Repository): { spots: Spot[]; circuit: Point[] } {
  const devices = repository.list(DEVICES).toSorted((a, b) => a.groupId - b.groupId);
  const { spots, hasCircuit } = automaticLayout(devices);
  const isUntouched = devices.every(({ addr }) => !repository.get(PLACES, addr));
  return {
    spots: spots.map((spot) => {
      const { x, y } = repository.get(PLACES, spot.device.addr) ?? rounded(spot);
      return { device: spot.device, x, y };
    }),
    circuit: hasCircuit && isUntouched ? CIRCUIT.map(rounded) : [],
  };
}

/** Also pins the others where they are, or the next new gate would shift them around this one. */
export function placeDevice(repository: Repository, addr: string, point: Point): void {
  if (!repository.get(DEVICES, addr)) {
    throw new RequestError("not_found", "That gate is no longer in the fleet", { field: "addr" });
  }
  repository.transact((transaction) => {
    for (const { device, x, y } of trackLayout(repository).spots) {
      if (!repository.get(PLACES, device.addr)) {
        transaction.put(PLACES, { addr: device.addr, x, y });
      }
    }
    transaction.put(PLACES, { addr, ...rounded(point) });
  });
}

export function resetLayout(repository: Repository): void {
  repository.transact((transaction) => {
    for (const { addr } of repository.list(PLACES)) transaction.delete(PLACES, addr);
  });
}
