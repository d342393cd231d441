// Released under this path.
export * from "./pit_wall/track_layout.ts";
