// How unsaved work on a scene or preset stands to what is saved, which somebody else may change.
import { createHash } from "node:crypto";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { parseInput, text } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import type { Identity } from "../../../services/scenes/records.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";

export const BASE = v.object({ id: v.number(), key: v.string(), revision: v.number() });
/** The version that unsaved work started from. */
export type Base = v.InferOutput<typeof BASE>;

interface Saver<Input, Saved> {
  find(key: string): Saved | undefined;
  create(input: Input, copyOf?: NoInfer<Saved>): Saved;
  update(key: string, input: Input): Saved;
}

function staleness(
  base: Omit<Base, "key">,
  saved: Identity | undefined,
): "deleted" | "changed" | undefined {
  if (!saved) return "deleted";
  return saved.id === base.id && saved.revision === base.revision ? undefined : "changed";
}

/** `base` is `id:revision:key`, or empty for what has never been saved. */
export function savedStateView(host: Host, noun: "scene" | "preset", base: string): object {
  const [, id, revision, key] = /^(\d+):(\d+):(.*)$/s.exec(base) ?? [];
  const stale = key === undefined
    ? undefined
    : staleness({ id: Number(id), revision: Number(revision) }, host[`${noun}s`].find(key));
  // When any of this changes, the editor asks to be drawn again.
  const world = JSON.stringify([
    stale,
    key && host[`${noun}s`].find(key)?.revision,
    host.presets.list().map(({ id, revision }) => [id, revision]),
    host.repository.setting(GROUPS),
    host.show.planContext().devices.map(({ name, groupId, online }) => [name, groupId, online]),
  ]);
  return { noun, stale, world: createHash("sha256").update(world).digest("hex").slice(0, 12) };
}

/** `how` is the user's answer to a conflict: `overwrite` or `copy`. */
export function saveDraft<Input extends { readonly label: string }, Saved extends Identity>(
  library: Saver<NoInfer<Input>, Saved>,
  { base, input: given, how, original }: {
    readonly base?: Base;
    readonly input: Input;
    readonly how?: string;
    readonly original?: NoInfer<Saved>;
  },
): Saved {
  const input = { ...given, ...parseInput(v.object({ label: text("label") }), given) };
  if (!base || how === "copy") return library.create(input, original);
  const stale = staleness(base, library.find(base.key));
  if (!stale || (stale === "changed" && how === "overwrite")) {
    return library.update(base.key, input);
  }
  throw new RequestError("conflict", `Not saved: it was ${stale} somewhere else meanwhile`, {
    hint: "Your changes are still here. Choose at the top of the page what should happen.",
  });
}
