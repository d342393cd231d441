export interface Finding {
  readonly subject: string;
  /** A `warn` does not stop the host from running. */
  readonly status: "ok" | "warn" | "fail";
  readonly detail: string;
  readonly cure?: string;
}
