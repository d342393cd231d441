// Released under this name.
export { Emitter as Channel } from "./emitter.ts";
