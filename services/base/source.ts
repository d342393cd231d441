/** Where a command came from. `host` is the host acting by itself, as when it heals a node. */
export const SOURCES = [
  "page",
  "api",
  "race",
  "osc",
  "dmx",
  "mqtt",
  "matter",
  "timetable",
  "host",
] as const;
export type Source = typeof SOURCES[number];
