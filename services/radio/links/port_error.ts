export type PortFault =
  | "missing"
  | "busy"
  | "permission"
  | "silent"
  | "left_alone"
  | "old_firmware"
  | "lost"
  | "other";

/** Why there is no usable gateway at a port, in words for the operator. */
export class PortError extends Error {
  override readonly name = "PortError";

  constructor(readonly fault: PortFault, message: string, cause?: unknown) {
    super(message, { cause });
  }
}

export function portMissing(port: string, cause?: unknown): PortError {
  return new PortError(
    "missing",
    `There is no gateway at ${port}. Check its cable; it is picked up as soon as it is back.`,
    cause,
  );
}

export function portBusy(port: string, cause?: unknown, holder?: string): PortError {
  return new PortError(
    "busy",
    `${port} is in use by another program${holder ? `, ${holder}` : ""}. Stop the Python host, ` +
      "the RotorHazard RaceLink plugin or any serial monitor, unless that port is the race timer's.",
    cause,
  );
}

export function portLeftAlone(port: string, reason: string): PortError {
  return new PortError(
    "left_alone",
    `${port} was left alone: ${reason}. If it is the gateway, start with --gateway ${port}.`,
  );
}

/** `group` is the one that owns the device file. */
export function portForbidden(port: string, group: string, cause?: unknown): PortError {
  return new PortError(
    "permission",
    `No permission to open ${port}. Join the group "${group}" ` +
      `(sudo usermod -aG ${group} $USER), then log in again.`,
    cause,
  );
}
