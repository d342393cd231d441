// Released under this path.
export * from "./describe_access.ts";
