import { errorMessage, RequestError } from "../base/errors.ts";

/** Why the web server could not listen at this address; undefined if it could. */
export function webPortFault(
  { hostname, port }: { readonly hostname: string; readonly port: number },
): RequestError | undefined {
  try {
    Deno.listen({ hostname, port }).close();
  } catch (error) {
    if (error instanceof Deno.errors.AddrInUse) {
      return new RequestError("conflict", `Port ${port} is already in use`, {
        hint: "Stop the other RaceLink or Python host, or choose another with --port.",
      });
    }
    const hint = error instanceof Deno.errors.PermissionDenied
      ? "Choose a --port of 1024 or above."
      : "--host must be an address of this machine, or 0.0.0.0 for all of them.";
    const message = `Cannot listen on ${hostname}:${port}: ${errorMessage(error)}`;
    return new RequestError("invalid", message, { hint });
  }
}
