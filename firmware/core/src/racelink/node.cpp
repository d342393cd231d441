#include "node.h"

#include "look_digest.h"

namespace racelink {
namespace {

constexpr uint32_t kFirstAnnouncementMs = 1000;
constexpr uint32_t kSecondAnnouncementMs = 3000;
// Three of a gateway's SYNC periods.
constexpr uint32_t kSuspectSilenceMs = 95000;
constexpr uint32_t kButtonLockMs = 60000;
constexpr uint32_t kPairedFlashMs = 2000;
constexpr uint32_t kLockedFlashMs = 1000;
constexpr uint8_t kDimmest = 8;

}  // namespace

Node::Node(const NodePorts& ports)
    : ports_(ports),
      tuner_(ports.system, ports.storage, ports.radio),
      replies_(ports.system, ports.radio, tuner_),
      lights_(ports.lights),
      extension_(ports.system, ports.radio, tuner_, lights_),
      headless_(ports.system, ports.storage, replies_, lights_),
      startBlock_(ports.display) {}

void Node::begin(bool showBootColor) {
  address_ = ports_.system.mac().address();
  tuner_.begin();
  loadSettings();
  const uint32_t now = ports_.system.nowMs();
  if (showBootColor) lights_.showSolid(settings_.bootColor(), lights_.defaultBrightness());
  lights_.begin(now);
  startAnnouncing(now);
  headless_.begin();
}

void Node::service() {
  const uint32_t now = ports_.system.nowMs();
  tuner_.service(now);
  lights_.service(now);
  const RadioEvent event = tuner_.up() ? ports_.radio.poll() : RadioEvent();
  if (event.kind == RadioEvent::kReceived) receive(event);
  extension_.serviceTimed(now, group_);
  if (!extension_.sending() && replies_.service(event.kind))
    replies_.send(compose(replies_.next()));
  if (extension_.serviceSlot(event.kind) && replies_.idle()) extension_.send(composeForSlot());
  watchSilence(event.kind != RadioEvent::kNone, now);
  watchRadio(now);
  handleButton(now);
  headless_.service(event.kind, settings_.bootColor());
  followHeadlessRole(now);
  announce(now);
  startBlock_.service(now);
  lights_.publishClock(ports_.system.nowMs());
  if (rebootWanted_ && replies_.idle()) ports_.system.reboot();
}

void Node::forgetMaster() {
  master_ = settings_.pinnedMaster = kNoMaster;
  if (!headless_.leading()) group_ = kUnassignedGroup;
  buttonLock_.stop();
  // If this fails the old master returns at the next boot, and the owner can ask again.
  saveSettings();
}

void Node::receive(const RadioEvent& event) {
  headless_.hear(event.frame);
  followHeadlessRole(ports_.system.nowMs());
  Reader body = event.frame.reader();
  const Request request = {Header::read(body), event.signal};
  const Header& header = request.header;
  if (!isRequest(header.type, body.remaining()) || header.sender == kNoMaster) return;
  tuner_.heard(header.sender);
  if (!obeys(header)) return;
  const uint32_t endedAt = ports_.system.nowMs() - event.ageMs;
  extension_.hear({header, address_, group_, endedAt, event.signal}, body);
  if (!header.isFor(address_)) return;
  switch (header.type) {
    case Opcode::kDevices:
    case Opcode::kStatus:
    case Opcode::kPreset:
    case Opcode::kControl:
    case Opcode::kOffset:
      handleForGroup(request, body);
      break;
    case Opcode::kConfig:
    case Opcode::kGetConfig:
    case Opcode::kRfConfig:
    case Opcode::kGetRfConfig:
      if (header.receiver != kBroadcast) handleUnicast(request, body);
      break;
    default:
      handleForAll(request, body);
  }
  if (header.sender == master_) buttonLock_.start(ports_.system.nowMs(), kButtonLockMs);
}

bool Node::obeys(const Header& header) const {
  if (!macFilter_) return true;
  if (master_ != kNoMaster) return header.sender == master_;
  return header.type == Opcode::kDevices || header.type == Opcode::kSetGroup;
}

void Node::handleForGroup(const Request& request, Reader body) {
  const uint8_t group = body.u8();
  if (group != kAnyGroup && group != group_) return;
  switch (request.header.type) {
    case Opcode::kDevices:
      return reply(request, ReplyType::kIdentifyReply, body.u8() & kExtensionMark);
    case Opcode::kStatus:
      return reply(request, ReplyType::kStatusReply, body.u8() & kExtensionMark);
    case Opcode::kPreset:
      return lights_.preset(body, group_);
    case Opcode::kControl:
      return lights_.control(body, group_);
    case Opcode::kOffset:
      return lights_.offset(body);
  }
}

void Node::handleUnicast(const Request& request, Reader body) {
  if (request.header.type == Opcode::kRfConfig) {
    return acknowledge(request, changeRf(RfConfig::read(body), request.header.sender));
  }
  const uint8_t option = body.u8();
  uint32_t value = 0;
  switch (request.header.type) {
    case Opcode::kConfig:
      acknowledge(request, writeOption(option, body.u32()) ? AckStatus::kOk : AckStatus::kError);
      break;
    case Opcode::kGetConfig:
      if (readOption(option, value)) reply(request, ReplyType::kConfigReply, option);
      break;
    case Opcode::kGetRfConfig:
      if (option == 0) reply(request, ReplyType::kRfConfigReply);
      break;
  }
}

void Node::handleForAll(const Request& request, Reader body) {
  switch (request.header.type) {
    case Opcode::kSetGroup:
      return pair(request, body.u8());
    case Opcode::kSync:
      return lights_.sync(body);
    case Opcode::kHeadless:
      return lights_.headless(body, group_, settings_.bootColor());
    case Opcode::kIndicate: {
      const uint8_t type = body.u8();
      return lights_.indicate(type, body.u8() * uint32_t(1000));
    }
    case Opcode::kStream:
      if (!stream_.add(body)) return;
      startBlock_.receive(stream_.message(), ports_.system.nowMs());
      return acknowledge(request, AckStatus::kOk);
  }
}

void Node::pair(const Request& request, uint8_t group) {
  extension_.paired(master_ == request.header.sender);
  group_ = group;
  master_ = request.header.sender;
  if (tuner_.onTrial()) tuner_.confirm();
  if (settings_.persistMaster && settings_.pinnedMaster != master_) {
    settings_.pinnedMaster = master_;
    // The pairing holds either way; unsaved, it lasts until the next boot.
    saveSettings();
  }
  lights_.indicate(Indicator::kPairConfirmed, kPairedFlashMs);
  acknowledge(request, AckStatus::kOk);
}

uint8_t Node::changeRf(const RfConfig& rf, Address master) {
  if (!tuner_.accepts(rf)) return AckStatus::kBadLen;
  if (!tuner_.storeOnTrial(rf, master)) return AckStatus::kError;
  // The new channel may belong to another gateway. The change is stored, so it goes ahead anyway.
  settings_.persistMaster = false;
  saveSettings();
  rebootWanted_ = true;
  return AckStatus::kOk;
}

void Node::handleButton(uint32_t now) {
  const bool locked = buttonLock_.pending(now);
  const Gesture gesture = button_.update(ports_.board.buttonPressed(), now);
  if (gesture == Gesture::kNone) return;
  announcement_.stop();
  const uint8_t brightness = ports_.lights.brightness();
  if (gesture == Gesture::kTripleClick) {
    // An owner who comes to the rescue must not close what the node has opened for that.
    setAccessPoint(!ports_.board.accessPointOpen() || !tuner_.up());
  } else if (locked) {
    lights_.indicate(Indicator::kActionLocked, kLockedFlashMs);
  } else if (gesture == Gesture::kHolding) {
    lights_.setBrightness(brightness <= kDimmest ? 255 : uint8_t(brightness * 3 / 4), true);
    if (headless_.leading()) headless_.dimmed(ports_.lights.brightness());
  } else if (!handleHeadlessButton(gesture)) {
    if (++settings_.bootColorIndex >= NodeSettings::kBootColorCount) settings_.bootColorIndex = 0;
    // Unsaved, the colour still shows until the next boot.
    saveSettings();
    lights_.showSolid(settings_.bootColor(), brightness ? brightness : lights_.defaultBrightness());
  }
}

void Node::startAnnouncing(uint32_t now) {
  announcementsLeft_ = 2;
  announcement_.start(now, kFirstAnnouncementMs);
}

void Node::announce(uint32_t now) {
  if (!tuner_.up() || !tuner_.chosen()) return;
  if (!announcement_.fired(now) || group_ != kUnassignedGroup) return;
  replies_.add(Reply{ReplyType::kIdentifyReply, kBroadcast, 0, 0, Signal{0, 0}});
  if (--announcementsLeft_ > 0) announcement_.start(now, kSecondAnnouncementMs);
}

// A dip in the supply can reset the radio alone, and a deaf node never transmits to find that out.
void Node::watchSilence(bool heard, uint32_t now) {
  if (!heard && replies_.idle() && silence_.fired(now)) tuner_.restart();
  if (heard || !silence_.running()) silence_.start(now, kSuspectSilenceMs);
}

void Node::reply(const Request& request, uint8_t type, uint8_t subject) {
  replies_.add(Reply{type, request.header.sender, subject, 0, request.signal});
}

void Node::acknowledge(const Request& request, uint8_t status) {
  const Header& header = request.header;
  replies_.add(Reply{ReplyType::kAck, header.sender, header.type, status, request.signal});
}

Frame Node::compose(const Reply& reply) {
  Frame frame = Header{address_, reply.receiver, reply.type}.encode();
  switch (reply.type) {
    case HeadlessMaster::kTurn:
      return headless_.compose(compose(Reply{ReplyType::kIdentifyReply, kBroadcast, 0, 0, {}}));
    case ReplyType::kIdentifyReply: {
      const Mac mac = ports_.system.mac();
      frame.u8(kProtocolVersion | reply.subject).u8(ports_.board.deviceType()).u8(group_);
      return frame.append(Reader(mac.bytes, sizeof mac.bytes));
    }
    case ReplyType::kStatusReply:
      return appendStatus(frame, reply.subject, reply.signal);
    case ReplyType::kConfigReply: {
      uint32_t value = 0;
      readOption(reply.subject, value);
      return frame.u8(reply.subject).u32(value);
    }
    case ReplyType::kRfConfigReply:
      return frame.append(tuner_.active().encode().reader());
    default:
      return frame.u8(reply.subject).u8(reply.ackStatus).u8(0);
  }
}

Frame Node::composeForSlot() {
  const Extension::SlotReply& slot = extension_.reply();
  const uint8_t type = slot.withDigest ? ReplyType::kDigestReply : ReplyType::kStatusReply;
  Frame frame = Header{address_, slot.receiver, type}.encode();
  appendStatus(frame, kExtensionMark, slot.signal);
  if (!slot.withDigest) return frame;
  const LightControl::State& state = lights_.state();
  const bool offsetMode = state.offsetEffective.mode != OffsetMode::kNone;
  return frame.append(lookDigest(ports_.lights.look(), offsetMode, state.isArmed).reader());
}

Frame& Node::appendStatus(Frame& frame, uint8_t mark, Signal signal) {
  frame.u8(lights_.statusFlags()).u8(configByte() | mark).u8(ports_.lights.effect());
  frame.u8(ports_.lights.brightness()).u16(ports_.board.batteryMv());
  return frame.u8(uint8_t(signal.rssi)).u8(uint8_t(signal.snr));
}

uint8_t Node::configByte() {
  return uint8_t((macFilter_ ? ConfigBit::kMacFilter : 0) |
                 (settings_.persistMaster ? ConfigBit::kPersistMaster : 0) |
                 (ports_.board.accessPointOpen() ? ConfigBit::kAccessPoint : 0));
}

}  // namespace racelink
