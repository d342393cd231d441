import { errorMessage } from "../../base/errors.ts";
import { portBusy, PortError, portForbidden, portMissing } from "./port_error.ts";

const USUAL_GROUP = "dialout";

/** The serial addon reports failures only as text. */
export async function serialOpenError(path: string, cause: unknown): Promise<PortError> {
  if (cause instanceof PortError) return cause;
  const text = errorMessage(cause);
  if (/cannot lock port|resource busy|EBUSY/i.test(text)) return portBusy(path, cause);
  if (/permission denied/i.test(text)) return portForbidden(path, await owningGroup(path), cause);
  if (/no such (file|device)/i.test(text)) return portMissing(path, cause);
  return new PortError("other", `Cannot open ${path} as a serial port: ${text}`, cause);
}

/** Distributions differ: `dialout` on Debian, `uucp` on Arch. */
async function owningGroup(path: string): Promise<string> {
  try {
    const { gid } = await Deno.stat(path);
    const groups = (await Deno.readTextFile("/etc/group")).split("\n").map((row) => row.split(":"));
    return groups.find(([, , id]) => gid !== 0 && id === String(gid))?.[0] ?? USUAL_GROUP;
  } catch {
    // The message is still useful with the usual name.
    return USUAL_GROUP;
  }
}
