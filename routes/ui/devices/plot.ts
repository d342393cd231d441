export interface Plot {
  /** For a polyline in a box of 100 by 100. */
  readonly points: string;
  readonly lowest: number;
  readonly highest: number;
  readonly spanMs: number;
}

/** `leastRange` keeps noise in a steady reading from filling the box. Needs two readings. */
export function plot(
  readings: readonly { time: number; value: number }[],
  leastRange: number,
): Plot | undefined {
  const [first, last] = [readings[0], readings.at(-1)];
  if (!first || !last || last.time <= first.time) return undefined;
  const values = readings.map(({ value }) => value);
  const [lowest, highest] = [Math.min(...values), Math.max(...values)];
  const range = Math.max(highest - lowest, leastRange);
  const spanMs = last.time - first.time;
  const points = readings.map(({ time, value }) => {
    const x = (time - first.time) / spanMs * 100;
    const y = 50 - (value - (lowest + highest) / 2) / range * 90;
    return `${x.toFixed(1)},${y.toFixed(1)}`;
  });
  return { points: points.join(" "), lowest, highest, spanMs };
}
