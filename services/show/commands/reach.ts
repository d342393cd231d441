import { RequestError } from "../../base/errors.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { Delivered } from "../send/sender.ts";

/** Waits for the WiFi lights' answers, and throws if any device was missed. Call after the last send. */
export async function requireReached(
  devices: Devices,
  deliveries: readonly Delivered[],
): Promise<void> {
  const later = await Promise.all(deliveries.flatMap(({ missedLater }) => missedLater));
  const missed = devices.findAll([...deliveries.flatMap(({ missed }) => missed), ...later.flat()]);
  if (missed.length === 0) return;
  throw new RequestError("timeout", `Not reached: ${missed.map(({ name }) => name).join(", ")}`, {
    hint: "Check them and their network in Settings. Any other lights were sent the command.",
    extra: { missed: missed.map(({ addr }) => addr) },
  });
}
