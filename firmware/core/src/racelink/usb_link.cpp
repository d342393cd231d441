#include "usb_link.h"

namespace racelink {
namespace {

constexpr uint32_t kFrameGapMs = 25;
// Bounds one pass of the loop, so that endless noise cannot starve the radio.
constexpr size_t kBytesPerPass = 256;
constexpr size_t kIdentityBytes = 36;

}  // namespace

bool UsbLink::receive(uint32_t now) {
  for (size_t count = 0; count < kBytesPerPass; count++) {
    const int value = serial_.read();
    if (value < 0) {
      // Judged only with nothing waiting: a slow pass of our own loop is not the host's silence.
      if (silence_.fired(now)) step_ = Step::kHunt;
      return false;
    }
    silence_.start(now, kFrameGapMs);
    if (take(uint8_t(value))) return true;
  }
  return false;
}

bool UsbLink::take(uint8_t value) {
  switch (step_) {
    case Step::kHunt:
      if (value == 0) step_ = Step::kLength;
      return false;
    case Step::kLength:
      length_ = value;
      content_.clear();
      step_ = value >= 1 && value <= kMaxHostContent ? Step::kContent : Step::kHunt;
      return false;
    case Step::kContent:
      if (content_.u8(value).size() < length_) return false;
      step_ = Step::kHunt;
      return true;
  }
  return false;
}

void UsbLink::sendIdentity(const Mac& mac) {
  const char* const digits = "0123456789ABCDEF";
  Bytes<kIdentityBytes> text;
  for (const char* letter = kIdentityPrefix; *letter; letter++) text.u8(uint8_t(*letter));
  for (size_t i = 0; i < sizeof mac.bytes; i++) {
    if (i > 0) text.u8(':');
    text.u8(uint8_t(digits[mac.bytes[i] >> 4])).u8(uint8_t(digits[mac.bytes[i] & 0x0F]));
  }
  serial_.write(text.data(), text.size());
}

void UsbLink::sendState(uint8_t event, uint8_t state, uint16_t windowMs) {
  Event content = Event().u8(event).u8(state);
  if (state == GatewayState::kRxWindow) content.u16(windowMs);
  send(content);
}

void UsbLink::sendTxDone() { send(Event().u8(EventType::kTxDone).u8(1)); }

void UsbLink::sendRejected(uint8_t type, uint8_t reason) {
  send(Event().u8(EventType::kTxRejected).u8(type).u8(reason));
}

void UsbLink::sendRfChanged(uint8_t reason, const RfConfig& rf) {
  send(Event().u8(EventType::kRfChanged).u8(reason).append(rf.encode().reader()));
}

void UsbLink::sendFeatures(uint8_t features) {
  send(Event().u8(EventType::kFeatures).u8(features));
}

void UsbLink::sendHeldDone(bool sent, uint8_t lateMs) {
  send(Event().u8(EventType::kHeldDone).u8(sent).u8(lateMs));
}

void UsbLink::forward(uint8_t type, const Frame& frame, Signal signal) {
  send(Event().u8(type).append(frame.reader()).u16(uint16_t(signal.rssi)).u8(uint8_t(signal.snr)));
}

void UsbLink::send(const Event& event) {
  Bytes<2 + kMaxEventContent> frame;
  frame.u8(0).u8(uint8_t(event.size())).append(event.reader());
  serial_.write(frame.data(), frame.size());
}

}  // namespace racelink
