import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import type { Link } from "../radio/link.ts";
import { portBusy, portMissing } from "../radio/links/port_error.ts";

const PARTIAL_FRAME_TIMEOUT_MS = 25;
const MAX_FRAME_LENGTH = 254;

/** A simulated gateway's end of the cable, with the firmware's frame parser. */
export class UsbPort {
  /** `TYPE DATA` of each whole frame from the host. */
  readonly frames: Emitter<Uint8Array> = new Emitter();
  isPresent = true;
  #link: Link | undefined;
  #partial: number[] = [];
  #lastByteAt = 0;

  constructor(public name: string, private readonly clock: Clock) {}

  get isOpen(): boolean {
    return this.#link !== undefined;
  }

  open(): Link {
    if (!this.isPresent) throw portMissing(this.name);
    if (this.#link) throw portBusy(this.name);
    const link: Link = {
      name: this.name,
      received: new Emitter(),
      lost: new Emitter(),
      write: (bytes) => {
        if (this.#link === link) this.#parse(bytes);
      },
      close: () => {
        if (this.#link === link) this.#link = undefined;
        return Promise.resolve();
      },
    };
    return this.#link = link;
  }

  /** Deferred, so that the host is never answered from inside its own write. */
  send(bytes: Uint8Array): void {
    const link = this.#link;
    queueMicrotask(() => link === this.#link && link?.received.emit(bytes));
  }

  disappear(): void {
    const link = this.#link;
    this.isPresent = false;
    this.#link = undefined;
    link?.lost.emit("the device was unplugged");
  }

  #parse(bytes: Uint8Array): void {
    if (this.clock.now() - this.#lastByteAt > PARTIAL_FRAME_TIMEOUT_MS) this.#partial = [];
    this.#lastByteAt = this.clock.now();
    for (const byte of bytes) {
      if (this.#partial.length === 0 && byte !== 0) continue;
      this.#partial.push(byte);
      const [, length] = this.#partial;
      if (length === undefined) continue;
      const isValid = length >= 1 && length <= MAX_FRAME_LENGTH;
      if (isValid && this.#partial.length < 2 + length) continue;
      const content = Uint8Array.from(this.#partial.slice(2));
      this.#partial = [];
      if (isValid) this.frames.emit(content);
    }
  }
}
