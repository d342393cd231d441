import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { type Lenient, parseInput } from "../../../services/base/lenient.ts";
import type { Ui } from "../machinery/ui.ts";

const POSTED = v.record(v.string(), v.union([v.string(), v.array(v.string())]));

/** An editor's posted form. A field that is absent was not on the page, or is an unticked box. */
export class FormFields {
  constructor(private readonly fields: v.InferOutput<typeof POSTED>) {}

  static async read(ui: Ui, context: Context): Promise<FormFields> {
    return new FormFields(await ui.form(context, POSTED));
  }

  list(name: string): string[] {
    return [this.fields[name] ?? []].flat();
  }

  has(name: string): boolean {
    return this.list(name).length > 0;
  }

  text(name: string): string | undefined {
    return this.list(name)[0];
  }

  /** Undefined also while the field is empty, as it is halfway through retyping it. */
  number(name: string): number | undefined {
    const value = Number(this.text(name)?.trim() || NaN);
    return Number.isFinite(value) ? value : undefined;
  }

  /** The unsaved work that the page carries from one request to the next. */
  carried<Output>(schema: Lenient<Output>): Output {
    try {
      return parseInput(schema, JSON.parse(this.text("draft") ?? ""));
    } catch (cause) {
      throw new RequestError("invalid", "The unsaved changes could not be read", {
        hint: "Reload the page to start again from what is saved.",
        cause,
      });
    }
  }
}

/** What stops unsaved work from being saved, shown beside it while the user goes on typing. */
export function problemOf(work: () => unknown): RequestError | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof RequestError) return error;
    throw error;
  }
}
