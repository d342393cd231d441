import { EventType, IDENTITY_PREFIX, RADIO_HEADER_BYTES } from "./constants.ts";
import { decodeGatewayContent, type GatewayMessage, isForwarded } from "./usb.ts";

const IDENTITY = new RegExp(`${IDENTITY_PREFIX}((?:[0-9A-F]{2}:){5}[0-9A-F]{2})$`, "i");
const IDENTITY_LENGTH = IDENTITY_PREFIX.length + 17;
/** The gateway cuts radio frames to 32 bytes and adds a type and three signal bytes. */
const FORWARDED_LENGTHS = { min: 11, max: 36 };
const EVENT_LENGTHS: ReadonlyMap<number, readonly number[]> = new Map([
  [EventType.STATE_CHANGED, [2, 4]],
  [EventType.STATE_REPORT, [2, 4]],
  [EventType.TX_DONE, [2]],
  [EventType.TX_REJECTED, [3]],
  [EventType.RF_CHANGED, [14]],
  [EventType.FEATURES, [2]],
  [EventType.HELD_DONE, [3]],
]);

/**
 * Finds messages in the bytes from a gateway. The start byte also occurs inside frames and in
 * noise, so a candidate that turns out false costs only that byte and the rest is scanned again.
 */
export class UsbParser {
  #pending = new Uint8Array();
  #text = "";

  /** Bytes held back as the possible start of a frame. */
  get pendingBytes(): number {
    return this.#pending.length;
  }

  push(chunk: Uint8Array): GatewayMessage[] {
    const bytes = new Uint8Array(this.#pending.length + chunk.length);
    bytes.set(this.#pending);
    bytes.set(chunk, this.#pending.length);
    return this.#scan(bytes, false);
  }

  /** Call when the line has gone quiet: an unfinished frame was noise, and may hide good ones. */
  flush(): GatewayMessage[] {
    return this.#scan(this.#pending, true);
  }

  #scan(bytes: Uint8Array, isFinal: boolean): GatewayMessage[] {
    const messages: GatewayMessage[] = [];
    let position = 0;
    while (position < bytes.length) {
      const byte = bytes[position] ?? 0;
      if (byte !== 0) {
        const identity = this.#addText(byte);
        if (identity) messages.push(identity);
        position++;
        continue;
      }
      const length = bytes[position + 1];
      const content = bytes.subarray(position + 2, position + 2 + (length ?? 0));
      const isPossible = length === undefined || couldStartFrame(length, content);
      if (isPossible && content.length !== length && !isFinal) break;
      const isWhole = isPossible && content.length === length;
      const message = isWhole ? decodeGatewayContent(content) : undefined;
      if (message) messages.push(message);
      // A corrupt radio frame is skipped whole, so that its body cannot pose as an event.
      position += message || (isWhole && isForwarded(content)) ? 2 + content.length : 1;
    }
    this.#pending = bytes.slice(position);
    return messages;
  }

  #addText(byte: number): GatewayMessage | undefined {
    this.#text = (this.#text + String.fromCharCode(byte)).slice(-IDENTITY_LENGTH);
    const mac = IDENTITY.exec(this.#text)?.[1];
    if (mac === undefined) return undefined;
    this.#text = "";
    return { op: "IDENTITY", mac: mac.replaceAll(":", "").toUpperCase() };
  }
}

function couldStartFrame(length: number, content: Uint8Array): boolean {
  if (length < 2 || length > FORWARDED_LENGTHS.max) return false;
  const type = content[0];
  if (type === undefined || EVENT_LENGTHS.get(type)?.includes(length)) return true;
  if (type === EventType.ERROR) return content.subarray(1).every((byte) => byte !== 0);
  const repeatedType = content[RADIO_HEADER_BYTES] ?? type;
  return length >= FORWARDED_LENGTHS.min && type !== 0 && repeatedType === type;
}
