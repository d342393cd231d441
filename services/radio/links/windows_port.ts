// A COM port through Windows' own calls. The `serialport` addon reads and writes by way of Node's
// event loop, which Deno lacks: its first read would abort the process.
import { Buffer } from "node:buffer";
import { BAUD_RATE } from "../../../protocol/constants.ts";
import { type BytePipe, repeatedReader } from "./byte_pipe.ts";
import { portBusy, portMissing } from "./port_error.ts";

const WITH_STRUCTURE = { parameters: ["isize", "buffer"], result: "i32" } as const;
const KERNEL = {
  CreateFileW: {
    parameters: ["buffer", "u32", "u32", "pointer", "u32", "u32", "pointer"],
    result: "isize",
    nonblocking: true,
  },
  QueryDosDeviceW: { parameters: ["buffer", "buffer", "u32"], result: "u32" },
  GetCommState: WITH_STRUCTURE,
  SetCommState: WITH_STRUCTURE,
  GetCommTimeouts: WITH_STRUCTURE,
  SetCommTimeouts: WITH_STRUCTURE,
  ClearCommError: { parameters: ["isize", "buffer", "buffer"], result: "i32" },
  PurgeComm: { parameters: ["isize", "u32"], result: "i32" },
  CreateEventW: { parameters: ["pointer", "i32", "i32", "pointer"], result: "isize" },
  WaitForSingleObject: { parameters: ["isize", "u32"], result: "u32", nonblocking: true },
  CancelIoEx: { parameters: ["isize", "pointer"], result: "i32" },
  CloseHandle: { parameters: ["isize"], result: "i32" },
} as const;
const TRANSFER = {
  parameters: [
    "isize",
    "isize",
    "pointer",
    "pointer",
    "buffer",
    "buffer",
    "u32",
    "buffer",
    "pointer",
  ],
  result: "u32",
} as const;
/** These return their status. `ReadFile` leaves it to `GetLastError`, which Deno may overwrite. */
const NATIVE = { NtReadFile: TRANSFER, NtWriteFile: TRANSFER } as const;

const READ_AND_WRITE = 0xc000_0000;
const NOT_SHARED = 0;
const OPEN_EXISTING = 3;
const OVERLAPPED = 0x4000_0000;
const INVALID_HANDLE = -1n;
const FOREVER = 0xffff_ffff;
const CLEAR_BOTH_BUFFERS = 4 | 8;
const STATUS = { pending: 0x103, firstFailure: 0x8000_0000 };
/** The members of a `DCB`, by offset. */
const DCB = { bytes: 28, speed: 4, flags: 8, dataBits: 18, parity: 20, stopBits: 21 };
/** No flow control, and DTR and RTS stay low, so that the board is not reset. */
const BINARY_ONLY = 1;
/** A read ends at the first byte or after 100 ms, and a write after a second at most. */
const TIMEOUTS = [FOREVER, FOREVER, 100, 0, 1000];

type Kernel = Deno.DynamicLibrary<typeof KERNEL>["symbols"];

function wide(text: string): Uint8Array {
  return Buffer.from(`${text}\0`, "utf16le");
}

/** Windows lets one program have a port, so one that is in use is never disturbed. */
export async function openWindowsPort(path: string): Promise<BytePipe> {
  await using opened = new AsyncDisposableStack();
  const load = <Calls extends Deno.ForeignLibraryInterface>(name: string, calls: Calls) =>
    opened.adopt(Deno.dlopen(name, calls), (library) => library.close()).symbols;
  const kernel = load("kernel32.dll", KERNEL);
  const native = load("ntdll.dll", NATIVE);
  const own = (handle: bigint): bigint =>
    opened.adopt(handle, () => void kernel.CloseHandle(handle));

  const port = own(await openHandle(kernel, path));
  setUp(kernel, port, opened);

  const underWay = new Set<Promise<unknown>>();
  const transferBy = (call: typeof native.NtReadFile): (bytes: Uint8Array) => Promise<number> => {
    const finished = own(kernel.CreateEventW(null, 1, 0, null));
    const outcome = new BigUint64Array(new ArrayBuffer(16));
    const offset = new BigInt64Array(new ArrayBuffer(8));
    return async (bytes) => {
      let status = call(port, finished, null, null, outcome, bytes, bytes.length, offset, null);
      if (status === STATUS.pending) {
        const wait = kernel.WaitForSingleObject(finished, FOREVER);
        underWay.add(wait);
        await wait.finally(() => underWay.delete(wait));
        status = Number(BigInt.asUintN(32, outcome[0] ?? 0n));
      }
      // Looking at `bytes` here also keeps them alive for as long as Windows works on them.
      if (status < STATUS.firstFailure) return Math.min(Number(outcome[1]), bytes.length);
      throw new Error(`the device was unplugged, or failed (status ${status.toString(16)})`);
    };
  };
  const [fill, write] = [transferBy(native.NtReadFile), transferBy(native.NtWriteFile)];
  // A read of more than has come may wait for the rest, as it does under Wine.
  const read = (buffer: Uint8Array): Promise<number> =>
    fill(buffer.subarray(0, Math.max(1, bytesWaiting(kernel, port))));
  opened.defer(async () => {
    kernel.CancelIoEx(port, null);
    await Promise.allSettled(underWay);
  });
  const held = opened.move();
  return { ...repeatedReader(read, () => held.disposeAsync()), write };
}

async function openHandle(kernel: Kernel, path: string): Promise<bigint> {
  const name = path.replace(/^\\\\\.\\/, "");
  const device = wide(`\\\\.\\${name}`);
  const handle = await kernel
    .CreateFileW(device, READ_AND_WRITE, NOT_SHARED, null, OPEN_EXISTING, OVERLAPPED, null);
  if (handle !== INVALID_HANDLE) return handle;
  const target = new Uint16Array(1024);
  const exists = kernel.QueryDosDeviceW(wide(name), target, target.length) > 0;
  throw exists ? portBusy(path) : portMissing(path);
}

/** This also clears a line error, such as an overrun. */
function bytesWaiting(kernel: Kernel, port: bigint): number {
  const status = new Uint32Array(3);
  kernel.ClearCommError(port, new Uint32Array(1), status);
  const [_flags, received = 0] = status;
  return received;
}

/** Leaves it to `opened` to put the settings back. */
function setUp(kernel: Kernel, port: bigint, opened: AsyncDisposableStack): void {
  const found = { state: new Uint8Array(DCB.bytes), timeouts: new Uint32Array(TIMEOUTS.length) };
  found.state[0] = DCB.bytes;
  if (!kernel.GetCommState(port, found.state) || !kernel.GetCommTimeouts(port, found.timeouts)) {
    throw new Error("it has no line settings");
  }
  opened.defer(() => {
    kernel.SetCommState(port, found.state);
    kernel.SetCommTimeouts(port, found.timeouts);
  });
  const state = new DataView(found.state.slice().buffer);
  state.setUint32(DCB.speed, BAUD_RATE, true);
  state.setUint32(DCB.flags, BINARY_ONLY, true);
  state.setUint8(DCB.dataBits, 8);
  state.setUint8(DCB.parity, 0);
  state.setUint8(DCB.stopBits, 0);
  const isSet = kernel.SetCommState(port, new Uint8Array(state.buffer)) &&
    kernel.SetCommTimeouts(port, Uint32Array.from(TIMEOUTS));
  if (!isSet) throw new Error(`it does not take ${BAUD_RATE} baud`);
  kernel.PurgeComm(port, CLEAR_BOTH_BUFFERS);
}
