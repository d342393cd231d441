#pragma once

#include "frame.h"

namespace racelink {

using StreamMessage = Bytes<kMaxStreamBytes>;

// Cuts a message into fragments, padding the last one with zeros.
class StreamSender {
 public:
  void start(const Header& header, const Reader& message);
  void cancel() { fragmentsLeft_ = 0; }
  bool hasNext() const { return fragmentsLeft_ > 0; }
  Frame next();

 private:
  Header header_ = {0, 0, 0};
  StreamMessage message_;
  size_t position_ = 0;
  uint8_t fragmentsLeft_ = 0;
};

class StreamReceiver {
 public:
  // True when this fragment completes message(). One out of sequence is ignored.
  bool add(Reader fragment);
  Reader message() const { return message_.reader(); }

 private:
  StreamMessage message_;
  uint8_t fragmentsLeft_ = 0;
};

}  // namespace racelink
