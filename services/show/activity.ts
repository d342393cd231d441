// Released under this path.
export * from "./commands/activity.ts";
