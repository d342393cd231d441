// A form has only text under flat names. Its nesting comes from the names, its types from a schema.
import { RequestError } from "../../services/base/errors.ts";
import { toBoolean } from "../../services/base/lenient.ts";
import { LIMITS } from "../../services/base/limits.ts";
import { type GivenBody, parseJson } from "../body.ts";
import type { Outline } from "./schema_outline.ts";

/** Enough for a colour's part in an action of a cascade. */
const MAX_STEPS = 8;

/** What a form gave under one name: its values, or the fields below it. */
export class FormField {
  readonly below = new Map<string, FormField>();

  constructor(readonly values: string[] = []) {}

  /** The JSON that the sender would have written. Fields inside it are still to be resolved. */
  resolve(outline: Outline | undefined, name: string): unknown {
    const { values, below } = this;
    if (below.size > 0) {
      if (values.length > 0) throw givenTwice(name);
      return outline?.item ? [...below.values()] : Object.fromEntries(below);
    }
    const [text = ""] = values;
    if (!outline) return values.length > 1 ? values : text;
    if (outline.item && values.length > 1) return values.map((each) => new FormField([each]));
    if (values.some((each) => each !== text)) throw givenTwice(name);
    return typedValue(text, outline, name);
  }
}

/** Nests `wifi.ssid`, `wifi[ssid]` and `macs[]` alike. */
export function formMembers(fields: GivenBody["fields"]): ReadonlyMap<string, FormField> {
  const root = new FormField();
  for (const [name, value] of fields) {
    const steps = name.trim().split(/[.[\]]+/, MAX_STEPS).filter(Boolean);
    let field = root;
    for (const step of steps.length > 0 ? steps : [name]) {
      const next = field.below.get(step) ?? new FormField();
      field.below.set(step, next);
      field = next;
    }
    field.values.push(value);
  }
  return root.below;
}

function givenTwice(field: string): RequestError {
  return new RequestError("invalid", `${field} is given twice`, { field, hint: "Give it once." });
}

function typedValue(text: string, outline: Outline, name: string): unknown {
  const takes = (type: string): boolean => outline.types.has(type);
  const trimmed = text.trim();
  if (outline.choices.has(text) || takes("string") && !takes("array")) return text;
  if (/^[{[]/.test(trimmed)) return parseJson(trimmed, name);
  if (trimmed === "null") return null;
  if (takes("string")) return text;
  if (takes("array")) {
    const items = trimmed === "" ? [] : trimmed.split(",", LIMITS.formFields);
    return items.map((item) => new FormField([item.trim()]));
  }
  if (takes("boolean")) return toBoolean(text) ?? text;
  return takes("number") && /^[+-]?\d+(\.\d+)?$/.test(trimmed) ? Number(trimmed) : text;
}
