// Released under this path.
export * from "./shared/track_map.ts";
