#include "extension.h"

#include "look_digest.h"

namespace racelink {
namespace {

constexpr size_t kStatusFrameBytes = kRadioHeaderBytes + 8;
// As long as a host gives a start. What a blocked loop missed meanwhile may have taken it back.
constexpr uint32_t kLatestMs = 250;

bool includes(uint8_t named, uint8_t group) { return named == kAnyGroup || named == group; }

}  // namespace

void Extension::hear(const Hearing& hearing, Reader body) {
  const Header& header = hearing.header;
  // The master needs the air, and would drown the reply or be drowned by it.
  slotStart_.stop();
  if (header.receiver == kExtendedNodes && header.type == Opcode::kExtension) {
    return open(hearing, body);
  }
  switch (header.type) {
    case Opcode::kControl:
    case Opcode::kPreset:
      body.u8();
      overrule(body.u8());
      break;
    case Opcode::kHeadless:
      timed_.stop();
      break;
    case Opcode::kSync: {
      body.u32();
      const uint8_t flags = body.u8();
      if (hasSlot_ && header.isFor(hearing.address) && has(flags, SyncFlag::kCheckLooks)) {
        answer(hearing, slot_, Slot::kGuardMs, true, (flags & SyncFlag::kAgainAfter) >> 2);
      }
      break;
    }
  }
}

void Extension::paired(bool toSameMaster) {
  paired_ = true;
  if (!toSameMaster) hasSlot_ = false;
}

void Extension::serviceTimed(uint32_t now, uint8_t group) {
  if (timed_.due(now - kLatestMs)) timed_.stop();
  if (!timed_.fired(now)) return;
  if (command_.opcode == Opcode::kControl) {
    lights_.control(command_.flags, command_.fields, group);
  } else if (command_.opcode == Opcode::kPreset) {
    const Bytes<3> body =
        Bytes<3>().u8(command_.flags).u8(command_.presetId).u8(command_.brightness);
    lights_.preset(body.reader(), group);
  } else {
    lights_.followSync(command_.brightness, true);
  }
}

bool Extension::serviceSlot(RadioEvent::Kind event) {
  const uint32_t now = system_.nowMs();
  if (sending() && event == RadioEvent::kSent) {
    sending_.stop();
    tuner_.listen();
  } else if (sending_.fired(now)) {
    tuner_.restart();
  }
  if (!slotStart_.fired(now)) return false;
  // A late reply would run into the next one. One that is coming in may be the master's packet.
  const bool isFree = !slotMissed_.due(now) && tuner_.up() && !radio_.receiving();
  if (againMs_ > 0) {
    slotStart_.extend(againMs_);
    slotMissed_.extend(againMs_);
    againMs_ = 0;
  }
  return isFree;
}

void Extension::send(const Frame& frame) {
  if (!radio_.transmit(frame)) return tuner_.restart();
  sending_.start(system_.nowMs(), tuner_.patienceMs());
}

void Extension::open(const Hearing& hearing, Reader body) {
  // The radio keeps the latest frame, but the end of the first that was not read. If that is so
  // long ago that this may be a later one, a command counted from it would come early.
  const uint64_t airtimeMs =
      tuner_.active().airtimeMicros(kRadioHeaderBytes + body.remaining()) / 1000;
  const bool isDated = int32_t(system_.nowMs() - hearing.endedAt) < int32_t(airtimeMs);
  const uint8_t first = body.u8();
  const uint8_t op = first & 0xF0;
  const uint8_t low = first & 0x0F;
  const bool isTimed =
      op == ExtensionOp::kFlash || op == ExtensionOp::kAt || op == ExtensionOp::kOtherAt;
  const uint32_t ms = isTimed ? uint32_t(low) << 8 | body.u8() : 0;
  if (op == ExtensionOp::kBatch || op == ExtensionOp::kFlash) overrule(Reader(body).u8());
  Command command;
  switch (op) {
    case ExtensionOp::kPoll:
    case ExtensionOp::kDigestPoll:
      return takePoll(hearing, first, body);
    case ExtensionOp::kCall:
      return takeCall(hearing, low, body);
    case ExtensionOp::kBatch:
      if (!readControl(body, hearing.group, command)) return;
      return lights_.control(command.flags, command.fields, hearing.group);
    case ExtensionOp::kFlash:
      if (!readControl(body, hearing.group, command)) return;
      return lights_.flash(command.flags, command.fields, hearing.group, ms);
    case ExtensionOp::kAt:
      if (isDated && readControl(body, hearing.group, command)) actIn(hearing, ms, command);
      return;
    case ExtensionOp::kOtherAt:
      if (isDated && readOther(body, hearing.group, command)) actIn(hearing, ms, command);
      return;
    case ExtensionOp::kCancel:
      if (body.remaining() == 2) timed_.stop();
      return;
  }
}

void Extension::takePoll(const Hearing& hearing, uint8_t first, Reader body) {
  const int own = slot_ - body.u8();
  const uint8_t count = body.u8();
  const bool hasBitmap = body.remaining() > 0;
  if (hasBitmap && body.remaining() != (count + 7u) / 8) return;
  if (!hasSlot_ || own < 0 || own >= count) return;
  uint32_t place = 0;
  uint8_t bits = 0;
  for (int index = 0; index < own; index++) {
    if (index % 8 == 0) bits = hasBitmap ? body.u8() : 0xFF;
    place += bits >> index % 8 & 1;
  }
  if (own % 8 == 0) bits = hasBitmap ? body.u8() : 0xFF;
  if (!(bits >> own % 8 & 1)) return;
  answer(hearing, place, first & 0x0F, (first & 0xF0) == ExtensionOp::kDigestPoll);
}

void Extension::takeCall(const Hearing& hearing, uint8_t guardMs, Reader body) {
  if (body.remaining() % 4 != 0) return;
  bool called = false;
  for (uint32_t place = 0; body.remaining() > 0 && !called; place++) {
    called = body.address() == hearing.address && paired_;
    const uint8_t slot = body.u8();
    // An earlier host may have given it the slot that is now another's.
    if (slot == slot_) hasSlot_ = false;
    if (!called) continue;
    hasSlot_ = true;
    slot_ = slot;
    answer(hearing, place, guardMs, false);
  }
}

// A newer look takes a timed one back, whoever it is for and whether or not it passes the gate.
void Extension::overrule(uint8_t flags) {
  if (!has(flags, ExtensionFlag::kKeepsTimed)) timed_.stop();
}

void Extension::actIn(const Hearing& hearing, uint32_t delayMs, const Command& command) {
  command_ = command;
  timed_.start(hearing.endedAt, delayMs);
}

void Extension::answer(const Hearing& hearing, uint32_t place, uint8_t guardMs, bool withDigest,
                       uint8_t againAfter) {
  const size_t bytes = kStatusFrameBytes + (withDigest ? kDigestBytes : 0);
  const uint32_t replyMs = uint32_t((tuner_.active().airtimeMicros(bytes) + 999) / 1000);
  const uint32_t waitMs = Slot::kLeadMs + place * (replyMs + guardMs);
  againMs_ = againAfter * (replyMs + guardMs);
  reply_ = SlotReply{hearing.header.sender, withDigest, hearing.signal};
  slotStart_.start(hearing.endedAt, waitMs);
  slotMissed_.start(hearing.endedAt, waitMs + guardMs / 2u + 1);
}

bool Extension::readControl(Reader body, uint8_t group, Command& command) {
  const uint8_t flags = body.u8();
  const bool ownColors = has(flags, ExtensionFlag::kOwnColors);
  command.opcode = Opcode::kControl;
  command.flags = uint8_t(flags & ~ExtensionFlag::kOwnColors);
  command.fields = LightFields::read(body);
  if (ownColors && body.remaining() % 4 != 0) return false;
  while (body.remaining() > 0) {
    const bool isOwn = includes(body.u8(), group);
    // On air a colour has the byte order of an address.
    const Color color = ownColors ? body.address() : 0;
    if (!isOwn) continue;
    if (ownColors) {
      command.fields.mask |= FieldBit::kExtended;
      command.fields.extendedMask |= ExtendedBit::kColor1;
      command.fields.colors[0] = color;
    }
    return true;
  }
  return false;
}

bool Extension::readOther(Reader body, uint8_t group, Command& command) {
  command.opcode = body.u8();
  if (command.opcode == Opcode::kControl) {
    command.flags = kGreenNoticeFlags;
    command.fields = LightFields::solid(0x00FF00);
    command.fields.mask |= FieldBit::kBrightness;
    command.fields.brightness = body.u8();
    while (body.remaining() > 0) {
      if (includes(body.u8(), group)) return true;
    }
    return false;
  }
  if (command.opcode == Opcode::kPreset) {
    if (!includes(body.u8(), group)) return false;
    command.flags = body.u8();
    command.presetId = body.u8();
  } else if (command.opcode != Opcode::kSync) {
    return false;
  }
  command.brightness = body.u8();
  return body.exact();
}

}  // namespace racelink
