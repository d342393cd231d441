import { WledError } from "../../wled/http_client.ts";

/** For a step whose failure the next one will show. */
export function unlessConnectionFault(error: unknown): undefined {
  if (!(error instanceof WledError)) throw error;
}
