import { MAX_SEATS, type Pilot, seatColor } from "../events.ts";
import type { NamedPilot } from "./messages.ts";

/**
 * FPVTrackside has no seats. A pilot sits at their channel's place among the event's `frequencies`,
 * and without one in the first free seat, by frequency. Those who are `seated` stay where they are.
 */
export function seatPilots(
  pilots: readonly NamedPilot[],
  frequencies: readonly number[],
  seated: readonly Pilot[] = [],
): Pilot[] {
  const seats = new Map<number, NamedPilot>();
  const seatBy = (waiting: NamedPilot[], choose: (pilot: NamedPilot) => number): NamedPilot[] =>
    waiting.filter((pilot) => {
      const seat = choose(pilot);
      if (seat < 0 || seat >= MAX_SEATS || seats.has(seat)) return true;
      seats.set(seat, pilot);
      return false;
    });
  const frequencyOf = ({ channel }: NamedPilot): number => channel?.frequency ?? Infinity;
  const choices: ((pilot: NamedPilot) => number)[] = [
    ({ name }) => seated.find(({ callsign }) => callsign === name)?.seat ?? -1,
    (pilot) => frequencies.indexOf(frequencyOf(pilot)),
    () => Array.from({ length: MAX_SEATS }, (_, seat) => seats.has(seat)).indexOf(false),
  ];
  choices.reduce(seatBy, pilots.toSorted((a, b) => frequencyOf(a) - frequencyOf(b) || 0));
  return [...seats].sort(([a], [b]) => a - b).map(([seat, { name, channel }]) => ({
    seat,
    callsign: name,
    channel: channel?.label ?? "",
    color: channel?.color ?? seatColor(seat),
  }));
}
