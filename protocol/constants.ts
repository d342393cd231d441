// Numbers of wire protocol 2.0. The firmware's constants are generated from this file.

export const PROTOCOL_VERSION = 2;
export const BAUD_RATE = 921_600;
export const IDENTITY_PREFIX = "RaceLink_Gateway_v4";

/** The last three bytes of a MAC, as six upper-case hex digits. */
export type Address = string;
export const BROADCAST: Address = "FFFFFF";
/** "ETH": the address an Ethernet node gives every host. */
export const ETHERNET_HOST: Address = "455448";

/** Where the extension's packets go. Stock nodes drop them as someone else's. */
export const EXTENDED_NODES: Address = "FFFFFE";

export const UNASSIGNED_GROUP = 0;
export const MAX_GROUP = 254;
export const ANY_GROUP = 255;

export const RADIO_HEADER_BYTES = 7;
export const MAX_STREAM_BYTES = 128;
export const STREAM_FRAGMENT_BYTES = 8;
export const MAX_EXTENSION_BYTES = 21;
/** In the spare byte of DEVICES and STATUS it asks for the extension; in their replies it says yes. */
export const EXTENSION_MARK = 0x80;
/** Set in the type byte of every frame from a node. */
export const FROM_NODE = 0x80;

export const Opcode = {
  DEVICES: 0x01,
  SET_GROUP: 0x02,
  STATUS: 0x03,
  PRESET: 0x04,
  CONFIG: 0x05,
  SYNC: 0x06,
  STREAM: 0x07,
  CONTROL: 0x08,
  OFFSET: 0x09,
  GET_CONFIG: 0x0a,
  HEADLESS: 0x0b,
  INDICATE: 0x0c,
  RF_CONFIG: 0x0d,
  GET_RF_CONFIG: 0x0e,
  /** A CONTROL to `EXTENDED_NODES`. */
  EXTENSION: 0x08,
} as const;

/** The high half of the first byte. A stock node that misread the address would see an unlikely group. */
export const ExtensionOp = {
  POLL: 0x80,
  DIGEST_POLL: 0x90,
  CALL: 0xa0,
  BATCH: 0xb0,
  FLASH: 0xc0,
  AT: 0xd0,
  OTHER_AT: 0xe0,
  CANCEL: 0xf0,
} as const;

/** Bits of a CONTROL's flags that stock nodes ignore. */
export const ExtensionFlag = { KEEPS_TIMED: 0x40, OWN_COLORS: 0x80 } as const;

/** The flags that go with the short notice of a solid green. */
export const GREEN_NOTICE_FLAGS = 0x0d;

export const DigestBit = { OFFSET_MODE: 0x01, ARMED: 0x02 } as const;

/** A node that is more than half a guard late leaves its slot empty. */
export const Slot = { COUNT: 255, LEAD_MS: 20, GUARD_MS: 6, WIDE_GUARD_MS: 15 } as const;

export const ReplyType = {
  IDENTIFY_REPLY: 0x81,
  STATUS_REPLY: 0x83,
  CONFIG_REPLY: 0x8a,
  RF_CONFIG_REPLY: 0x8e,
  /** A status, then the look's digest. */
  DIGEST_REPLY: 0x8f,
  ACK: 0xfe,
} as const;

export const Flag = {
  POWER_ON: 0x01,
  ARM_ON_SYNC: 0x02,
  HAS_BRI: 0x04,
  FORCE_TT0: 0x08,
  FORCE_REAPPLY: 0x10,
  OFFSET_MODE: 0x20,
} as const;

/**
 * `CHECK_LOOKS` is the extension's: every node that has a slot sends its digest in it. With a
 * number in the bits of `AGAIN_AFTER`, it does that once more, so many slots later.
 */
export const SyncFlag = { TRIGGER_ARMED: 0x01, AGAIN_AFTER: 0x7c, CHECK_LOOKS: 0x80 } as const;

export const FieldBit = {
  BRIGHTNESS: 0x01,
  MODE: 0x02,
  SPEED: 0x04,
  INTENSITY: 0x08,
  CUSTOM1: 0x10,
  CUSTOM2: 0x20,
  CUSTOM3_CHECKS: 0x40,
  EXTENDED: 0x80,
} as const;

