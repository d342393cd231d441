import {
  type LookWrite,
  segmentsOf,
  type SegmentWrite,
  type StateWrite,
  type WledState,
} from "./wled_state.ts";

const FULL = 255;

/** Gathers the changes of all the lights on one device into one request. */
export class StateWriter {
  readonly top: StateWrite = {};
  readonly #segments = new Map<number, SegmentWrite>();

  /** `state` is what the device showed last. */
  constructor(private readonly state: WledState) {}

  get body(): StateWrite {
    return this.#segments.size ? { ...this.top, seg: [...this.#segments.values()] } : this.top;
  }

  /** `segment` is null for the whole device, here and below. */
  setLook(segment: number | null, look: LookWrite): void {
    for (const { id } of segmentsOf(this.state, segment)) {
      const write = this.#segment(id);
      const col = look.col?.map((color, slot) =>
        Array.isArray(color) && color.length === 0 ? write.col?.[slot] ?? [] : color
      );
      Object.assign(write, look, col && { col });
    }
  }

  /** Leaves each segment on or off, as a preset has set it. */
  setMaster(brightness: number): void {
    Object.assign(this.top, brightness > 0 ? { on: true, bri: brightness } : { on: false });
  }

  /** Setting any effect does it, so a segment is given the one that it has. */
  endPlaylist(): void {
    const [first] = this.state.seg;
    if (first) this.#segment(first.id).fx ??= first.fx ?? 0;
  }

  setBrightness(segment: number | null, brightness: number): void {
    const on = brightness > 0;
    if (segment === null) this.setMaster(brightness);
    else if (on) this.#openMaster();
    for (const { id } of segmentsOf(this.state, segment)) {
      if (on) Object.assign(this.#segment(id), { on, frz: false });
      if (segment !== null) Object.assign(this.#segment(id), on ? { bri: brightness } : { on });
    }
  }

  /** A segment can only be as bright as its device, so that goes to full and the rest make up. */
  #openMaster(): void {
    const { on = this.state.on, bri = this.state.bri } = this.top;
    if (on && bri === FULL) return;
    Object.assign(this.top, { on: true, bri: FULL });
    for (const other of this.state.seg) {
      const write = this.#segment(other.id);
      write.on ??= on && other.on;
      write.bri ??= Math.max(1, Math.round(other.bri * bri / FULL));
    }
  }

  #segment(id: number): SegmentWrite {
    const write = this.#segments.get(id) ?? { id };
    this.#segments.set(id, write);
    return write;
  }
}
