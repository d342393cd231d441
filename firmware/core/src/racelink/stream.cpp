#include "stream.h"

namespace racelink {

void StreamSender::start(const Header& header, const Reader& message) {
  header_ = header;
  message_.clear();
  message_.append(message);
  while (message_.size() % kStreamFragmentBytes != 0) message_.u8(0);
  position_ = 0;
  fragmentsLeft_ = uint8_t(message_.size() / kStreamFragmentBytes);
}

Frame StreamSender::next() {
  uint8_t control = --fragmentsLeft_;
  if (position_ == 0) control |= StreamBit::kFirst;
  if (fragmentsLeft_ == 0) control |= StreamBit::kLast;
  const Reader data(message_.data() + position_, kStreamFragmentBytes);
  position_ += kStreamFragmentBytes;
  return header_.encode().u8(control).append(data);
}

bool StreamReceiver::add(Reader fragment) {
  const uint8_t control = fragment.u8();
  const uint8_t left = control & StreamBit::kRemaining;
  if (left >= kMaxStreamBytes / kStreamFragmentBytes) return false;
  if (has(control, StreamBit::kFirst)) {
    message_.clear();
  } else if (left + 1 != fragmentsLeft_) {
    return false;
  }
  message_.append(fragment);
  fragmentsLeft_ = left;
  return left == 0;
}

}  // namespace racelink
