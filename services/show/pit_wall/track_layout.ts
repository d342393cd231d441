// Where each device stands on the track map.
import * as v from "valibot";
import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import type { Lenient } from "../../base/lenient.ts";
import { type Device, DEVICES, isStartBlock, WIFI_LIGHT } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";
import { defineTable, type Table } from "../../state/tables.ts";

/** Percent of the map's width and height. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Place extends Point {
  readonly addr: string;
}

export interface Spot extends Point {
  readonly device: Device;
}

export interface Layout {
  readonly spots: Spot[];
  /** The gates that are flown, in flying order. */
  readonly circuit: Spot[];
  /** No device has been given a place. */
  readonly isAutomatic: boolean;
}

export const PLACES: Table<Place> = defineTable("show", "places", ({ addr }) => addr);
/** More than this would overlap on the circuit. */
export const MAX_ON_CIRCUIT = 22;
const MAX_IN_INFIELD = 4;
const CIRCUIT_SAMPLES = 96;
const MAP_ASPECT = 1.6;

export function percent(name: string): Lenient<number> {
  const message = `${name} must be a number from 0 to 100`;
  const isDecimal = (input: unknown): boolean => v.is(v.pipe(v.string(), v.decimal()), input);
  return v.pipe(
    v.unknown(),
    v.transform((input): unknown => isDecimal(input) ? Number(input) : input),
    v.number(message),
    v.minValue(0, message),
    v.maxValue(100, message),
  );
}

/** An oval with one side pulled in, which makes it longer and tells top from bottom. */
function circuitAt(turn: number): Point {
  const angle = 2 * Math.PI * turn + Math.PI / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const square = (value: number): number => Math.sign(value) * Math.abs(value) ** 0.7;
  const dent = sin < 0 ? 20 * Math.exp(-((square(cos) / 0.4) ** 2)) : 0;
  return { x: 50 + 42 * square(cos), y: 47 + 38 * square(sin) + dent };
}

const LEGS = Array.from({ length: CIRCUIT_SAMPLES }, (_, index) => {
  const from = circuitAt(index / CIRCUIT_SAMPLES);
  const to = circuitAt((index + 1) % CIRCUIT_SAMPLES / CIRCUIT_SAMPLES);
  return { from, to, length: Math.hypot((to.x - from.x) * MAP_ASPECT, to.y - from.y) };
});

function alongCircuit(count: number): Point[] {
  const spacing = LEGS.reduce((sum, { length }) => sum + length, 0) / count;
  const points: Point[] = [];
  let ahead = 0;
  for (const { from, to, length } of LEGS) {
    for (; ahead < length && points.length < count; ahead += spacing) {
      const share = ahead / length;
      points.push({ x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share });
    }
    ahead -= length;
  }
  return points;
}

/** Every other row runs backwards, so that the course has no jumps. */
function inRows(count: number): Point[] {
  const columns = Math.ceil(Math.sqrt(count * MAP_ASPECT));
  const rows = Math.ceil(count / columns);
  return Array.from({ length: count }, (_, index) => {
    const row = Math.floor(index / columns);
    const column = row % 2 === 0 ? index % columns : columns - 1 - index % columns;
    return { x: 2 + 96 * (column + 0.5) / columns, y: 2 + 94 * (row + 0.5) / rows };
  });
}

function isExtra(device: Device): boolean {
  return isStartBlock(device) || device.type === WIFI_LIGHT;
}

function rounded({ x, y }: Point): Point {
  return { x: Math.round(x * 10) / 10, y: Math.round(y * 10) / 10 };
}

/** Gates go round the circuit by group; a few start blocks and WiFi lights stand in the infield. */
function automaticLayout(devices: readonly Device[]): Spot[] {
  const extras = devices.filter(isExtra);
  const infield = extras.length <= MAX_IN_INFIELD ? extras : [];
  const gates = devices.filter((device) => infield.length === 0 || !isExtra(device));
  const points = gates.length <= MAX_ON_CIRCUIT
    ? [
      ...alongCircuit(gates.length),
      ...infield.map((_, index) => ({ x: 50 + 18 * (index - (infield.length - 1) / 2), y: 57 })),
    ]
    : inRows(devices.length);
  return [...gates, ...infield]
    .map((device, index) => {
      const { x, y } = points[index] ?? circuitAt(0);
      return { device, x, y };
    });
}

/** Every device's place. Gates are flown by group; one that is in no group yet is off the course. */
export function trackLayout(repository: Repository): Layout {
  const devices = repository.list(DEVICES).toSorted((a, b) => a.groupId - b.groupId);
  const spots = automaticLayout(devices).map((spot) => {
    const { x, y } = repository.get(PLACES, spot.device.addr) ?? rounded(spot);
    return { device: spot.device, x, y };
  });
  return {
    spots,
    circuit: spots.filter(({ device }) => device.groupId !== UNASSIGNED_GROUP && !isExtra(device)),
    isAutomatic: devices.every(({ addr }) => !repository.get(PLACES, addr)),
  };
}

/** Also pins the others where they are, or the next new gate would shift them around these. */
export function placeDevices(repository: Repository, places: readonly Place[]): void {
  const unknown = places.find(({ addr }) => !repository.get(DEVICES, addr));
  if (unknown) {
    throw new RequestError("not_found", `The gate ${unknown.addr} is not in the fleet`, {
      field: "addr",
    });
  }
  if (places.length === 0) return;
  repository.transact((transaction) => {
    for (const { device, x, y } of trackLayout(repository).spots) {
      if (!repository.get(PLACES, device.addr)) {
        transaction.put(PLACES, { addr: device.addr, x, y });
      }
    }
    for (const place of places) transaction.put(PLACES, { addr: place.addr, ...rounded(place) });
  });
}

export function placeDevice(repository: Repository, addr: string, point: Point): void {
  placeDevices(repository, [{ addr, ...point }]);
}

export function resetLayout(repository: Repository): void {
  repository.transact((transaction) => {
    for (const { addr } of repository.list(PLACES)) transaction.delete(PLACES, addr);
  });
}
