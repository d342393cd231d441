// Released under this path.
export * from "./pit_wall/cue_pads.ts";
