// What the Race page and the pre-race check say about a shortage of airtime, and its cure.
import type { Host } from "../services/host.ts";
import { NETWORKS } from "../services/networks/network_records.ts";
import { roomierChannel } from "../services/networks/roomier_channel.ts";
import { plural } from "./ui/machinery/format.ts";

export interface AirtimeCure {
  readonly label: string;
  /** Below `/racelink/ui`. */
  readonly post: string;
  readonly detail: string;
}

/** Undefined if every cue fits. */
export function shortageOf({ race }: Host): string | undefined {
  const { plannedHeatsPerHour, mostHeatsPerHour, shortCuesAllowed, shortCuesWanted } = race
    .airtime();
  const pace = `${plural(plannedHeatsPerHour, "heat")} an hour`;
  if (mostHeatsPerHour !== null && mostHeatsPerHour < plannedHeatsPerHour) {
    return `Even without short cues, this channel's limit allows ${
      plural(mostHeatsPerHour, "heat")
    } an hour, not ${plannedHeatsPerHour}. Starts and stops go out all the same.`;
  }
  if (shortCuesAllowed >= shortCuesWanted) return undefined;
  return `At ${pace} there is airtime for ${shortCuesAllowed} of a heat's ${shortCuesWanted} ` +
    "short cues. Finishes come first, then lead changes, then laps.";
}

export function airtimeCureOf(
  { repository, radios }: Host,
  networkId: string,
): AirtimeCure | undefined {
  const offer = roomierChannel({ repository, radios }, networkId);
  if (!offer) return undefined;
  const megahertz = `${offer.rf.freqHz / 1e6} MHz`;
  const name = repository.get(NETWORKS, networkId)?.name;
  const shared = offer.sharedWith ? ` That band is shared with ${offer.sharedWith}.` : "";
  return {
    label: `Move to ${megahertz}`,
    post: `networks/${encodeURIComponent(networkId)}/more-airtime`,
    detail: `${megahertz} allows ${offer.dutyPercent} % of each hour.${shared} ` +
      `Every gate of ${name} restarts once.`,
  };
}
