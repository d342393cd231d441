// Newer Python hosts park a whole fleet in a file. Owners keep a second track that way.
import { RequestError } from "../../base/errors.ts";
import type { Steps } from "../../base/steps.ts";
import { isFields } from "../../scenes/parse/place.ts";
import { type StoredFleet, storedFleet } from "./config.ts";
import type { JsonSource } from "./source_files.ts";
import { nameOf, type Note } from "./values.ts";

export interface Parked {
  /** The same at every import, so that a second one adds no twin. */
  readonly id: string;
  readonly name: string;
  readonly fleet: StoredFleet;
  readonly isManual: boolean;
}

export function* readParked({ name: file, json }: JsonSource, note: Note): Steps<Parked> {
  const fields = isFields(json) ? json : {};
  const fleet = yield* storedFleet({ rl_state_v1: fields.state }, file);
  if (!fleet) throw new RequestError("invalid", `${file} holds no parked configuration`);
  const id = nameOf(fields.id) || nameOf(file.replace(/\.json$/i, ""));
  return {
    id: `parked-${id.replace(/\W+/g, "_").slice(0, 64)}`,
    name: nameOf(fields.label, note) || id,
    fleet,
    isManual: (fields.reason ?? "manual") === "manual",
  };
}
