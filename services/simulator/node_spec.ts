import type { Rgb } from "../../protocol/light_fields.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Signal } from "./air.ts";
import type { StoredPresets } from "./wled/stored_presets.ts";

/** How a simulated node is found when the track starts: running, in its boot colour. */
export interface NodeSpec {
  /** Twelve upper-case hex digits. */
  readonly mac: string;
  readonly type?: number;
  readonly group?: number;
  /** The MAC or address of the master it obeys. */
  readonly master?: string;
  readonly persistMaster?: boolean;
  readonly macFilter?: boolean;
  readonly rf?: RfConfig;
  readonly firmware?: number;
  /** Runs this project's firmware, with the protocol extension. Only a radio node can. */
  readonly extended?: boolean;
  readonly bootColor?: Rgb;
  /** A full pack, which is also what a swap puts in. */
  readonly batteryMv?: number;
  /** At full brightness. */
  readonly drainMvPerHour?: number;
  readonly signalAtNode?: Signal;
  readonly signalAtGateway?: Signal;
  /** Loss on this node's own path, on top of the track's. */
  readonly loss?: number;
  /** Its presets.json. Without one every slot holds a look of which nothing is known. */
  readonly presets?: StoredPresets;
  /** Stored options by number, such as a start block's slots. */
  readonly options?: Readonly<Record<number, number>>;
}
