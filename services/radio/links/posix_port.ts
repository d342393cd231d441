// What neither Deno nor the `serialport` addon offers on Linux and macOS, taken from the C library.
import { constants } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";

const IS_LINUX = Deno.build.os === "linux";
const CALLS = {
  flock: { parameters: ["i32", "i32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  ioctl: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  tcgetattr: { parameters: ["i32", "buffer"], result: "i32" },
  tcsetattr: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  errno: { name: IS_LINUX ? "__errno_location" : "__error", parameters: [], result: "pointer" },
} as const;

const LOCK_ALONE_AT_ONCE = 2 | 4;
const EINTR = 4;
const EAGAIN = IS_LINUX ? 11 : 35;
/** Larger than the settings on either system. */
const SETTINGS_BYTES = 128;
/** Linux's `termios2`, which unlike `termios` holds any speed. */
const TERMIOS2 = { get: 0x802c542an, set: 0x402c542bn, localFlagsAt: 12, speedAt: 40, ICANON: 2 };

/** An open port that has not been changed yet, and can be put back as it was. */
export class PosixPort {
  readonly #libc = Deno.dlopen(IS_LINUX ? "libc.so.6" : "/usr/lib/libSystem.B.dylib", CALLS);
  readonly #errno = new Deno.UnsafePointerView(this.#libc.symbols.errno() as Deno.PointerObject);
  #found: Uint8Array<ArrayBuffer> | undefined;
  #ours: Uint8Array | undefined;

  private constructor(private readonly file: FileHandle) {}

  /** Without O_NOCTTY the port becomes a service's controlling terminal, and unplugging kills it. */
  static async open(path: string): Promise<PosixPort> {
    const { O_RDWR, O_NOCTTY, O_NONBLOCK } = constants;
    return new PosixPort(await open(path, O_RDWR | O_NOCTTY | O_NONBLOCK));
  }

  /** The addon locks a port only after it has changed it, which is too late for whoever has it. */
  lock(): void {
    if (this.#libc.symbols.flock(this.file.fd, LOCK_ALONE_AT_ONCE) !== 0) {
      throw new Error("cannot lock port");
    }
    this.#found = this.#settings();
    if (!this.#found) throw new Error("it has no line settings");
  }

  /** The speed that a program has set. Linux keeps it until the device is unplugged. */
  get speedSetBefore(): number | undefined {
    if (!IS_LINUX || !this.#found) return undefined;
    const view = new DataView(this.#found.buffer);
    const isUntouched = view.getUint32(TERMIOS2.localFlagsAt, true) & TERMIOS2.ICANON;
    return isUntouched ? undefined : view.getUint32(TERMIOS2.speedAt, true);
  }

  /** Call once the port has been set up, or that has failed halfway. */
  noteOwnSettings(): void {
    this.#ours = this.#settings();
  }

  /**
   * How many bytes the port took. Deno's own write loses that count when the port fills up halfway.
   * It runs on this thread, because a hop to the thread pool would delay every packet.
   */
  write(bytes: Uint8Array): number {
    const count = Number(this.#libc.symbols.write(this.file.fd, bytes, BigInt(bytes.length)));
    if (count >= 0) return count;
    const errno = this.#errno.getInt32();
    if (errno === EAGAIN || errno === EINTR) return 0;
    throw new Error(`writing to it failed (os error ${errno})`);
  }

  /** Puts the settings back, unless a program that came later has set its own. */
  async close(): Promise<void> {
    const now = this.#settings();
    if (this.#found && now && this.#ours?.every((byte, at) => byte === now[at])) {
      const { ioctl, tcsetattr } = this.#libc.symbols;
      if (IS_LINUX) ioctl(this.file.fd, TERMIOS2.set, this.#found);
      else tcsetattr(this.file.fd, 0, this.#found);
    }
    this.#libc.close();
    await this.file.close();
  }

  #settings(): Uint8Array<ArrayBuffer> | undefined {
    const { ioctl, tcgetattr } = this.#libc.symbols;
    const settings = new Uint8Array(SETTINGS_BYTES);
    const { fd } = this.file;
    const result = IS_LINUX ? ioctl(fd, TERMIOS2.get, settings) : tcgetattr(fd, settings);
    return result === 0 ? settings : undefined;
  }
}
