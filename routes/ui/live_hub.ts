// Released under this path.
export * from "./machinery/live_hub.ts";