export const ExtendedBit = { PALETTE: 0x01, COLOR1: 0x02, COLOR2: 0x04, COLOR3: 0x08 } as const;

export const OffsetMode = { NONE: 0, EXPLICIT: 1, LINEAR: 2, VSHAPE: 3, MODULO: 4 } as const;

export const StreamBit = { FIRST: 0x80, LAST: 0x40, REMAINING: 0x3f } as const;

export const AckStatus = {
  OK: 0,
  BAD_TYPE: 1,
  BAD_LEN: 2,
  UNAUTHORIZED: 3,
  BUSY: 4,
  ERROR: 5,
} as const;

export const ConfigOption = {
  MAC_FILTER: 0x01,
  FORGET_MASTER: 0x02,
  PERSIST_MASTER: 0x03,
  ACCESS_POINT: 0x04,
  FRAME_RATE: 0x05,
  SEGMENT_0: 0x06,
  SEGMENT_1: 0x07,
  CURRENT_LIMIT: 0x08,
  DEFAULT_BRIGHTNESS: 0x09,
  FADE_TIME: 0x0a,
  RESET_OPTIONS: 0x0f,
  REBOOT: 0x81,
  SLOT_COUNT: 0x8c,
  FIRST_SLOT: 0x8d,
  /** Read-only, and answered only by this project's node firmware. */
  BUILD_ID: 0x90,
} as const;

/** Bits of a status reply's `configByte`. */
export const ConfigBit = { MAC_FILTER: 0x01, PERSIST_MASTER: 0x02, ACCESS_POINT: 0x04 } as const;

export const DeviceType = {
  GATEWAY_REV1: 1,
  NODE_WLED_REV1: 10,
  NODE_WLED_REV3: 11,
  NODE_WLED_REV4: 12,
  NODE_WLED_REV5: 13,
  NODE_WLED_ETH_GLEDOPTO: 14,
  NODE_WLED_STARTBLOCK_REV3: 50,
  NODE_WLED_STARTBLOCK_HWP: 51,
} as const;

export const Indicator = {
  PAIR_CONFIRMED: 0,
  PROBE_REJECTED: 1,
  HEADLESS_ENTER: 2,
  HEADLESS_EXIT: 3,
  IDENTIFY: 4,
  PAIRING_TX: 5,
  AP_ENABLED: 6,
  AP_DISABLED: 7,
  ACTION_LOCKED: 8,
} as const;

export const HeadlessScene = {
  OFFSET_BREATHE: 0,
  SOLID_RED: 1,
  SOLID_GREEN: 2,
  ALL_OFF: 3,
  RESTORE_BOOT_COLOR: 4,
} as const;

export const GatewayCommandCode = {
  IDENTIFY: 0x01,
  SET_RF_CONFIG: 0x02,
  GET_RF_CONFIG: 0x03,
  /** These three are answered only by this project's gateway firmware. */
  GET_FEATURES: 0x70,
  HOLD: 0x71,
  DROP_HELD: 0x72,
  STATE_REQUEST: 0x7f,
} as const;

export const EventType = {
  ERROR: 0xf0,
  STATE_CHANGED: 0xf1,
  TX_DONE: 0xf3,
  TX_REJECTED: 0xf4,
  STATE_REPORT: 0xf5,
  RF_CHANGED: 0xf6,
  FEATURES: 0xfa,
  HELD_DONE: 0xfb,
} as const;

export const GatewayFeature = { HOLD: 0x01 } as const;
/** A held packet that finds the gateway busy for longer than this is not sent. */
export const HELD_PATIENCE_MS = 100;

export const GatewayState = {
  IDLE: 0x00,
  TX: 0x01,
  RX_WINDOW: 0x02,
  RX: 0x03,
  ERROR: 0xfe,
} as const;

export const RejectReason = { BUSY: 0x01, OVERSIZE: 0x02, EMPTY: 0x03, UNKNOWN: 0xff } as const;

export const RfReason = { OK: 0, REJECTED_RANGE: 1, REJECTED_CRC: 2, STORAGE_FAILED: 3 } as const;

export const UdpPort = { NODE: 5078, HOST: 5079 } as const;
