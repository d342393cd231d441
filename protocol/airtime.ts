import { RADIO_HEADER_BYTES, STREAM_FRAGMENT_BYTES } from "./constants.ts";
import { DIGEST_BYTES } from "./look_digest.ts";
import { encodeRequestBody, type Request } from "./requests.ts";
import { DEFAULT_RF, type RfConfig } from "./rf.ts";

type Modulation = Pick<RfConfig, "sf" | "bwKhzX10" | "crDen" | "preamble">;

const LOW_DATA_RATE_SYMBOL_MS = 16;
const STATUS_BYTES = 8;

export function symbolMs({ sf, bwKhzX10 }: Modulation): number {
  return 2 ** sf * 10 / bwKhzX10;
}

/** Time on air of one radio frame (header included), for an SX126x with explicit header and CRC. */
export function frameAirtimeMs(frameBytes: number, rf: Modulation = DEFAULT_RF): number {
  const { sf, crDen, preamble } = rf;
  const isShortSymbol = sf <= 6;
  const lowDataRate = !isShortSymbol && symbolMs(rf) >= LOW_DATA_RATE_SYMBOL_MS;
  const bits = Math.max(8 * frameBytes - 4 * sf + (isShortSymbol ? 36 : 44), 0);
  const blocks = Math.ceil(bits / (4 * (lowDataRate ? sf - 2 : sf)));
  return (preamble + (isShortSymbol ? 14.25 : 12.25) + crDen * blocks) * symbolMs(rf);
}

/** How many radio frames a request becomes: one, except for a stream. */
export function frameCount(request: Request): number {
  return request.op === "STREAM" ? Math.ceil(request.payload.length / STREAM_FRAGMENT_BYTES) : 1;
}

/** The length of each of a request's radio frames. */
export function frameBytes(request: Request): number {
  const body = request.op === "STREAM"
    ? 1 + STREAM_FRAGMENT_BYTES
    : encodeRequestBody(request).length;
  return RADIO_HEADER_BYTES + body;
}

export function slotReplyMs(hasDigest: boolean, rf: Modulation = DEFAULT_RF): number {
  return frameAirtimeMs(RADIO_HEADER_BYTES + STATUS_BYTES + (hasDigest ? DIGEST_BYTES : 0), rf);
}

export function requestAirtimeMs(request: Request, rf: Modulation = DEFAULT_RF): number {
  return frameCount(request) * frameAirtimeMs(frameBytes(request), rf);
}
