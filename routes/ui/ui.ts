// Released under this path.
export * from "./machinery/ui.ts";
