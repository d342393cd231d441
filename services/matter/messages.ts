// What the host and the bridge tell each other. Types only, since the bridge loads no host code.

/** The first line on the bridge's standard input. The bridge ends when that input closes. */
export interface BridgeSetup {
  readonly origin: string;
  readonly token: string;
  /** Where it keeps its keys, pairings and endpoint numbers. */
  readonly folder: string;
  readonly port: number;
}

export interface Pairing {
  /** Null once it is paired: a further app is invited from the first. */
  readonly codes: { readonly qr: string; readonly manual: string } | null;
  readonly controllers: readonly { readonly label: string; readonly vendor_id: number }[];
}

/** A line on the bridge's standard output. Pairing is repeated as a sign of life. */
export type BridgeReport = { readonly pairing: Pairing } | { readonly problem: string };

export type Color = readonly [red: number, green: number, blue: number];

/** One entry of `GET /matter/devices`. */
export interface MatterDevice {
  /** Made only of what never changes: a group's uid, a scene's key. */
  readonly id: string;
  readonly kind: "light" | "switch";
  readonly name: string;
  readonly reachable: boolean;
  readonly on: boolean;
  readonly brightness?: number;
  readonly color?: Color;
}

/** Absent members stay as they are. */
export interface DeviceChange {
  readonly on?: boolean;
  readonly brightness?: number;
  readonly color?: Color;
}
