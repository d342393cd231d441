// Generated from protocol/ by `deno task firmware:constants`. Do not edit.
// clang-format off
#pragma once

#include <stdint.h>

namespace racelink {

constexpr uint8_t kAnyGroup = 255;

namespace AckStatus {
constexpr uint8_t kOk = 0;
constexpr uint8_t kBadType = 1;
constexpr uint8_t kBadLen = 2;
constexpr uint8_t kUnauthorized = 3;
constexpr uint8_t kBusy = 4;
constexpr uint8_t kError = 5;
}

constexpr uint32_t kBaudRate = 921600;

constexpr uint32_t kBroadcast = 0xFFFFFF;

namespace ConfigBit {
constexpr uint8_t kMacFilter = 1;
constexpr uint8_t kPersistMaster = 2;
constexpr uint8_t kAccessPoint = 4;
}

namespace ConfigOption {
constexpr uint8_t kMacFilter = 1;
constexpr uint8_t kForgetMaster = 2;
constexpr uint8_t kPersistMaster = 3;
constexpr uint8_t kAccessPoint = 4;
constexpr uint8_t kFrameRate = 5;
constexpr uint8_t kSegment0 = 6;
constexpr uint8_t kSegment1 = 7;
constexpr uint8_t kCurrentLimit = 8;
constexpr uint8_t kDefaultBrightness = 9;
constexpr uint8_t kFadeTime = 10;
constexpr uint8_t kResetOptions = 15;
constexpr uint8_t kReboot = 129;
constexpr uint8_t kSlotCount = 140;
constexpr uint8_t kFirstSlot = 141;
constexpr uint8_t kBuildId = 144;
}

namespace DeviceType {
constexpr uint8_t kGatewayRev1 = 1;
constexpr uint8_t kNodeWledRev1 = 10;
constexpr uint8_t kNodeWledRev3 = 11;
constexpr uint8_t kNodeWledRev4 = 12;
constexpr uint8_t kNodeWledRev5 = 13;
constexpr uint8_t kNodeWledEthGledopto = 14;
constexpr uint8_t kNodeWledStartblockRev3 = 50;
constexpr uint8_t kNodeWledStartblockHwp = 51;
}

namespace DigestBit {
constexpr uint8_t kOffsetMode = 1;
constexpr uint8_t kArmed = 2;
}

constexpr uint32_t kEthernetHost = 0x455448;

constexpr uint32_t kExtendedNodes = 0xFFFFFE;

constexpr uint8_t kExtensionMark = 128;

namespace EventType {
constexpr uint8_t kError = 240;
constexpr uint8_t kStateChanged = 241;
constexpr uint8_t kTxDone = 243;
constexpr uint8_t kTxRejected = 244;
constexpr uint8_t kStateReport = 245;
constexpr uint8_t kRfChanged = 246;
constexpr uint8_t kFeatures = 250;
constexpr uint8_t kHeldDone = 251;
}

namespace ExtendedBit {
constexpr uint8_t kPalette = 1;
constexpr uint8_t kColor1 = 2;
constexpr uint8_t kColor2 = 4;
constexpr uint8_t kColor3 = 8;
}

namespace ExtensionFlag {
constexpr uint8_t kKeepsTimed = 64;
constexpr uint8_t kOwnColors = 128;
}

namespace ExtensionOp {
constexpr uint8_t kPoll = 128;
constexpr uint8_t kDigestPoll = 144;
constexpr uint8_t kCall = 160;
constexpr uint8_t kBatch = 176;
constexpr uint8_t kFlash = 192;
constexpr uint8_t kAt = 208;
constexpr uint8_t kOtherAt = 224;
constexpr uint8_t kCancel = 240;
}

constexpr uint8_t kFromNode = 128;

namespace FieldBit {
constexpr uint8_t kBrightness = 1;
constexpr uint8_t kMode = 2;
constexpr uint8_t kSpeed = 4;
constexpr uint8_t kIntensity = 8;
constexpr uint8_t kCustom1 = 16;
constexpr uint8_t kCustom2 = 32;
constexpr uint8_t kCustom3Checks = 64;
constexpr uint8_t kExtended = 128;
}

namespace Flag {
constexpr uint8_t kPowerOn = 1;
constexpr uint8_t kArmOnSync = 2;
constexpr uint8_t kHasBri = 4;
constexpr uint8_t kForceTt0 = 8;
constexpr uint8_t kForceReapply = 16;
constexpr uint8_t kOffsetMode = 32;
}

constexpr uint8_t kGreenNoticeFlags = 13;

namespace GatewayCommandCode {
constexpr uint8_t kIdentify = 1;
constexpr uint8_t kSetRfConfig = 2;
constexpr uint8_t kGetRfConfig = 3;
constexpr uint8_t kGetFeatures = 112;
constexpr uint8_t kHold = 113;
constexpr uint8_t kDropHeld = 114;
constexpr uint8_t kStateRequest = 127;
}

namespace GatewayFeature {
constexpr uint8_t kHold = 1;
}

namespace GatewayState {
constexpr uint8_t kIdle = 0;
constexpr uint8_t kTx = 1;
constexpr uint8_t kRxWindow = 2;
constexpr uint8_t kRx = 3;
constexpr uint8_t kError = 254;
}

constexpr uint8_t kHeldPatienceMs = 100;

namespace HeadlessScene {
constexpr uint8_t kOffsetBreathe = 0;
constexpr uint8_t kSolidRed = 1;
constexpr uint8_t kSolidGreen = 2;
constexpr uint8_t kAllOff = 3;
constexpr uint8_t kRestoreBootColor = 4;
}

constexpr char kIdentityPrefix[] = "RaceLink_Gateway_v4";

namespace Indicator {
constexpr uint8_t kPairConfirmed = 0;
constexpr uint8_t kProbeRejected = 1;
constexpr uint8_t kHeadlessEnter = 2;
constexpr uint8_t kHeadlessExit = 3;
constexpr uint8_t kIdentify = 4;
constexpr uint8_t kPairingTx = 5;
constexpr uint8_t kApEnabled = 6;
constexpr uint8_t kApDisabled = 7;
constexpr uint8_t kActionLocked = 8;
}

constexpr uint8_t kMaxExtensionBytes = 21;

constexpr uint8_t kMaxGroup = 254;

constexpr uint8_t kMaxStreamBytes = 128;

namespace OffsetMode {
constexpr uint8_t kNone = 0;
constexpr uint8_t kExplicit = 1;
constexpr uint8_t kLinear = 2;
constexpr uint8_t kVshape = 3;
constexpr uint8_t kModulo = 4;
}

namespace Opcode {
constexpr uint8_t kDevices = 1;
constexpr uint8_t kSetGroup = 2;
constexpr uint8_t kStatus = 3;
constexpr uint8_t kPreset = 4;
constexpr uint8_t kConfig = 5;
constexpr uint8_t kSync = 6;
constexpr uint8_t kStream = 7;
constexpr uint8_t kControl = 8;
constexpr uint8_t kOffset = 9;
constexpr uint8_t kGetConfig = 10;
constexpr uint8_t kHeadless = 11;
constexpr uint8_t kIndicate = 12;
constexpr uint8_t kRfConfig = 13;
constexpr uint8_t kGetRfConfig = 14;
constexpr uint8_t kExtension = 8;
}

constexpr uint8_t kProtocolVersion = 2;

constexpr uint8_t kRadioHeaderBytes = 7;

namespace RejectReason {
constexpr uint8_t kBusy = 1;
constexpr uint8_t kOversize = 2;
constexpr uint8_t kEmpty = 3;
constexpr uint8_t kUnknown = 255;
}

namespace ReplyType {
constexpr uint8_t kIdentifyReply = 129;
constexpr uint8_t kStatusReply = 131;
constexpr uint8_t kConfigReply = 138;
constexpr uint8_t kRfConfigReply = 142;
constexpr uint8_t kDigestReply = 143;
constexpr uint8_t kAck = 254;
}

namespace RfReason {
constexpr uint8_t kOk = 0;
constexpr uint8_t kRejectedRange = 1;
constexpr uint8_t kRejectedCrc = 2;
constexpr uint8_t kStorageFailed = 3;
}

constexpr uint8_t kStreamFragmentBytes = 8;

namespace Slot {
constexpr uint8_t kCount = 255;
constexpr uint8_t kLeadMs = 20;
constexpr uint8_t kGuardMs = 6;
constexpr uint8_t kWideGuardMs = 15;
}

namespace StreamBit {
constexpr uint8_t kFirst = 128;
constexpr uint8_t kLast = 64;
constexpr uint8_t kRemaining = 63;
}

namespace SyncFlag {
constexpr uint8_t kTriggerArmed = 1;
constexpr uint8_t kAgainAfter = 124;
constexpr uint8_t kCheckLooks = 128;
}

constexpr uint8_t kUnassignedGroup = 0;

namespace UdpPort {
constexpr uint16_t kNode = 5078;
constexpr uint16_t kHost = 5079;
}

constexpr uint8_t kStartBlockSlots = 8;

constexpr uint16_t kBandwidthsKhzX10[] = {78, 104, 156, 208, 313, 417, 625, 1250, 2500, 5000};

namespace DefaultRf {
constexpr uint32_t kFreqHz = 867700000;
constexpr uint16_t kBwKhzX10 = 1250;
constexpr uint8_t kSf = 7;
constexpr uint8_t kCrDen = 5;
constexpr uint8_t kSyncWord = 18;
constexpr uint8_t kTxPowerDbm = 14;
constexpr uint8_t kPreamble = 8;
}

namespace MinRf {
constexpr uint32_t kFreqHz = 863000000;
constexpr uint8_t kSf = 5;
constexpr uint8_t kCrDen = 5;
constexpr uint8_t kSyncWord = 0;
constexpr int32_t kTxPowerDbm = -9;
constexpr uint8_t kPreamble = 6;
}

namespace MaxRf {
constexpr uint32_t kFreqHz = 928000000;
constexpr uint8_t kSf = 12;
constexpr uint8_t kCrDen = 8;
constexpr uint8_t kSyncWord = 255;
constexpr uint8_t kTxPowerDbm = 22;
constexpr uint16_t kPreamble = 65535;
}

}  // namespace racelink
