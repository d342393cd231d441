/** The routes map each kind to one HTTP status. */
export type ErrorKind =
  | "invalid"
  | "unauthorized"
  | "forbidden"
  | "not_found"
  | "conflict"
  | "too_large"
  | "too_many"
  | "failed"
  | "unavailable"
  | "timeout"
  | "storage";

export interface ErrorDetails {
  /** The input at fault, such as `actions[2].target`. */
  readonly field?: string;
  /** What the user can do about it. */
  readonly hint?: string;
  /** Further members of the JSON answer. */
  readonly extra?: Readonly<Record<string, unknown>>;
  readonly cause?: unknown;
}

/** A refusal or failure whose message is fit to show to the user. */
export class RequestError extends Error {
  override readonly name = "RequestError";

  constructor(readonly kind: ErrorKind, message: string, readonly details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
  }
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
