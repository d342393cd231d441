// What a schema takes, seen through its pipes, wrappers and unions.
import * as v from "valibot";
import { SCENE_INPUT } from "../../services/scenes/parse/inputs.ts";
import { GIVEN_ACTION } from "./given_actions.ts";
import { memberOf, PROPER_FORMS } from "./proper_forms.ts";

export interface Outline {
  /** The valibot types that it takes, such as `string` and `array`. */
  readonly types: ReadonlySet<string>;
  /** The values of its literals and picklists. */
  readonly choices: ReadonlySet<unknown>;
  readonly members: ReadonlyMap<string, Outline>;
  /** The members' names by `spellingKey`. */
  readonly spellings: ReadonlyMap<string, string>;
  /** For members of any other name. Undefined if there can be none. */
  readonly rest: Outline | undefined;
  readonly item: Outline | undefined;
  /** Objects told apart by one member. The first whose `choices` have its value applies. */
  readonly variant: { readonly key: string; readonly options: readonly Outline[] } | undefined;
}

/** The parts of valibot's schemas and actions that say what is inside. */
interface Part {
  readonly kind: string;
  readonly type: string;
  readonly pipe?: readonly Part[];
  readonly wrapped?: Part;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
  readonly entries?: Readonly<Record<string, Part>>;
  readonly key?: unknown;
  readonly value?: Part;
  readonly rest?: Part;
  readonly item?: Part;
  readonly metadata?: { readonly alsoReads?: readonly string[] };
}

const ANY: Part = v.unknown();
const HAND_PARSED = new Map<object, Part>([
  ...PROPER_FORMS,
  [memberOf(SCENE_INPUT, "actions"), v.array(GIVEN_ACTION)],
]);
const outlines = new WeakMap<object, Outline>();

/** The same for `trimMs`, `trim_ms`, `trim-ms` and `TrimMs`. */
export function spellingKey(name: string): string {
  return name.replace(/[_-]/g, "").toLowerCase();
}

export function outlineOf(schema: object): Outline {
  let outline = outlines.get(schema);
  if (!outline) outlines.set(schema, outline = outlineOfParts(partsOf(schema as Part)));
  return outline;
}

function partsOf(given: Part): Part[] {
  const part = HAND_PARSED.get(given) ?? given;
  if (part.pipe) return part.pipe.flatMap(partsOf);
  if (part.wrapped) return partsOf(part.wrapped);
  const isChoice = part.type === "union" || part.type === "intersect";
  return isChoice ? (part.options as Part[]).flatMap(partsOf) : [part];
}

function optionsOf(variant: Part): Part[] {
  return (variant.options as Part[]).flatMap((option) =>
    option.type === "variant" ? optionsOf(option) : [option]
  );
}

function outlineOfParts(parts: readonly Part[]): Outline {
  const schemas = parts.filter(({ kind }) => kind === "schema");
  const members = new Map([
    ...parts.flatMap(({ metadata }) => metadata?.alsoReads ?? [])
      .map((name) => [name, outlineOf(ANY)] as const),
    ...schemas.flatMap(({ entries = {} }) => Object.entries(entries))
      .map(([name, entry]) => [name, outlineOf(entry)] as const),
  ]);
  const first = (pick: (part: Part) => Part | undefined): Outline | undefined => {
    const found = schemas.map(pick).find(Boolean);
    return found && outlineOf(found);
  };
  const variant = schemas.find(({ type }) => type === "variant");
  return {
    types: new Set(schemas.map(({ type }) => type)),
    choices: new Set(
      schemas.flatMap(({ type, literal, options }) =>
        type === "literal" ? [literal] : type === "picklist" ? options : []
      ),
    ),
    members,
    spellings: new Map([...members.keys()].map((name) => [spellingKey(name), name])),
    rest: first(({ type, rest, value }) => type === "loose_object" ? ANY : rest ?? value),
    item: first(({ item }) => item),
    variant: variant && { key: String(variant.key), options: optionsOf(variant).map(outlineOf) },
  };
}
