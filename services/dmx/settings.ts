import * as v from "valibot";
import { boolean, integer, type Lenient } from "../base/lenient.ts";
import { SendersSchema } from "../control/settings.ts";
import { defineSetting, type Setting } from "../state/tables.ts";

export const PROTOCOLS = ["sacn", "artnet"] as const;
export type Protocol = typeof PROTOCOLS[number];
export const PROTOCOL_NAMES: Readonly<Record<Protocol, string>> = {
  sacn: "sACN",
  artnet: "Art-Net",
};

const UNIVERSE_CHANNELS = 512;
/** The fixture has this many for the whole track, and as many again for each group. */
export const BLOCK_CHANNELS = 4;
const MAX_GROUPS = UNIVERSE_CHANNELS / BLOCK_CHANNELS - 1;

export interface DmxSettings {
  readonly sacn: boolean;
  readonly sacn_port: number;
  readonly sacn_universe: number;
  readonly artnet: boolean;
  readonly artnet_port: number;
  readonly artnet_universe: number;
  /** The channel of blackout, counted from 1. */
  readonly start_address: number;
  /** The fixture ends after this group, so that the desk can patch others behind it. */
  readonly max_groups: number;
  /** As for OSC. */
  readonly senders: readonly string[];
}

export const DMX_SETTINGS: Setting<DmxSettings> = defineSetting("host", "dmx", {
  sacn: false,
  sacn_port: 5568,
  sacn_universe: 1,
  artnet: false,
  artnet_port: 6454,
  artnet_universe: 0,
  start_address: 1,
  max_groups: MAX_GROUPS,
  senders: [],
});

/** Absent members stay as they are. */
export const DmxChangesSchema: Lenient<Partial<DmxSettings>> = v.partial(v.object({
  sacn: boolean("sacn"),
  sacn_port: integer("sacn_port", { min: 0, max: 65_535 }),
  sacn_universe: integer("sacn_universe", { min: 1, max: 63_999 }),
  artnet: boolean("artnet"),
  artnet_port: integer("artnet_port", { min: 0, max: 65_535 }),
  artnet_universe: integer("artnet_universe", { min: 0, max: 32_767 }),
  start_address: integer("start_address", { min: 1, max: UNIVERSE_CHANNELS - BLOCK_CHANNELS + 1 }),
  max_groups: integer("max_groups", { min: 0, max: MAX_GROUPS }),
  senders: SendersSchema,
}));

/** How many groups the fixture has room for. */
export function groupRoom({ start_address, max_groups }: DmxSettings): number {
  const blocks = Math.floor((UNIVERSE_CHANNELS - start_address + 1) / BLOCK_CHANNELS);
  return Math.min(max_groups, blocks - 1);
}
