import type { Clock } from "../../base/clock.ts";
import type { WledController } from "../wled_controller.ts";
import { PixelStream, type StreamTarget } from "./pixel_stream.ts";

/** Pictures are repeated: UDP loses some, and the light gives up on a stream after 2 s. */
export const REFRESH_MS = 250;
const TIME_TO_GO_LIVE_MS = 1000;

/** Takes a device for a stream of pictures, and hands it back. */
export class DeviceStream {
  #open: { pixels: PixelStream; since: number } | undefined;
  #released: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly controller: WledController,
    private readonly clock: Clock,
    private readonly route: Pick<StreamTarget, "protocol" | "port">,
  ) {}

  /** When it took the device; undefined while it does not have it. */
  get since(): number | undefined {
    return this.#open?.since;
  }

  /** Why the picture may not be what the light shows. */
  get problem(): string | null {
    const { known, problem } = this.controller;
    if (problem !== null || !this.#open || !known) return problem;
    const isIgnored = !known.info.live && known.readAt > this.#open.since + TIME_TO_GO_LIVE_MS;
    return this.#open.pixels.problem ?? this.controller.disobedience ??
      (isIgnored
        ? "it ignores the stream: turn on Receive UDP realtime in its Sync settings"
        : null);
  }

  /** Does nothing until the device has been read once. */
  show(pixels: Uint8Array): void {
    const { known, record: { url } } = this.controller;
    if (!known) return;
    if (this.#open && this.#open.pixels.target.url !== url) this.release();
    this.#open ??= {
      pixels: new PixelStream({ ...this.route, url, udpPort: known.info.udpport }),
      since: this.clock.now(),
    };
    this.#open.pixels.show(pixels);
    this.controller.setStreaming(true);
  }

  /** Goes dark at once, and leaves realtime mode only when the light has its own brightness back. */
  release(): void {
    const { controller } = this;
    const pixels = this.#open?.pixels;
    if (!pixels) return;
    this.#open = undefined;
    const darkened = pixels.show(new Uint8Array((controller.known?.info.leds.count ?? 0) * 3));
    controller.setStreaming(false);
    const closed = Promise.all([darkened, controller.confirm()])
      .then(() => pixels.close({ leave: !controller.isStreaming }));
    this.#released = Promise.allSettled([this.#released, closed]).then(() => {});
  }

  async close(): Promise<void> {
    this.release();
    await this.#released;
  }
}
