import type { Context } from "hono";
import * as v from "valibot";
import type { Ui } from "../machinery/ui.ts";

/** The posted fields as they came, for a form that is reshaped before it is checked. */
export function formFields(ui: Ui, context: Context): Promise<Record<string, unknown>> {
  return ui.form(context, v.record(v.string(), v.unknown()));
}

/** A field that may be absent, single or repeated. */
export function listOf(field: unknown): unknown[] {
  return [field ?? []].flat();
}

export function idOf(context: Context): string {
  return context.req.param("id") ?? "";
}
